// Reading and writing one field of a header block.
import { decodeName, encodeName } from "../names.js";
import { BLOCK, type Field, FIELDS } from "./layout.js";

const SPACE = 0x20;
const ZERO = 0x30;
const BASE_256 = 0x80;

const held = new Uint8Array(BLOCK);
const heldWords = new Int32Array(held.buffer);
/** `latin1Slice` is what a Buffer's `toString` ends in. Called directly, it takes half the time of any other way. */
// eslint-disable-next-line no-restricted-globals -- no I/O is done with it
const heldText = Buffer.from(held.buffer) as unknown as { latin1Slice(start: number, end: number): string };

/**
 * A copy of a header, whose fields are quicker to read than those of the original: it is fetched from memory in one go,
 * and can be read four bytes at a time. It lasts until another header's text or checksum is read.
 */
export function hold(block: Uint8Array): Uint8Array {
  if (block !== held) held.set(block.length === BLOCK ? block : block.subarray(0, BLOCK));
  return held;
}

const LOW_BITS = 0x01010101;
const HIGH_BITS = 0x80808080 | 0;

/** Where the run of ASCII that starts at `from` ends: at a NUL, at a higher byte, or at `limit`. */
function endOfAscii(from: number, limit: number): number {
  let at = from;
  for (; at % 4 === 0 && at + 4 <= limit; at += 4) {
    const word = heldWords[at >> 2] ?? 0;
    if ((word | (word - LOW_BITS)) & HIGH_BITS) break;
  }
  for (let byte; at < limit && (byte = held[at] ?? 0) !== 0 && byte < 0x80;) at++;
  return at;
}

export function readText(block: Uint8Array, { offset, length }: Field): string {
  if (block[offset] === 0) return "";
  hold(block);
  const limit = offset + length;
  const end = endOfAscii(offset, limit);
  if (end === limit || held[end] === 0) return heldText.latin1Slice(offset, end);
  const field = held.subarray(offset, limit);
  return decodeName(field.includes(0) ? field.subarray(0, field.indexOf(0)) : field);
}

/** For a field that mostly holds what it held in the header before, which then need not be decoded again. */
export function repeatingText(field: Field): (block: Uint8Array) => string {
  let last = "";
  return (block) => {
    let same = 0;
    while (same < last.length && last.charCodeAt(same) < 0x80 && block[field.offset + same] === last.charCodeAt(same))
      same++;
    return same === last.length && block[field.offset + same] === 0 ? last : (last = readText(block, field));
  };
}

/** Writes as much of the text as fits, into a field of zeros. */
export function writeText(block: Uint8Array, { offset, length }: Field, text: string): void {
  const count = Math.min(text.length, length);
  for (let i = 0; i < count; i++) {
    const code = text.charCodeAt(i);
    if (code >= 0x80) return block.set(encodeName(text).subarray(0, length), offset);
    block[offset + i] = code;
  }
}

/** An octal or base-256 number, or NaN if the field holds neither. An empty field is 0. */
export function readNumber(block: Uint8Array, { offset, length }: Field): number {
  const end = offset + length;
  if ((block[offset] ?? 0) & BASE_256) return readBase256(block.subarray(offset, end));
  let at = offset;
  while (at < end && (block[at] === SPACE || block[at] === 0)) at++;
  let value = 0;
  for (; at < end; at++) {
    const byte = block[at] ?? 0;
    if (byte === SPACE || byte === 0) break;
    if (byte < ZERO || byte > ZERO + 7) return NaN;
    value = value * 8 + (byte - ZERO);
  }
  return value;
}

/** Two's complement, after the marker bit. */
function readBase256(bytes: Uint8Array): number {
  const bits = bytes.reduce((sum, byte) => (sum << 8n) | BigInt(byte), 0n);
  return Number(BigInt.asIntN(bytes.length * 8 - 1, bits));
}

/** By the length of a field. Raising to a power for every number shows in a profile. */
const LARGEST_OCTALS = Array.from({ length: FIELDS.size.length + 1 }, (_, length) => 8 ** (length - 1) - 1);

export function largestOctal({ length }: Field): number {
  return LARGEST_OCTALS[length] ?? 0;
}

export function fitsOctal(field: Field, value: number): boolean {
  return value >= 0 && value <= largestOctal(field);
}

/** Octal with leading zeros and a closing NUL where that fits; otherwise base 256, as GNU tar and star write it. */
export function writeNumber(block: Uint8Array, field: Field, value: number): void {
  const { offset, length } = field;
  if (!fitsOctal(field, value)) return writeBase256(block.subarray(offset, offset + length), BigInt(value));
  for (let at = offset + length - 2, rest = value; at >= offset; at--, rest = Math.floor(rest / 8)) {
    block[at] = ZERO + (rest & 7);
  }
}

function writeBase256(bytes: Uint8Array, value: bigint): void {
  for (let at = bytes.length - 1, rest = value; at > 0; at--, rest >>= 8n) bytes[at] = Number(rest & 0xffn);
  bytes[0] = value < 0n ? 0xff : BASE_256;
}

const EVERY_OTHER_BYTE = 0x00ff00ff;

/** The sum of a header's bytes, with its checksum field taken as spaces. */
function sumOf(block: Uint8Array): number {
  const { offset, length } = FIELDS.checksum;
  hold(block);
  let blanked = 0;
  for (let at = offset; at < offset + length; at++) blanked += SPACE - (held[at] ?? 0);
  // Two sums at once, of 256 bytes each, which fit the halves of a word.
  let sums = 0;
  for (let at = 0; at < BLOCK / 4; at++) {
    const word = heldWords[at] ?? 0;
    sums = (sums + (word & EVERY_OTHER_BYTE) + ((word >> 8) & EVERY_OTHER_BYTE)) | 0;
  }
  return (sums & 0xffff) + (sums >>> 16) + blanked;
}

/** SunOS and HP-UX summed signed bytes. */
function signedSumOf(block: Uint8Array): number {
  const { offset, length } = FIELDS.checksum;
  let sum = sumOf(block);
  for (let at = 0; at < BLOCK; at++) if (at < offset || at >= offset + length) sum -= 2 * ((held[at] ?? 0) & 0x80);
  return sum;
}

export function hasValidChecksum(block: Uint8Array): boolean {
  const stated = readNumber(block, FIELDS.checksum);
  return !Number.isNaN(stated) && (stated === sumOf(block) || stated === signedSumOf(block));
}

const CHECKSUM_DIGITS: Field = { offset: FIELDS.checksum.offset, length: FIELDS.checksum.length - 1 };

/** Six digits, a NUL and a space, as every tar since v7 has it. */
export function writeChecksum(block: Uint8Array): void {
  writeNumber(block, CHECKSUM_DIGITS, sumOf(block));
  block[CHECKSUM_DIGITS.offset + CHECKSUM_DIGITS.length] = SPACE;
}
