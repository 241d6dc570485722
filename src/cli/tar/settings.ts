// What the options of one command come to.
import type { ReadLimits } from "../../archive/limits.js";
import type { BackupPolicy } from "../../disk/backup.js";
import type { HoleDetection } from "../../disk/holes.js";
import type { FilterName } from "../../filter/registry.js";
import type { TarDialect } from "../../format/tar/dialects.js";
import { BLOCK } from "../../format/tar/layout.js";
import type { PaxOptions } from "../../format/tar/pax-options.js";
import type { SparseVersion } from "../../format/tar/sparse.js";
import type { ModeChange } from "../../select/mode.js";
import { Transform } from "../../select/transform.js";
import type { CheckpointAction } from "./checkpoint-actions.js";
import type { Operand } from "./operands.js";
import type { QuotingStyle } from "../quoting.js";

/** Each operation, and how messages and TAR_SUBCOMMAND spell it. */
export const OPERATIONS = {
  create: "-c",
  list: "-t",
  extract: "-x",
  compare: "-d",
  append: "-r",
  update: "-u",
  concatenate: "-A",
  delete: "-D",
  "test-label": "--test-label",
} as const;
export type Operation = keyof typeof OPERATIONS;

export const WARNINGS = [
  "alone-zero-block",
  "bad-dumpdir",
  "cachedir",
  "contiguous-cast",
  "file-changed",
  "file-ignored",
  "file-removed",
  "file-shrank",
  "file-unchanged",
  "filename-with-nuls",
  "ignore-archive",
  "ignore-newer",
  "new-directory",
  "rename-directory",
  "symlink-cast",
  "timestamp",
  "unknown-cast",
  "unknown-keyword",
  "xdev",
  "decompress-program",
  "existing-file",
  "xattr-write",
  "record-size",
  "failed-read",
] as const;
export type Warning = (typeof WARNINGS)[number];

/** These are off until -v. */
export const VERBOSE_WARNINGS: readonly Warning[] = [
  "rename-directory",
  "new-directory",
  "decompress-program",
  "existing-file",
  "record-size",
];

/** What to do with what is already there, by the option that asks for it. */
export type OldFiles =
  | "overwrite-dir"
  | "no-overwrite-dir"
  | "overwrite"
  | "unlink-first"
  | "keep-old-files"
  | "skip-old-files"
  | "keep-newer-files";

export interface Owner {
  name: string | undefined;
  id: number | undefined;
}

export const DEFAULTS = { blockingFactor: 20, rmt: "/usr/sbin/rmt", rsh: "/usr/bin/rsh" } as const;

/** The release whose behaviour this command has, which is also what TAR_VERSION says. */
export const GNU_TAR_VERSION = "1.34";

export class Settings {
  /** Something to print in place of any operation. */
  information?: "help" | "usage" | "version" | "defaults" | "snapshot-ranges" | "quoting-styles";
  operation?: Operation;
  /** The names, and the options that hold from their place on. */
  readonly operands: Operand[] = [];

  // The archive.
  readonly archives: string[] = [];
  forceLocal = false;
  rsh: string = DEFAULTS.rsh;
  rmt: string = DEFAULTS.rmt;
  recordSize = DEFAULTS.blockingFactor * BLOCK;
  readsFullRecords = false;
  ignoreZeros = false;
  seeks?: boolean;
  multiVolume = false;
  volumeLength?: number;
  volumeScript?: string;
  volumeNumberFile?: string;
  restricted = false;
  format?: TarDialect;
  /** `-o`, whose meaning depends on the operation. */
  hasLetterO = false;
  pax?: PaxOptions;
  label?: string;
  compression?: FilterName | { program: string };
  autoCompress = false;
  threads?: number;
  readonly limits: ReadLimits = {};

  // Storing.
  incremental = false;
  snapshotFile?: string;
  level?: number;
  checksDevice = true;
  holes?: HoleDetection;
  sparseVersion?: SparseVersion;
  ignoreFailedRead = false;
  atimePreserve?: "replace" | "system";
  sort: "none" | "name" | "inode" = "none";
  dereference = false;
  hardDereference = false;
  oneFileSystem = false;
  newerThan?: bigint;
  /** Whether a change of status counts as being newer too. */
  newerCountsCtime = false;
  owner?: Owner;
  group?: Owner;
  ownerMap?: ReadonlyMap<number, Owner>;
  groupMap?: ReadonlyMap<number, Owner>;
  mode?: ModeChange;
  mtime?: bigint;
  clampMtime = false;
  checkLinks = false;
  removeFiles = false;
  verify = false;

  // Choosing and extracting members.
  occurrence = 0;
  startingFile?: string;
  sameOrder = false;
  oldFiles?: OldFiles;
  /** The same, unless it came from TAR_OPTIONS. */
  oldFilesGiven?: OldFiles;
  recursiveUnlink = false;
  keepDirectorySymlink = false;
  /** "" until it is derived from the archive's name. */
  topLevel?: string;
  /** Stands in for a `topLevel` that lies outside the destination, and so is a destination of its own. */
  outerFolder?: string;
  backup?: BackupPolicy["method"] | "none" | "default";
  backupSuffix?: string;
  toStdout = false;
  toCommand?: string;
  ignoreCommandError = false;
  touch = false;
  sameOwner?: boolean;
  samePermissions?: boolean;
  delayDirectories = false;

  // Both ways.
  numericOwner = false;
  acls = false;
  selinux = false;
  xattrs = false;
  readonly xattrIncludes: string[] = [];
  readonly xattrExcludes: string[] = [];
  absoluteNames = false;
  strip = 0;
  readonly transform = new Transform();
  interactive = false;

  // Reports.
  verbose = 0;
  readonly warnings = new Set<Warning>(WARNINGS.filter((warning) => !VERBOSE_WARNINGS.includes(warning)));
  indexFile?: string;
  quotingStyle: QuotingStyle = "escape";
  readonly quoteChars = new Set<string>();
  blockNumbers = false;
  fullTime = false;
  utc = false;
  showOmitted = false;
  showTransformed = false;
  totals = false;
  readonly totalsSignals = new Set<NodeJS.Signals>();
  checkpoint = 0;
  readonly checkpointActions: CheckpointAction[] = [];
  progress = false;
  /** Said once the command line is read; the dates only with -v. */
  readonly remarks: string[] = [];
  readonly datesRead: { option: string; text: string; time: bigint }[] = [];
}

export function isReading({ operation }: Settings): boolean {
  return operation === "list" || operation === "extract" || operation === "compare" || operation === "test-label";
}

export function isEditing(settings: Settings): boolean {
  return !isReading(settings) && settings.operation !== "create";
}
