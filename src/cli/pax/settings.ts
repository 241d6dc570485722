// What a command line asks of bale-pax.
import type { ReadLimits } from "../../archive/limits.js";
import type { FilterName } from "../../filter/registry.js";
import type { WritableFormat } from "../../format/encoders.js";
import type { TimeRange } from "../../select/date/time-range.js";
import type { PaxSubstitution } from "../../select/transform.js";
import { Keywords } from "./keywords.js";

export type Mode = "list" | "read" | "write" | "copy";

/** Which of a file's times must be later than those of the one that it would replace. Either will do. */
export interface Newer {
  mtime?: boolean;
  ctime?: boolean;
}

/** The formats of -x: what they are called in the library, and their usual block size. */
export const FORMATS = {
  bcpio: { format: "bcpio", blockSize: 5120 },
  cpio: { format: "cpio", blockSize: 5120 },
  pax: { format: "pax", blockSize: 5120 },
  sv4cpio: { format: "sv4cpio", blockSize: 5120 },
  sv4crc: { format: "sv4crc", blockSize: 5120 },
  tar: { format: "v7", blockSize: 10240 },
  ustar: { format: "ustar", blockSize: 10240 },
} as const satisfies Record<string, { format: WritableFormat; blockSize: number }>;

export type FormatWord = keyof typeof FORMATS;

const DEFAULT_FAULT_LIMIT = 10;

export class Settings {
  reads = false;
  writes = false;
  /** What to print instead of doing any work. */
  query?: "help" | "version";
  /** Patterns or files; in copy mode, the destination comes last. */
  operands: string[] = [];

  archive?: string;
  format?: FormatWord;
  filter?: FilterName;
  appends = false;
  blockSize?: number;
  volumeSize?: number;
  isOneVolume = false;
  faultLimit = DEFAULT_FAULT_LIMIT;
  readonly limits: ReadLimits = {};
  readonly keywords = new Keywords();

  complements = false;
  descends = true;
  firstMatchOnly = false;
  readonly users: number[] = [];
  readonly groups: number[] = [];
  readonly timeRanges: TimeRange[] = [];
  readonly newerBeforeRenaming: Newer = {};
  readonly newerAfterRenaming: Newer = {};
  readonly substitutions: PaxSubstitution[] = [];
  isInteractive = false;

  follow: "never" | "root" | "always" = "never";
  staysOnDevice = false;
  resetsAccessTimes = false;

  keepsExisting = false;
  linksToSource = false;
  readonly preserves = { atime: true, mtime: true, owner: false, mode: false };

  isVerbose = false;
  /** What ends each name that is read from standard input or listed. */
  terminator = "\n";

  get mode(): Mode {
    if (this.writes) return this.reads ? "copy" : "write";
    return this.reads ? "read" : "list";
  }
}

/** The word of -x for a format. As in BSD pax, GNU's counts as ustar. */
export function wordFor(format: WritableFormat | undefined): FormatWord {
  const wanted = format === "bcpio-le" ? "bcpio" : format;
  return (Object.keys(FORMATS) as FormatWord[]).find((word) => FORMATS[word].format === wanted) ?? "ustar";
}
