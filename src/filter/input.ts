import { concatBytes, copyBytes, NO_BYTES } from "../format/bytes.js";
import type { Awaitable, ByteSource } from "../format/stream.js";
import { turn, unlessAborted } from "./waiting.js";

/** A source that answers at once would otherwise let a decoder hold the event loop for as long as it has input. */
const WORK_BETWEEN_TURNS = 2 ** 21;
/** What a peek costs, counted like bytes consumed. */
const WORK_OF_A_PEEK = 1024;

/**
 * A source with look-ahead and a count of the bytes taken from it.
 * To `peek`, a failure of the source looks like its end, so that a decoder first delivers all that it holds.
 */
export class Input implements ByteSource, AsyncIterable<Uint8Array> {
  position = 0;
  /** Set once a peek has run into a failure of the source. */
  failure: { error: unknown } | undefined;
  /** Set by a decoder on top of this input, and aborted when that is closed. */
  signal: AbortSignal | undefined;
  readonly skip?: (length: number) => Awaitable<number>;
  private ahead = NO_BYTES;
  private ended = false;
  private work = 0;

  constructor(private readonly source: ByteSource) {
    const skip = source.skip?.bind(source);
    if (skip) this.skip = (length) => this.skipWith(skip, length);
  }

  /** What has been read and not yet consumed. */
  get buffered(): Uint8Array {
    return this.ahead;
  }

  /** What `peek(1)` will give once all that is buffered is consumed, if the source has it already. */
  get afterBuffered(): Uint8Array | undefined {
    return this.source.upcoming?.();
  }

  /** At least `length` bytes, unless the end comes first. They stay valid until a peek has to read again. */
  async peek(length: number): Promise<Uint8Array> {
    this.work += WORK_OF_A_PEEK;
    if (this.work > WORK_BETWEEN_TURNS) {
      this.work = 0;
      await turn();
    }
    const parts = this.ahead.length > 0 ? [this.ahead] : [];
    let size = this.ahead.length;
    while (size < length && !this.ended) {
      // The source may reuse the memory of its last chunk.
      const last = parts.pop();
      if (last) parts.push(copyBytes(last));
      const chunk = await this.pull();
      if (chunk.length > 0) parts.push(chunk);
      size += chunk.length;
    }
    this.signal?.throwIfAborted();
    this.ahead = parts.length > 1 ? concatBytes(parts) : (parts[0] ?? NO_BYTES);
    return this.ahead;
  }

  consume(length: number): void {
    this.ahead = this.ahead.subarray(length);
    this.position += length;
    this.work += length;
  }

  /** Consumes and yields the next `length` bytes, or as many as there are, and says whether they all were. */
  async *take(length: number): AsyncGenerator<Uint8Array, boolean> {
    for (let left = length; left > 0;) {
      const part = (await this.peek(1)).subarray(0, left);
      if (part.length === 0) return false;
      this.consume(part.length);
      left -= part.length;
      yield part;
    }
    return true;
  }

  /** Like `take`, for bytes that nobody wants. */
  async discard(length: number): Promise<boolean> {
    for (const parts = this.take(length); ;) {
      const next = await parts.next();
      if (next.done) return next.value;
    }
  }

  [Symbol.asyncIterator](): AsyncIterator<Uint8Array> {
    return this.take(Infinity);
  }

  read(): Awaitable<Uint8Array | undefined> {
    const { ahead } = this;
    this.ahead = NO_BYTES;
    if (ahead.length > 0) return this.count(ahead);
    if (this.failure) throw this.failure.error;
    if (this.ended) return undefined;
    const chunk = this.source.read();
    return chunk instanceof Promise ? chunk.then((bytes) => this.count(bytes)) : this.count(chunk);
  }

  close(): Awaitable<void> {
    return this.source.close();
  }

  private count(chunk: Uint8Array | undefined): Uint8Array | undefined {
    this.position += chunk?.length ?? 0;
    return chunk;
  }

  private skipWith(skip: (length: number) => Awaitable<number>, length: number): Awaitable<number> {
    const held = Math.min(length, this.ahead.length);
    this.consume(held);
    if (held === length || this.ended) return held;
    const add = (skipped: number): number => {
      this.position += skipped;
      return held + skipped;
    };
    const skipped = skip(length - held);
    return skipped instanceof Promise ? skipped.then(add) : add(skipped);
  }

  private async pull(): Promise<Uint8Array> {
    this.signal?.throwIfAborted();
    try {
      const pending = this.source.read();
      const chunk = await (this.signal ? unlessAborted(pending, this.signal) : pending);
      if (chunk) return chunk;
    } catch (error) {
      this.failure = { error };
    }
    this.ended = true;
    return NO_BYTES;
  }
}
