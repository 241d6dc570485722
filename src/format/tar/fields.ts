// Reading and writing one field of a header block.
import { decodeName, encodeName } from "../names.js";
import { BLOCK, type Field, FIELDS } from "./layout.js";

const SPACE = 0x20;
const ZERO = 0x30;
const BASE_256 = 0x80;

/** A view of each length on one piece of memory: making a view for every name costs more than copying the name. */
const textMemory = new Uint8Array(BLOCK);
const textViews = new Array<Uint8Array | undefined>(BLOCK).fill(undefined);

export function readText(block: Uint8Array, { offset, length }: Field): string {
  let count = 0;
  while (count < length && (textMemory[count] = block[offset + count] ?? 0) !== 0) count++;
  return count === 0 ? "" : decodeName((textViews[count] ??= textMemory.subarray(0, count)));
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

/** The sum of a header's bytes, with its checksum field taken as spaces. */
function sumOf(block: Uint8Array | Int8Array): number {
  const { offset, length } = FIELDS.checksum;
  let sum = 0;
  for (let at = 0; at < BLOCK; at += 4) {
    sum = (sum + (block[at] ?? 0) + (block[at + 1] ?? 0) + (block[at + 2] ?? 0) + (block[at + 3] ?? 0)) | 0;
  }
  for (let at = offset; at < offset + length; at++) sum += SPACE - (block[at] ?? 0);
  return sum;
}

export function hasValidChecksum(block: Uint8Array): boolean {
  const stated = readNumber(block, FIELDS.checksum);
  // SunOS and HP-UX summed signed bytes.
  return stated === sumOf(block) || stated === sumOf(new Int8Array(block.buffer, block.byteOffset, BLOCK));
}

const CHECKSUM_DIGITS: Field = { offset: FIELDS.checksum.offset, length: FIELDS.checksum.length - 1 };

/** Six digits, a NUL and a space, as every tar since v7 has it. */
export function writeChecksum(block: Uint8Array): void {
  writeNumber(block, CHECKSUM_DIGITS, sumOf(block));
  block[CHECKSUM_DIGITS.offset + CHECKSUM_DIGITS.length] = SPACE;
}
