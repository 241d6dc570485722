// The names of a set's files.
import type { FrameCompression } from "../../filter/frame-codec.js";
import { ArchiveError } from "../../format/error.js";
import { byteLength } from "../../format/names.js";
import { parityGroupOf } from "../parity/layout.js";

const SUFFIXES: Readonly<Record<FrameCompression, string>> = { zstd: ".tar.zst", gzip: ".tar.gz", none: ".tar" };
const VOLUME = /^(.+)\.(\d{4,9})\.tar(?:\.zst|\.gz)?(?:\.age)?$/s;
const SIDECAR = /^(.+)\.(?:bale|sha256)(?:\.\d+)?$/s;
const MANIFEST_SUFFIX = ".bale";
/** Leaves room, within the usual 255 bytes, for the longest suffix and the marks of an unfinished file. */
const LONGEST_NAME = 200;

export interface VolumeKind {
  readonly compression: FrameCompression;
  readonly encrypted: boolean;
}

export function padNumber(number: number): string {
  return String(number).padStart(4, "0");
}

export function volumeName(set: string, number: number, { compression, encrypted }: VolumeKind): string {
  return `${set}.${padNumber(number)}${SUFFIXES[compression]}${encrypted ? ".age" : ""}`;
}

export function parseVolumeName(file: string): { set: string; number: number } | undefined {
  const [, set, number] = VOLUME.exec(file) ?? [];
  return set === undefined ? undefined : { set, number: Number(number) };
}

/** A sidecar that outgrows the cap goes on in "NAME.2", "NAME.3" and so on. */
function partName(first: string, part: number): string {
  return part === 1 ? first : `${first}.${part}`;
}

export function manifestName(set: string, part = 1): string {
  return partName(set + MANIFEST_SUFFIX, part);
}

export function digestsName(set: string, part = 1): string {
  return partName(`${set}.sha256`, part);
}

/** The set's name, given that or its manifest's. */
export function withoutManifestSuffix(name: string): string {
  return name.endsWith(MANIFEST_SUFFIX) ? name.slice(0, -MANIFEST_SUFFIX.length) : name;
}

export function belongsTo(set: string, file: string): boolean {
  return (parseVolumeName(file)?.set ?? SIDECAR.exec(file)?.[1]) === set || parityGroupOf(set, file) !== undefined;
}

/** What a run keeps beside a set while it writes it. All of it is hidden, and gone when the set is whole. */
export const WORK_NAMES = {
  journal: (set: string) => `.${set}.journal`,
  lockPrefix: (set: string) => `.${set}.lock-`,
  receiptPrefix: (set: string) => `.${set}.receipt-`,
  /** The subfolder in which a set's replacement waits. */
  staging: (set: string) => `.${set}.new/`,
} as const;

/** Whether a name in the set's folder is the set's, or a run's that writes it. */
export function isOwnFile(set: string, file: string): boolean {
  const name = /^\.(.*)\.partial$/s.exec(file)?.[1] ?? file;
  return belongsTo(set, name) || Object.values(WORK_NAMES).some((of) => `${name}/`.startsWith(of(set)));
}

export function checkSetName(set: string, address: string): void {
  const refuse = (reason: string, nextStep: string): never => {
    throw new ArchiveError("BALE_INVALID_ARGUMENT", reason, { path: address, nextStep });
  };
  if (set === "" || set === "." || set === "..") {
    refuse("this is a folder, and a set needs a name", `Add one, as in ${address.replace(/\/*$/, "/")}backup.`);
  }
  if (/[\p{Cc}\\]/u.test(set)) refuse("a set's name cannot have control characters or backslashes", "Choose another.");
  if (byteLength(set) > LONGEST_NAME) refuse(`a set's name can have at most ${LONGEST_NAME} bytes`, "Shorten it.");
}
