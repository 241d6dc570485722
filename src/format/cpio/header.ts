// The numbers of one cpio header, read and written.
import { startsWith } from "../bytes.js";
import { typeOfMode } from "../entry.js";
import type { CpioField, CpioHeader, CpioLayout, Digits } from "./layout.js";

interface DigitCodec {
  readonly base: number;
  /** In bytes. */
  readonly size: number;
  /** NaN if there is no digit. */
  read(bytes: Uint8Array, at: number): number;
  write(bytes: Uint8Array, at: number, digit: number): void;
}

function textDigits(base: number): DigitCodec {
  const values = Array.from({ length: 256 }, (_, byte) => parseInt(String.fromCharCode(byte), base));
  return {
    base,
    size: 1,
    read: (bytes, at) => values[bytes[at] ?? 0] ?? NaN,
    write: (bytes, at, digit) => (bytes[at] = "0123456789abcdef".charCodeAt(digit)),
  };
}

/** `high` is the place of the more significant byte. */
function wordDigits(high: 0 | 1): DigitCodec {
  return {
    base: 0x10000,
    size: 2,
    read: (bytes, at) => (bytes[at + high] ?? NaN) * 0x100 + (bytes[at + 1 - high] ?? NaN),
    write(bytes, at, digit) {
      bytes[at + high] = digit >> 8;
      bytes[at + 1 - high] = digit & 0xff;
    },
  };
}

const DIGITS: Readonly<Record<Digits, DigitCodec>> = {
  octal: textDigits(8),
  hexadecimal: textDigits(16),
  "big-endian": wordDigits(0),
  "little-endian": wordDigits(1),
};

export function blankHeader(): CpioHeader {
  return {
    device: 0,
    deviceLow: 0,
    inode: 0,
    mode: 0,
    uid: 0,
    gid: 0,
    links: 1,
    node: 0,
    nodeMajor: 0,
    nodeMinor: 0,
    mtime: 0,
    nameSize: 0,
    size: 0,
    checksum: 0,
  };
}

/** The header at `start`, unless the magic or a digit is wrong, or it leaves no room for a name. */
export function readHeader(layout: CpioLayout, bytes: Uint8Array, start = 0): CpioHeader | undefined {
  if (!startsWith(bytes, layout.magic, start)) return undefined;
  const digits = DIGITS[layout.digits];
  const header = blankHeader();
  let at = start + layout.magic.length;
  for (const [field, width] of layout.fields) {
    let value = 0;
    for (let i = 0; i < width; i++, at += digits.size) value = value * digits.base + digits.read(bytes, at);
    if (Number.isNaN(value)) return undefined;
    header[field] = value;
  }
  return header.nameSize > 0 ? header : undefined;
}

/** Every number must fit: see {@link findMisfit}. */
export function writeHeader(layout: CpioLayout, header: CpioHeader, bytes: Uint8Array): void {
  const digits = DIGITS[layout.digits];
  bytes.set(layout.magic);
  let at = layout.magic.length;
  for (const [field, width] of layout.fields) {
    for (let i = width - 1, rest = header[field]; i >= 0; i--, rest = Math.floor(rest / digits.base)) {
      digits.write(bytes, at + i * digits.size, rest % digits.base);
    }
    at += width * digits.size;
  }
}

/** The largest number that a field holds; 0 if the dialect has no such field. */
export function largest(layout: CpioLayout, field: CpioField): number {
  const width = layout.fields.find(([name]) => name === field)?.[1] ?? 0;
  return DIGITS[layout.digits].base ** width - 1;
}

/** A field whose number the dialect cannot hold, if there is one. */
export function findMisfit(layout: CpioLayout, header: CpioHeader): CpioField | undefined {
  const { base } = DIGITS[layout.digits];
  return layout.fields.find(([field, width]) => !(header[field] >= 0 && header[field] < base ** width))?.[0];
}

/**
 * Whether a member starts at `at`, where nothing else says so. A binary header has only two bytes of magic, so its
 * file type and as much of its name as `bytes` shows must make sense too.
 */
export function isCpioHeader(layout: CpioLayout, bytes: Uint8Array, at = 0): boolean {
  const header = readHeader(layout, bytes, at);
  if (!header || DIGITS[layout.digits].size === 1) return header !== undefined;
  const nameStart = at + layout.headerSize;
  const name = bytes.subarray(nameStart, nameStart + header.nameSize);
  const endsInPlace = name.indexOf(0) === (name.length === header.nameSize ? name.length - 1 : -1);
  return endsInPlace && header.nameSize > 1 && (header.mode === 0 || typeOfMode(header.mode) !== undefined);
}

/** Adds bytes to the checksum of sv4crc. */
export function addToChecksum(sum: number, data: Uint8Array): number {
  let total = sum | 0;
  for (let i = 0; i < data.length; i++) total = (total + (data[i] ?? 0)) | 0;
  return total >>> 0;
}
