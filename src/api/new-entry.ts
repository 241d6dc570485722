// What a caller says of a member that is to be written.
import { type Entry, type EntryType, makeEntry, PERMISSION_BITS, TYPE_BITS } from "../format/entry.js";
import { ArchiveError } from "../format/error.js";
import { dateFromTime, timeFromDate } from "../format/time.js";
import { checkShape, invalid, type Shape } from "./arguments.js";
import type { EntryInfo } from "./entry.js";

/** Only the path is needed. An entry that was read will do as it is. */
export interface NewEntry extends Partial<Omit<EntryInfo, "mtime">> {
  path: string;
  /** By default "symlink" with a `linkTarget`, "directory" if the path ends in "/", and otherwise "file". */
  type?: EntryType;
  /** The length of the content. Content of another length is an error. */
  size?: number;
  /** A number is milliseconds since 1970, and a bigint nanoseconds. The default is now. */
  mtime?: Date | number | bigint;
  /** Counts if there is no `mtime`, or if that is the same time, less exactly. */
  mtimeNs?: bigint;
}

const COUNT = "a whole number, 0 or more";
const NAME = "a string without NUL";
const SHAPE: Shape<NewEntry> = {
  path: NAME,
  size: COUNT,
  mode: COUNT,
  mtimeNs: "a bigint",
  linkTarget: NAME,
  uid: COUNT,
  gid: COUNT,
  uname: NAME,
  gname: NAME,
  deviceMajor: COUNT,
  deviceMinor: COUNT,
  accessAcl: NAME,
  defaultAcl: NAME,
  selinuxContext: NAME,
};

const TYPES: readonly string[] = [...Object.keys(TYPE_BITS), "hardlink", "label"];
const DEFAULT_MODES: Partial<Record<EntryType, number>> = { directory: 0o755, symlink: 0o777 };

/** The entry with its defaults filled in, but for its size, which follows from its content. */
export function toEntry(fields: NewEntry, defaultTime: bigint): Entry {
  checkShape("an entry", fields, SHAPE);
  const { path, linkTarget = "" } = fields;
  if (!path) throw invalid("an entry needs a path");
  const type = fields.type ?? (linkTarget ? "symlink" : path.endsWith("/") ? "directory" : "file");
  if (!TYPES.includes(type)) throw invalid(`type must be one of ${TYPES.join(", ")}`);
  if ((type === "symlink" || type === "hardlink") !== (linkTarget !== "")) {
    throw invalid("a symlink or a hardlink needs a linkTarget, and nothing else has one");
  }
  if (type === "file" && path.endsWith("/")) throw invalid('the path of a file cannot end in "/"');
  return makeEntry({
    path,
    type,
    mode: (fields.mode ?? DEFAULT_MODES[type] ?? 0o644) & PERMISSION_BITS,
    mtime: timeOf(fields) ?? defaultTime,
    linkTarget,
    uid: fields.uid ?? 0,
    gid: fields.gid ?? 0,
    uname: fields.uname ?? "",
    gname: fields.gname ?? "",
    deviceMajor: fields.deviceMajor ?? 0,
    deviceMinor: fields.deviceMinor ?? 0,
    xattrs: checkXattrs(fields.xattrs),
    accessAcl: fields.accessAcl,
    defaultAcl: fields.defaultAcl,
    selinuxContext: fields.selinuxContext,
  });
}

function timeOf({ mtime, mtimeNs }: NewEntry): bigint | undefined {
  if (mtime === undefined || typeof mtime === "bigint") return mtime ?? mtimeNs;
  const date = new Date(mtime);
  // A time beyond the range of Date was read as an invalid one, which `Object.is` knows again.
  if (mtimeNs !== undefined && Object.is(dateFromTime(mtimeNs).getTime(), date.getTime())) return mtimeNs;
  if (Number.isNaN(date.getTime()))
    throw invalid("mtime must be a valid Date, milliseconds or a bigint of nanoseconds");
  return timeFromDate(date);
}

function checkXattrs(xattrs: NewEntry["xattrs"]): Entry["xattrs"] {
  if (xattrs === undefined) return undefined;
  const isSound = ([name, value]: unknown[]): boolean => typeof name === "string" && value instanceof Uint8Array;
  if (xattrs instanceof Map && [...xattrs].every(isSound)) return xattrs.size > 0 ? xattrs : undefined;
  throw invalid("xattrs must be a Map from names to bytes");
}

export function sizeMismatch(path: string, declared: number, found: number | "more"): ArchiveError {
  const reason = `its size is ${declared}, but its content has ${found} bytes`;
  return new ArchiveError("BALE_SIZE_MISMATCH", reason, { path, severity: "retry" });
}
