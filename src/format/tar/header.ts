// One header block, read. What spans several blocks is in decoder.ts.
import { startsWith } from "../bytes.js";
import { isCount } from "../count.js";
import { type Entry, type EntryType, isDevice, PERMISSION_BITS } from "../entry.js";
import { ArchiveError } from "../error.js";
import { timeFromSeconds } from "../time.js";
import { hasValidChecksum, readNumber, readText, repeatingText } from "./fields.js";
import {
  BLOCK,
  type Field,
  FIELDS,
  GNU_FIELDS,
  GNU_MAGIC,
  SPECIAL_TYPEFLAGS,
  STAR_FIELDS,
  STAR_MAGIC,
  TYPEFLAGS,
  USTAR_MAGIC,
} from "./layout.js";

export type HeaderDialect = "v7" | "ustar" | "gnu" | "star";

/** Writers disagree on the version that follows the magic, so only the magic counts. */
const USTAR_SIGNATURE = USTAR_MAGIC.subarray(0, 6);

const TYPES = new Map<string, EntryType>(Object.entries(TYPEFLAGS).map(([type, flag]) => [flag, type as EntryType]));
TYPES.set(SPECIAL_TYPEFLAGS.dumpDirectory, "directory");

/** Stands for NaN among times: no header can hold it. */
const UNREADABLE_TIME = 2n ** 127n;

const readUname = repeatingText(FIELDS.uname);
const readGname = repeatingText(FIELDS.gname);

export function isTarHeader(bytes: Uint8Array): boolean {
  return bytes.length >= BLOCK && hasValidChecksum(bytes);
}

export function badHeader(reason: string, offset: number, path?: string): ArchiveError {
  return new ArchiveError("BALE_BAD_HEADER", reason, { severity: "retry", offset, path });
}

export function dialectOf(block: Uint8Array): HeaderDialect {
  if (startsWith(block, GNU_MAGIC, FIELDS.magic.offset)) return "gnu";
  if (!startsWith(block, USTAR_SIGNATURE, FIELDS.magic.offset)) return "v7";
  return startsWith(block, STAR_MAGIC, STAR_FIELDS.magic.offset) ? "star" : "ustar";
}

export function typeflagOf(block: Uint8Array): string {
  return String.fromCharCode(block[FIELDS.typeflag.offset] ?? 0);
}

/** The entry that a block describes. A number that cannot be read is NaN, since a pax record may yet replace it. */
export function readHeader(block: Uint8Array, dialect: HeaderDialect): Entry {
  // POSIX has a type that a reader does not know extracted as a regular file.
  const type = TYPES.get(typeflagOf(block)) ?? "file";
  const hasNames = dialect !== "v7";
  const mode = readNumber(block, FIELDS.mode);
  const times = dialect === "gnu" ? GNU_FIELDS : dialect === "star" ? STAR_FIELDS : undefined;
  return {
    path: readPath(block, dialect),
    type,
    size: readNumber(block, FIELDS.size),
    mode: Number.isNaN(mode) ? mode : mode & PERMISSION_BITS,
    uid: readNumber(block, FIELDS.uid),
    gid: readNumber(block, FIELDS.gid),
    uname: hasNames ? readUname(block) : "",
    gname: hasNames ? readGname(block) : "",
    mtime: readTime(block, FIELDS.mtime) ?? UNREADABLE_TIME,
    atime: times && block[times.atime.offset] !== 0 ? readTime(block, times.atime) : undefined,
    ctime: times && block[times.ctime.offset] !== 0 ? readTime(block, times.ctime) : undefined,
    linkTarget: type === "symlink" || type === "hardlink" ? readText(block, FIELDS.linkname) : "",
    deviceMajor: isDevice(type) ? readNumber(block, FIELDS.deviceMajor) : 0,
    deviceMinor: isDevice(type) ? readNumber(block, FIELDS.deviceMinor) : 0,
  };
}

function readPath(block: Uint8Array, dialect: HeaderDialect): string {
  const name = readText(block, FIELDS.name);
  if (dialect === "v7" || dialect === "gnu") return name;
  const prefix = readText(block, dialect === "star" ? STAR_FIELDS.prefix : FIELDS.prefix);
  return prefix === "" ? name : `${prefix}/${name}`;
}

function readTime(block: Uint8Array, field: Field): bigint | undefined {
  const seconds = readNumber(block, field);
  return Math.abs(seconds) <= 2 ** 63 ? timeFromSeconds(seconds) : undefined;
}

/** The name of a field whose number is unreadable, negative or too large, if there is one. */
export function findBadNumber({ size, mode, uid, gid, deviceMajor, deviceMinor, mtime }: Entry): string | undefined {
  if (!isCount(size)) return "size";
  if (!isCount(mode)) return "mode";
  if (!isCount(uid) || !isCount(gid)) return isCount(uid) ? "gid" : "uid";
  if (!isCount(deviceMajor) || !isCount(deviceMinor)) return "device number";
  return mtime === UNREADABLE_TIME ? "mtime" : undefined;
}
