// The snapshot file of GNU tar's incremental dumps: when the last dump began, and the directories that it saw.
import { ArchiveError } from "../error.js";
import { decodeName, encodeName } from "../names.js";
import { nanosecondsOf, SECOND, secondsOf } from "../time.js";
import type { DumpItem } from "./dumpdir.js";

export interface KnownDirectory {
  readonly path: string;
  /** On NFS, device numbers change from one mount to the next. */
  readonly isOnNfs: boolean;
  readonly mtime: bigint;
  readonly device: bigint;
  readonly inode: bigint;
  /** Versions 0 and 1 do not list them. */
  readonly items: readonly DumpItem[] | undefined;
}

export interface Snapshot {
  readonly time: bigint;
  readonly directories: readonly KnownDirectory[];
}

/** Names the release whose format this is; readers go by the last number alone. */
const FIRST_LINE = "GNU tar-1.34-2\n";

/** The longest string that V8 makes. */
const LARGEST_SNAPSHOT = 2 ** 29 - 24;

export const SNAPSHOT_RANGES = {
  nfs: [0n, 1n],
  timestamp_sec: [-(2n ** 63n), 2n ** 63n - 1n],
  timestamp_nsec: [0n, SECOND - 1n],
  dev: [0n, 2n ** 64n - 1n],
  ino: [0n, 2n ** 64n - 1n],
} as const;

export function formatSnapshot({ time, directories }: Snapshot): Uint8Array {
  const timeFields = (each: bigint): string => `${secondsOf(each)}\0${nanosecondsOf(each)}\0`;
  const records = directories.map(({ isOnNfs, mtime, device, inode, path, items = [] }) => {
    const contents = items.map(({ code, name }) => `${code}${name}\0`).join("");
    return `${isOnNfs ? 1 : 0}\0${timeFields(mtime)}${device}\0${inode}\0${path}\0${contents}\0\0`;
  });
  return encodeName(FIRST_LINE + timeFields(time) + records.join(""));
}

/** Reads versions 0, 1 and 2. The first two escape names, which `unquote` undoes. An empty file is no snapshot. */
export function parseSnapshot(bytes: Uint8Array, unquote: (name: string) => string): Snapshot | undefined {
  if (bytes.length === 0) return undefined;
  // Some other file, given by mistake, may be huge.
  const start = decodeName(bytes.subarray(0, 64));
  if (!start.startsWith("GNU tar")) toNumber(start.split(/[ \n]/)[0], "timestamp_sec");
  if (bytes.length > LARGEST_SNAPSHOT) throw new ArchiveError("BALE_LIMIT", "a snapshot file must be under 512 MiB");
  const text = decodeName(bytes);
  if (!text.startsWith("GNU tar")) return parseLines(text, false, unquote);
  const [line, version] = /^GNU tar-[^-\n]*-(\d{1,9})\n/.exec(text) ?? [];
  if (line === undefined) throw malformed("Bad incremental file format");
  const rest = text.slice(line.length);
  if (version === "2") return parseFields(rest);
  if (version === "0" || version === "1") return parseLines(rest, version === "1", unquote);
  throw malformed(`Unsupported incremental format version: ${String(version)}`);
}

function malformed(reason: string): ArchiveError {
  return new ArchiveError("BALE_DAMAGED", reason);
}

function toNumber(text: string | undefined, field: keyof typeof SNAPSHOT_RANGES): bigint {
  const [least, most] = SNAPSHOT_RANGES[field];
  if (text === undefined) throw malformed("Unexpected EOF in snapshot file");
  if (/^-?\d{1,20}$/.test(text) && BigInt(text) >= least && BigInt(text) <= most) return BigInt(text);
  throw malformed(`Unexpected field value in snapshot file: its ${field} is not from ${least} to ${most}`);
}

function toTime(seconds: string | undefined, nanoseconds: string | undefined): bigint {
  return toNumber(seconds, "timestamp_sec") * SECOND + toNumber(nanoseconds, "timestamp_nsec");
}

function parseFields(text: string): Snapshot {
  let at = 0;
  function next(): string {
    const end = text.indexOf("\0", at);
    if (end < 0) throw malformed("Unexpected EOF in snapshot file");
    const field = text.slice(at, end);
    at = end + 1;
    return field;
  }
  const time = toTime(next(), next());
  const directories: KnownDirectory[] = [];
  while (at < text.length) {
    const isOnNfs = toNumber(next(), "nfs") === 1n;
    const mtime = toTime(next(), next());
    const [device, inode, path] = [toNumber(next(), "dev"), toNumber(next(), "ino"), next()];
    const items: DumpItem[] = [];
    for (let item = next(); item !== ""; item = next()) items.push({ code: item.charAt(0), name: item.slice(1) });
    if (next() !== "") throw malformed("Missing record terminator");
    directories.push({ path, isOnNfs, mtime, device, inode, items });
  }
  return { time, directories };
}

function parseLines(text: string, hasTimes: boolean, unquote: (name: string) => string): Snapshot {
  const [first = "", ...lines] = text.replace(/\n$/, "").split("\n");
  const [seconds, nanoseconds = "0"] = first.split(" ");
  const time = toTime(seconds, nanoseconds);
  const directories = lines.map((line): KnownDirectory => {
    const words = line.replace(/^\+/, "").split(" ");
    const mtime = hasTimes ? toTime(words.shift(), words.shift()) : 0n;
    const [device, inode] = [toNumber(words.shift(), "dev"), toNumber(words.shift(), "ino")];
    return { path: unquote(words.join(" ")), isOnNfs: line.startsWith("+"), mtime, device, inode, items: undefined };
  });
  return { time, directories };
}
