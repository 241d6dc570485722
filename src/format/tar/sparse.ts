// The maps of sparse files. GNU tar has four forms: in the header (old GNU), in pax records (0.0 and 0.1), and as
// lines of text before the data (1.0).
import type { ByteQueue } from "../byte-queue.js";
import { paddingFor } from "../bytes.js";
import type { Parsing, PaxRecord } from "../codec.js";
import { isCount, parseCount } from "../count.js";
import type { Entry, Extent } from "../entry.js";
import { ArchiveError } from "../error.js";
import { checkLimit, type HeaderLimits } from "../limits.js";
import { beforeNul, decodeName, encodeName } from "../names.js";
import { readNumber, writeNumber } from "./fields.js";
import { BLOCK, SPARSE_IN_EXTENSION, SPARSE_IN_HEADER, SPARSE_NUMBER_LENGTH, type SparseArea } from "./layout.js";
import { textRecord } from "./pax-records.js";

const PREFIX = "GNU.sparse.";
const LONGEST_NUMBER = 20;

export type SparseVersion = "0.0" | "0.1" | "1.0";

/**
 * What pax records say of a sparse file. `numbers` are offsets and lengths in turn, absent if they precede the data.
 */
export interface PaxSparse {
  name: string | undefined;
  size: number;
  numbers: number[] | undefined;
}

export function* takeBlock(input: ByteQueue): Parsing<Uint8Array> {
  if (!input.has(BLOCK)) yield BLOCK;
  if (!input.has(BLOCK)) throw truncated(input);
  return input.take(BLOCK);
}

export function truncated(input: ByteQueue): ArchiveError {
  return new ArchiveError("BALE_TRUNCATED", "the archive ends in the middle of a header", { offset: input.position });
}

/** Reads the map in an old GNU header and in the blocks that continue it. */
export function* readOldMap(header: Uint8Array, input: ByteQueue, limits: HeaderLimits): Parsing<number[]> {
  const numbers: number[] = [];
  let continued = readArea(header, SPARSE_IN_HEADER, numbers);
  while (continued) {
    checkLimit(limits, "sparseExtents", numbers.length / 2, input.position);
    continued = readArea(yield* takeBlock(input), SPARSE_IN_EXTENSION, numbers);
  }
  return numbers;
}

function readArea(block: Uint8Array, area: SparseArea, numbers: number[]): boolean {
  const length = SPARSE_NUMBER_LENGTH;
  for (let pair = 0, offset = area.offset; pair < area.count && block[offset + length] !== 0; pair++) {
    numbers.push(readNumber(block, { offset, length }), readNumber(block, { offset: offset + length, length }));
    offset += 2 * length;
  }
  return block[area.continued] !== 0;
}

export function findPaxSparse(records: readonly PaxRecord[]): PaxSparse | undefined {
  const found = new Map<string, string>();
  const pairs: number[] = [];
  for (const { key, value } of records) {
    if (!key.startsWith(PREFIX)) continue;
    const name = key.slice(PREFIX.length);
    if (name === "offset" || name === "numbytes") pairs.push(toCount(decodeName(value)));
    else found.set(name, decodeName(value));
  }
  const size = found.get("realsize") ?? found.get("size");
  if (size === undefined) return undefined;
  const map = found.get("map");
  const listed = map ? map.split(",").map(toCount) : pairs;
  const name = found.get("name");
  return {
    name: name && beforeNul(name),
    size: toCount(size),
    numbers: found.get("major") === "1" ? undefined : listed,
  };
}

function toCount(text: string): number {
  return parseCount(text) ?? NaN;
}

/** Reads the map that precedes the data, from at most `storedSize` bytes. A bad map has NaN in it. */
export function* readTextMap(input: ByteQueue, storedSize: number, limits: HeaderLimits): Parsing<number[]> {
  const numbers: number[] = [];
  let unfinished = "";
  for (let read = 0; read + BLOCK <= storedSize && unfinished.length <= LONGEST_NUMBER; read += BLOCK) {
    const lines = (unfinished + decodeName(yield* takeBlock(input))).split("\n");
    unfinished = lines.pop() ?? "";
    numbers.push(...lines.map(toCount));
    const count = numbers[0] ?? NaN;
    if (Number.isNaN(count)) break;
    checkLimit(limits, "sparseExtents", count, input.position);
    if (numbers.length > 2 * count) return numbers.slice(1, 1 + 2 * count);
  }
  return [NaN];
}

/** The extents that the numbers give, or `undefined` unless they rise, fit the file and add up to the stored data. */
export function toExtents(numbers: readonly number[], size: number, storedSize: number): Extent[] | undefined {
  const extents: Extent[] = [];
  let end = 0;
  let total = 0;
  for (let i = 0; i < numbers.length; i += 2) {
    const [offset = NaN, length = NaN] = [numbers[i], numbers[i + 1]];
    if (!isCount(offset) || !isCount(length)) return undefined;
    if (length === 0) continue;
    if (offset < end) return undefined;
    extents.push({ offset, length });
    end = offset + length;
    total += length;
  }
  return isCount(size) && end <= size && total === storedSize ? extents : undefined;
}

/**
 * The extents as they are written: GNU tar learns the file's length from the last, so an empty one closes the list.
 * With `onlyIfNeeded`, it is left out when the last extent reaches the end.
 */
export function closedExtents({ extents = [], size }: Entry, onlyIfNeeded = false): readonly Extent[] {
  const last = extents.at(-1);
  if (onlyIfNeeded && last && last.offset + last.length === size) return extents;
  return [...extents, { offset: size, length: 0 }];
}

/** The pax records of a sparse file. Without a name, the header must hold the real one. */
export function sparseRecords(
  version: SparseVersion,
  extents: readonly Extent[],
  size: number,
  name: string | undefined,
): PaxRecord[] {
  const record = (key: string, value: string | number): PaxRecord => textRecord(PREFIX + key, value);
  const named = name === undefined ? [] : [record("name", name)];
  if (version === "1.0") return [record("major", 1), record("minor", 0), ...named, record("realsize", size)];
  const map =
    version === "0.1"
      ? [record("map", extents.map(({ offset, length }) => `${offset},${length}`).join(","))]
      : extents.flatMap(({ offset, length }) => [record("offset", offset), record("numbytes", length)]);
  return [record("size", size), record("numblocks", extents.length), ...named, ...map];
}

/** The map of version 1.0, in whole blocks. */
export function formatTextMap(extents: readonly Extent[]): Uint8Array {
  const text = `${extents.length}\n${extents.map(({ offset, length }) => `${offset}\n${length}\n`).join("")}`;
  return encodeName(text + "\0".repeat(paddingFor(text.length, BLOCK)));
}

/** Writes as many of the extents, from `first` on, as the area takes. */
export function writeOldMapArea(block: Uint8Array, area: SparseArea, extents: readonly Extent[], first: number): void {
  const length = SPARSE_NUMBER_LENGTH;
  extents.slice(first, first + area.count).forEach((extent, i) => {
    const offset = area.offset + 2 * i * length;
    writeNumber(block, { offset, length }, extent.offset);
    writeNumber(block, { offset: offset + length, length }, extent.length);
  });
  if (extents.length > first + area.count) block[area.continued] = 1;
}

/** The blocks for the extents that an old GNU header has no room for. */
export function formatOldMapRest(extents: readonly Extent[]): Uint8Array {
  const count = Math.max(0, Math.ceil((extents.length - SPARSE_IN_HEADER.count) / SPARSE_IN_EXTENSION.count));
  const blocks = new Uint8Array(count * BLOCK);
  for (let i = 0; i < count; i++) {
    const first = SPARSE_IN_HEADER.count + i * SPARSE_IN_EXTENSION.count;
    writeOldMapArea(blocks.subarray(i * BLOCK), SPARSE_IN_EXTENSION, extents, first);
  }
  return blocks;
}
