// A listing: what the index says of the members that start in one frame, as deflated JSON with one row for each.
import { promisify } from "node:util";
import { deflateRaw, inflateRawSync } from "node:zlib";
import { type Entry, hasAttributes, isDevice } from "../../format/entry.js";
import { type Check, damaged, isCount, isFlag, isId, isText, listOf, optional, parseJson, shape } from "./json.js";

const LARGEST_LISTING = 1 << 28;

const LETTERS = {
  file: "f",
  directory: "d",
  symlink: "l",
  hardlink: "h",
  fifo: "p",
  "character-device": "c",
  "block-device": "b",
  /** The path was in an earlier layer, and is gone. */
  deleted: "-",
  /** The file just listed under this path changed, or failed, while it was read. */
  flawed: "!",
} as const;

export type RowType = keyof typeof LETTERS;
const TYPES = new Map<unknown, RowType>(Object.entries(LETTERS).map(([type, letter]) => [letter, type as RowType]));

/** Where a member lies in the tar data of a volume of some set. */
export interface MemberAddress {
  set: string;
  volume: number;
  offset: number;
  length: number;
}

/** What only some rows have. */
export interface RowExtras {
  /** The target of a symlink or hard link. */
  link?: string;
  /** Is the same for all the names of one file. */
  group?: string;
  device?: [major: number, minor: number];
  /** Whether the tar header has extended attributes or ACLs. */
  attributes?: boolean;
  /** The stretch of the file that the member holds, if the file is cut. */
  piece?: [offset: number, length: number];
  /** The member that holds the file, when it is stored under another name. */
  from?: MemberAddress;
}

export interface Row extends Pick<Entry, "path" | "size" | "mode" | "uid" | "gid" | "uname" | "gname" | "mtime"> {
  type: RowType;
  /** The bytes that its member takes in the tar data, headers and padding included; 0 if it has none. */
  length: number;
  /** "INODE:CTIME" when it was read, by which a later run knows that it has not changed; or "". */
  stamp: string;
  extras: RowExtras;
}

type Columns = [string, string, number, number, number, number, number, string, string, string, string, RowExtras?];

const isPair: Check = (value) => listOf(isCount)(value) && (value as unknown[]).length === 2;
const isTime: Check = (value) => typeof value === "string" && /^-?\d{1,30}$/.test(value);
const isExtras = shape<RowExtras>({
  link: optional(isText),
  group: optional(isText),
  device: optional(isPair),
  attributes: optional(isFlag),
  piece: optional(isPair),
  from: optional(shape<MemberAddress>({ set: isId, volume: isCount, offset: isCount, length: isCount })),
});
const COLUMN_CHECKS: readonly Check[] = [
  ...[isText, (letter: unknown) => TYPES.has(letter), isCount, isCount, isCount, isCount, isCount],
  ...[isText, isText, isTime, isText, optional(isExtras)],
];

function isListing(value: unknown): value is Columns[] {
  return listOf((row) => Array.isArray(row) && COLUMN_CHECKS.every((check, i) => check(row[i])))(value);
}

export function stampOf({ inode, ctime }: Entry): string {
  return inode && ctime !== undefined ? `${inode.number}:${ctime}` : "";
}

/** The row for an entry whose member takes `length` bytes, as JSON. */
export function encodeRow(entry: Entry, length: number, more?: RowExtras): string {
  const { path, type, size, mode, uid, gid, uname, gname, mtime } = entry;
  let extras = more;
  if (entry.linkTarget !== "") extras = { ...extras, link: entry.linkTarget };
  if (isDevice(type)) extras = { ...extras, device: [entry.deviceMajor, entry.deviceMinor] };
  if (hasAttributes(entry)) extras = { ...extras, attributes: true };
  const letter = LETTERS[type as RowType];
  const columns: Columns = [path, letter, length, size, mode, uid, gid, uname, gname, `${mtime}`, stampOf(entry)];
  if (extras) columns.push(extras);
  return JSON.stringify(columns);
}

/** A row that says something of a path, and has no member. */
export function encodeNote(path: string, type: "deleted" | "flawed"): string {
  return JSON.stringify([path, LETTERS[type], 0, 0, 0, 0, 0, "", "", "0", ""] satisfies Columns);
}

const deflate = promisify(deflateRaw);

export async function encodeListing(rows: readonly string[]): Promise<Uint8Array> {
  return rows.length === 0 ? new Uint8Array(0) : deflate(`[${rows.join(",")}]`, { level: 5 });
}

/** The most that a row adds to the JSON of a listing. */
export function rowSize(row: string): number {
  return Buffer.byteLength(row) + 1;
}

/** The most that deflate can make of rows whose sizes add up to `size`. */
export function listingBound(size: number): number {
  return size === 0 ? 0 : size + Math.ceil(size / 1000) + 16;
}

const NO_EXTRAS: RowExtras = Object.freeze({});

/** Tells from a listing's text whether it may have a row of interest, far faster than the rows can be parsed. */
export type Sieve = (text: Buffer) => boolean;

/** Lets through listings with a path that starts with one of `starts`, or is one of `paths`, or with hard links. */
export function sieveFor(starts: readonly string[], paths: readonly string[]): Sieve {
  const opening = (path: string): string => `[${JSON.stringify(path)}`;
  const needles = [...starts.map((start) => opening(start).slice(0, -1)), ...paths.map(opening), '"group":'];
  return (text) => needles.some((needle) => text.includes(needle));
}

/** No rows, if the listing does not pass the sieve. */
export function decodeListing(listing: Uint8Array, sieve?: Sieve): Row[] {
  if (listing.length === 0) return [];
  let text: Buffer;
  try {
    text = inflateRawSync(listing, { maxOutputLength: LARGEST_LISTING, chunkSize: 1 << 16 });
  } catch {
    throw damaged("the index cannot be read");
  }
  if (sieve && !sieve(text)) return [];
  return parseJson(text, isListing, "the index").map((columns) => {
    const [path, letter, length, size, mode, uid, gid, uname, gname, time, stamp, extras = NO_EXTRAS] = columns;
    const type = TYPES.get(letter) ?? "file";
    return { path, type, length, size, mode, uid, gid, uname, gname, mtime: BigInt(time), stamp, extras };
  });
}
