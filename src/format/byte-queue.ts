import { NO_BYTES } from "./bytes.js";

/**
 * The bytes that have arrived and are not yet parsed. Chunks are not copied, except for the few bytes of a header that
 * spans two of them. What `peek` and `take` return is valid until the next `release`.
 */
export class ByteQueue {
  /** Set once no more bytes will come. */
  ended = false;

  private chunk = NO_BYTES;
  private at = 0;
  /** What follows `chunk` when that is a joined copy. */
  private rest = NO_BYTES;
  /** The memory behind a joined copy, and how long that copy must get. */
  private joined = NO_BYTES;
  private wanted = 0;

  /** `position` counts the bytes taken, from wherever the caller says that the input starts. */
  constructor(public position = 0) {}

  /** How many bytes `peek` and `take` can give in one piece. */
  get available(): number {
    if (this.at === this.chunk.length && this.rest.length > 0) {
      [this.chunk, this.at, this.rest] = [this.rest, 0, NO_BYTES];
    }
    return this.chunk.length - this.at;
  }

  /** Whether `length` bytes can be had in one piece without more input. */
  has(length: number): boolean {
    if (this.available >= length) return true;
    if (this.rest.length === 0) return false;
    const { rest } = this;
    this.release(length);
    this.push(rest);
    return this.available >= length;
  }

  peek(length: number): Uint8Array {
    return this.chunk.subarray(this.at, this.at + length);
  }

  take(length: number): Uint8Array {
    const bytes = this.peek(length);
    this.drop(bytes.length);
    return bytes;
  }

  /** `length` is at most `available`. */
  drop(length: number): void {
    this.at += length;
    this.position += length;
  }

  /** Copies what is left, so that the source can reuse its memory, and prepares to join up to `wanted` bytes. */
  release(wanted: number): void {
    const isJoining = wanted === this.wanted && this.at === 0 && this.chunk.buffer === this.joined.buffer;
    this.wanted = wanted;
    this.rest = NO_BYTES;
    if (this.at === this.chunk.length || isJoining) return;
    const left = this.chunk.subarray(this.at);
    this.joined = new Uint8Array(wanted);
    this.joined.set(left);
    [this.chunk, this.at] = [this.joined.subarray(0, left.length), 0];
  }

  /** Adds the chunk that was read after a `release`. */
  push(bytes: Uint8Array): void {
    const held = this.chunk.length - this.at;
    if (held === 0) {
      // A plain view, because Buffer's own subarray is several times slower.
      this.chunk =
        bytes.constructor === Uint8Array ? bytes : new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
      this.at = 0;
      return;
    }
    const count = Math.min(bytes.length, this.wanted - held);
    this.joined.set(bytes.subarray(0, count), held);
    this.chunk = this.joined.subarray(0, held + count);
    this.rest = new Uint8Array(bytes.buffer, bytes.byteOffset + count, bytes.length - count);
  }
}
