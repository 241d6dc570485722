// The headers that belong to an archive or a volume, not to a member: global headers, labels and continuations.
import type { ByteQueue } from "../byte-queue.js";
import { concatBytes, paddingFor } from "../bytes.js";
import type { Parsing, PaxRecord } from "../codec.js";
import { isCount } from "../count.js";
import { byteLength } from "../names.js";
import { trimSlashes } from "../path.js";
import { hasValidChecksum, readNumber, readText, writeChecksum, writeNumber, writeText } from "./fields.js";
import { typeflagOf } from "./header.js";
import {
  BLOCK,
  FIELDS,
  GNU_FIELDS,
  GNU_MAGIC,
  LONG_NAME_HEADER,
  SPECIAL_TYPEFLAGS as SPECIAL,
  TYPEFLAGS,
  USTAR_MAGIC,
} from "./layout.js";
import { expandHeaderName, formatRecords, parseRecords, recordText, textRecord } from "./pax-records.js";
import { plainFields, writeHeader } from "./write-header.js";

export const VOLUME_KEYWORDS = {
  label: "GNU.volume.label",
  name: "GNU.volume.filename",
  left: "GNU.volume.size",
  offset: "GNU.volume.offset",
} as const;

/** A file of which `offset` bytes lie on earlier volumes, and `left` on this one and later ones. */
export interface Continuation {
  name: string;
  offset: number;
  left: number;
}

/** What a volume says of itself before its members. */
export interface VolumeStart {
  label?: string;
  continuation?: Continuation;
}

/** The name and the time, in seconds, of a header that readers do not show. */
export interface HeaderTitle {
  name: string;
  mtime: number;
}

export function formatGlobalHeader(records: readonly PaxRecord[], title: HeaderTitle): Uint8Array {
  return formatExtension(SPECIAL.global, title, formatRecords(records));
}

function formatExtension(typeflag: string, title: HeaderTitle, body: Uint8Array): Uint8Array {
  const bytes = new Uint8Array(BLOCK + body.length + paddingFor(body.length, BLOCK));
  writeHeader(bytes, plainFields(typeflag, title.name, body.length, title.mtime), USTAR_MAGIC);
  bytes.set(body, BLOCK);
  return bytes;
}

/** The start of a volume in the GNU formats. `mtime` is the label's. */
export function formatGnuVolumeStart({ label, continuation }: VolumeStart, mtime: number): Uint8Array {
  const blocks: Uint8Array[] = [];
  const add = (typeflag: string, name: string, fill: (block: Uint8Array) => void): void => {
    const block = new Uint8Array(BLOCK);
    writeText(block, FIELDS.name, name);
    writeText(block, FIELDS.typeflag, typeflag);
    fill(block);
    writeChecksum(block);
    blocks.push(block);
  };
  if (label !== undefined) add(TYPEFLAGS.label, label, (block) => writeNumber(block, FIELDS.mtime, mtime));
  if (continuation) {
    add(TYPEFLAGS.continuation, continuation.name, (block) => {
      writeNumber(block, FIELDS.size, continuation.left);
      writeNumber(block, GNU_FIELDS.continuesAt, continuation.offset);
    });
  }
  return concatBytes(blocks);
}

/** The start of a volume in pax. To other readers, the rest of a continued file is a file of its own. */
export function formatPaxVolumeStart(start: VolumeStart, title: HeaderTitle, volume: number): Uint8Array {
  const { label, continuation } = start;
  const records = label === undefined ? [] : [textRecord(VOLUME_KEYWORDS.label, label)];
  if (!continuation) return records.length === 0 ? new Uint8Array(0) : formatGlobalHeader(records, title);
  for (const field of ["name", "left", "offset"] as const) {
    records.push(textRecord(VOLUME_KEYWORDS[field], continuation[field]));
  }
  const name = expandHeaderName("%d/GNUFileParts/%f.%n", { path: continuation.name, number: volume });
  // GNU tar takes the part's header for granted only after an extended one.
  const partRecords = formatRecords([textRecord("path", name), textRecord("size", continuation.left)]);
  const partTitle = { name: expandHeaderName("%d/PaxHeaders/%f", { path: name }), mtime: 0 };
  const part = new Uint8Array(BLOCK);
  writeHeader(part, plainFields(TYPEFLAGS.file, name, continuation.left), USTAR_MAGIC);
  return concatBytes([
    formatGlobalHeader(records, title),
    formatExtension(SPECIAL.extended, partTitle, partRecords),
    part,
  ]);
}

/**
 * Fills the end of a volume that has no room for all the headers of the next member, with `length` bytes that every
 * reader passes over: an empty global header, or an empty long name that the member's own will replace.
 * `firstHeader` is the first of those headers.
 */
export function formatFiller(firstHeader: Uint8Array, length: number): Uint8Array {
  const first = typeflagOf(firstHeader);
  if (first === SPECIAL.extended) {
    const empty = formatGlobalHeader([], { name: "PaxHeaders/filler", mtime: 0 });
    return concatBytes(Array.from({ length: length / BLOCK }, () => empty));
  }
  // A sparse file has no long name to replace the filler, but no use for a link's target either.
  const typeflag = first === SPECIAL.longName ? first : SPECIAL.longLink;
  const filler = new Uint8Array(length);
  writeHeader(filler, plainFields(typeflag, LONG_NAME_HEADER, length - BLOCK), GNU_MAGIC);
  return filler;
}

const LARGEST_START = 1 << 22;

/** Takes a volume's own headers from the queue, if it starts with any. */
export function* readVolumeStart(input: ByteQueue): Parsing<VolumeStart> {
  const start: VolumeStart = {};
  let block = yield* peekHeader(input);
  if (block && typeflagOf(block) === SPECIAL.global) return yield* readPaxVolumeStart(input, block);
  if (block && typeflagOf(block) === TYPEFLAGS.label) {
    start.label = readText(input.take(BLOCK), FIELDS.name);
    block = yield* peekHeader(input);
  }
  if (block && typeflagOf(block) === TYPEFLAGS.continuation) {
    const [left, offset] = [readNumber(block, FIELDS.size), readNumber(block, GNU_FIELDS.continuesAt)];
    start.continuation = { name: readText(input.take(BLOCK), FIELDS.name), left, offset };
  }
  return start;
}

function* readPaxVolumeStart(input: ByteQueue, block: Uint8Array): Parsing<VolumeStart> {
  const size = readNumber(block, FIELDS.size);
  const global = yield* peekExtension(input, size);
  const records = (global && parseRecords(global.subarray(BLOCK, BLOCK + size))) ?? [];
  const [label, name, left, offset] = Object.values(VOLUME_KEYWORDS).map((key) => recordText(records, key));
  if (!global || (label ?? name) === undefined) return {};
  input.drop(global.length);
  if (name === undefined) return { label };
  const next = yield* peekHeader(input);
  if (next && typeflagOf(next) === SPECIAL.extended) {
    input.drop((yield* peekExtension(input, readNumber(next, FIELDS.size)))?.length ?? 0);
  }
  if (yield* peekHeader(input)) input.drop(BLOCK);
  return { label, continuation: { name, left: Number(left), offset: Number(offset) } };
}

/** The next block, if it is a header. */
export function* peekHeader(input: ByteQueue): Parsing<Uint8Array | undefined> {
  if (!input.has(BLOCK)) yield BLOCK;
  return input.has(BLOCK) && hasValidChecksum(input.peek(BLOCK)) ? input.peek(BLOCK) : undefined;
}

function* peekExtension(input: ByteQueue, size: number): Parsing<Uint8Array | undefined> {
  if (!isCount(size) || size > LARGEST_START) return undefined;
  const length = BLOCK + size + paddingFor(size, BLOCK);
  if (!input.has(length)) yield length;
  return input.has(length) ? input.peek(length) : undefined;
}

/** Whether a header's name field stands for `path`. It may have cut the name short, even within a character. */
export function isSameName(path: string, field: string): boolean {
  if (trimSlashes(path) === trimSlashes(field)) return true;
  return byteLength(field) >= FIELDS.name.length - 1 && path.startsWith(field.slice(0, -3));
}

/** Enough for the long name and the long link of any real file. */
const MOST_STRAY_BYTES = 24 * BLOCK;

/**
 * How many bytes really follow a continuation header that announces a file from its first byte. When a volume ends
 * among a member's headers, GNU tar writes one too, and puts the remaining headers where it says that the data is.
 * The file's own header gives that away: it has the same size, and as much of the same name as fits.
 */
export function* measureFirstPart(input: ByteQueue, path: string, size: number): Parsing<number> {
  if (!input.has(MOST_STRAY_BYTES)) yield MOST_STRAY_BYTES;
  const ahead = input.peek(input.has(MOST_STRAY_BYTES) ? MOST_STRAY_BYTES : input.available);
  for (let at = 0; at + BLOCK <= ahead.length; at += BLOCK) {
    const block = ahead.subarray(at, at + BLOCK);
    if (!hasValidChecksum(block) || typeflagOf(block) !== TYPEFLAGS.file) continue;
    const name = readText(block, FIELDS.name);
    if (!isSameName(path, name) || readNumber(block, FIELDS.size) !== size) break;
    // If its headers are all here, it is a member like any other.
    return hasValidChecksum(ahead) ? 0 : at + BLOCK + size;
  }
  return size;
}
