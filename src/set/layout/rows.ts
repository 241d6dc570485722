// A row: what the index says of one member, as a JSON array.
import { isCount } from "../../format/count.js";
import { type Entry, hasAttributes, isDevice } from "../../format/entry.js";
import { type Check, damaged, isFlag, isId, isText, listOf, optional, parseJson, shape } from "./json.js";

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

/** A row as it goes into a listing. */
export interface EncodedRow {
  readonly path: string;
  readonly json: string;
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

function areArrays(value: unknown): value is unknown[][] {
  return listOf(Array.isArray)(value);
}

function isRow(columns: unknown[]): columns is Columns {
  return COLUMN_CHECKS.every((check, i) => check(columns[i]));
}

export function stampOf({ inode, ctime }: Entry): string {
  return inode && ctime !== undefined ? `${inode.number}:${ctime}` : "";
}

/** The row for an entry whose member takes `length` bytes. */
export function encodeRow(entry: Entry, length: number, more?: RowExtras): EncodedRow {
  const { path, type, size, mode, uid, gid, uname, gname, mtime } = entry;
  let extras = more;
  if (entry.linkTarget !== "") extras = { ...extras, link: entry.linkTarget };
  if (isDevice(type)) extras = { ...extras, device: [entry.deviceMajor, entry.deviceMinor] };
  if (hasAttributes(entry)) extras = { ...extras, attributes: true };
  const letter = LETTERS[type as RowType];
  const columns: Columns = [path, letter, length, size, mode, uid, gid, uname, gname, `${mtime}`, stampOf(entry)];
  if (extras) columns.push(extras);
  return { path, json: JSON.stringify(columns) };
}

/** A row that says something of a path, and has no member. */
export function encodeNote(path: string, type: "deleted" | "flawed"): EncodedRow {
  return { path, json: JSON.stringify([path, LETTERS[type], 0, 0, 0, 0, 0, "", "", "0", ""] satisfies Columns) };
}

const NO_EXTRAS: RowExtras = Object.freeze({});

/** A row, and where its member starts, counted from the first of its listing. */
export interface PlacedRow {
  readonly row: Row;
  readonly start: number;
}

/** Reads a JSON array of rows. Of those whose paths are not wanted, no more is looked at than their lengths. */
export function decodeRows(text: Uint8Array, isWanted?: (path: string) => boolean): PlacedRow[] {
  const rows: PlacedRow[] = [];
  let end = 0;
  for (const columns of parseJson(text, areArrays, "the index")) {
    const { 0: path, 2: length } = columns;
    if (!(isWanted && typeof path === "string" && isCount(length) && !isWanted(path))) {
      if (!isRow(columns)) throw damaged("the index cannot be read");
      rows.push({ row: rowOf(columns), start: end });
    }
    end += length as number;
  }
  return rows;
}

function rowOf(columns: Columns): Row {
  const [path, letter, length, size, mode, uid, gid, uname, gname, time, stamp, extras = NO_EXTRAS] = columns;
  const type = TYPES.get(letter) ?? "file";
  return { path, type, length, size, mode, uid, gid, uname, gname, mtime: BigInt(time), stamp, extras };
}
