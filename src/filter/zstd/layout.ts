// The outside of a zstd frame (RFC 8878): enough to find its end and its needs, and to store data in one.
import { startsWith, viewOf } from "../../format/bytes.js";

export const ZSTD_MAGIC = Uint8Array.of(0x28, 0xb5, 0x2f, 0xfd);
export const BLOCK_HEADER_SIZE = 3;
export const CHECKSUM_SIZE = 4;
/** The magic and the descriptor, which tells how long the rest of the header is. */
export const HEADER_START_SIZE = 5;

const SINGLE_SEGMENT = 0x20;
const HAS_CHECKSUM = 0x04;
const FOUR_BYTE_CONTENT_SIZE = 0x80;
const RLE_BLOCK = 1;
const LARGEST_BLOCK = 128 * 1024;
const STORED_HEADER_SIZE = HEADER_START_SIZE + 4;

export interface FrameHeader {
  /** How much of its output a decoder must keep. */
  window: number;
  contentSize: number | undefined;
  hasChecksum: boolean;
}

function contentSizeWidth(descriptor: number): number {
  const flag = descriptor >> 6;
  return flag > 0 ? 1 << flag : descriptor & SINGLE_SEGMENT ? 1 : 0;
}

function littleEndian(bytes: Uint8Array): number {
  return bytes.reduceRight((value, byte) => value * 256 + byte, 0);
}

export function headerSize(start: Uint8Array): number {
  const descriptor = start[4] ?? 0;
  const dictionaryWidth = (1 << (descriptor & 3)) >> 1;
  return HEADER_START_SIZE + (descriptor & SINGLE_SEGMENT ? 0 : 1) + dictionaryWidth + contentSizeWidth(descriptor);
}

export function parseHeader(header: Uint8Array): FrameHeader {
  const [descriptor = 0, windowCode = 0] = header.subarray(4, 6);
  const width = contentSizeWidth(descriptor);
  const end = headerSize(header);
  const size = littleEndian(header.subarray(end - width, end)) + (width === 2 ? 256 : 0);
  return {
    window: descriptor & SINGLE_SEGMENT ? size : 2 ** (10 + (windowCode >> 3)) * (1 + (windowCode & 7) / 8),
    contentSize: width > 0 ? size : undefined,
    hasChecksum: (descriptor & HAS_CHECKSUM) !== 0,
  };
}

/** `size` counts the block's header too. */
export function parseBlockHeader(bytes: Uint8Array): { size: number; last: boolean } {
  const fields = littleEndian(bytes.subarray(0, BLOCK_HEADER_SIZE));
  return { size: BLOCK_HEADER_SIZE + (((fields >> 1) & 3) === RLE_BLOCK ? 1 : fields >> 3), last: (fields & 1) === 1 };
}

/**
 * Whether the bytes are one whole frame with a checksum and no more, and it claims no other size than `contentSize`.
 */
export function isOneFrame(frame: Uint8Array, contentSize: number): boolean {
  if (!startsWith(frame, ZSTD_MAGIC)) return false;
  const header = parseHeader(frame);
  if (!header.hasChecksum || (header.contentSize ?? contentSize) !== contentSize) return false;
  for (let at = headerSize(frame); at < frame.length;) {
    const block = parseBlockHeader(frame.subarray(at));
    at += block.size;
    if (block.last) return at + CHECKSUM_SIZE === frame.length;
  }
  return false;
}

export function storedFrameSize(size: number): number {
  return STORED_HEADER_SIZE + size + BLOCK_HEADER_SIZE * Math.max(1, Math.ceil(size / LARGEST_BLOCK)) + CHECKSUM_SIZE;
}

/** A frame of raw blocks, made in `target`. */
export function storeFrame(data: Uint8Array, checksum: Uint8Array, target: Uint8Array): Uint8Array {
  const view = viewOf(target);
  target.set(ZSTD_MAGIC);
  view.setUint8(4, FOUR_BYTE_CONTENT_SIZE | SINGLE_SEGMENT | HAS_CHECKSUM);
  view.setUint32(HEADER_START_SIZE, data.length, true);
  let from = 0;
  let at = STORED_HEADER_SIZE;
  do {
    const block = data.subarray(from, from + LARGEST_BLOCK);
    from += block.length;
    // The field has three bytes; what comes next overwrites the fourth.
    view.setUint32(at, (block.length << 3) | (from === data.length ? 1 : 0), true);
    target.set(block, at + BLOCK_HEADER_SIZE);
    at += BLOCK_HEADER_SIZE + block.length;
  } while (from < data.length);
  target.set(checksum, at);
  return target.subarray(0, at + CHECKSUM_SIZE);
}
