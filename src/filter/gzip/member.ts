// The parts of a gzip member (RFC 1952), and deflate's stored blocks (RFC 1951).
import { viewOf } from "../../format/bytes.js";

/** Deflate, no flags, no time, made on Unix. */
export const GZIP_HEADER = Uint8Array.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3);
export const TRAILER_SIZE = 8;
/** How far back a match can reach. */
export const DEFLATE_WINDOW = 32 * 1024;

const STORED_BLOCK_SIZE = 0xffff;
const STORED_HEADER_SIZE = 5;

export function gzipTrailer(crc: number, size: number): Uint8Array {
  const trailer = new Uint8Array(TRAILER_SIZE);
  viewOf(trailer).setUint32(0, crc, true);
  viewOf(trailer).setUint32(4, size % 2 ** 32, true);
  return trailer;
}

export function storedSize(size: number): number {
  return size + STORED_HEADER_SIZE * Math.max(1, Math.ceil(size / STORED_BLOCK_SIZE));
}

/** Writes `storedSize(data.length)` bytes of stored blocks. With `final`, they end the deflate stream. */
export function storeBlocks(data: Uint8Array, target: Uint8Array, final: boolean): void {
  const view = viewOf(target);
  let from = 0;
  let at = 0;
  do {
    const block = data.subarray(from, from + STORED_BLOCK_SIZE);
    from += block.length;
    view.setUint8(at, final && from === data.length ? 1 : 0);
    view.setUint16(at + 1, block.length, true);
    view.setUint16(at + 3, ~block.length, true);
    target.set(block, at + STORED_HEADER_SIZE);
    at += STORED_HEADER_SIZE + block.length;
  } while (from < data.length);
}
