// Keeps a decoder at work while the main thread deals with what it has already decoded.
import { NO_BYTES } from "../format/bytes.js";
import { type ByteSource, isKept } from "../format/stream.js";
import { closedEarly, withPath } from "./errors.js";
import type { Input } from "./input.js";
import { Bell, turn } from "./waiting.js";

/** How many chunks may wait or be in the making. */
const CHUNKS_AHEAD = 3;
/** Those, and the one that the reader holds. */
const RING_SIZE = CHUNKS_AHEAD + 1;
const CHUNK_SIZE = 4 * 2 ** 20;
/**
 * A decoder's next job starts only when the event loop turns, so a chunk is handed over in pieces, with a turn for
 * each.
 */
const PIECE_SIZE = 512 * 1024;

/** Buffers for a decoder's output: enough that none is reused while it waits or the reader holds it. */
export class OutputRing {
  private readonly buffers = Array.from<Uint8Array | undefined>({ length: RING_SIZE });
  private index = 0;

  /** The buffer to fill. */
  get current(): Uint8Array {
    return this.bufferAt(this.index);
  }

  /** The buffer that is current after `take`, for a decoder that fills two at a time. That needs one more in all. */
  get next(): Uint8Array {
    if (this.buffers.length === RING_SIZE) this.buffers.splice(this.index + 1, 0, undefined);
    return this.bufferAt((this.index + 1) % this.buffers.length);
  }

  /** Gives away the start of the current buffer, and moves on to the next. */
  take(length: number): Uint8Array {
    const chunk = this.current.subarray(0, length);
    this.index = (this.index + 1) % this.buffers.length;
    return chunk;
  }

  private bufferAt(index: number): Uint8Array {
    const buffer = this.buffers[index];
    return buffer && !isKept(buffer) ? buffer : (this.buffers[index] = Buffer.allocUnsafeSlow(CHUNK_SIZE));
  }
}

export class ReadAhead implements ByteSource {
  private readonly closing = new AbortController();
  private readonly changed = new Bell();
  private readonly waiting: Uint8Array[] = [];
  private current = NO_BYTES;
  private outcome: { error: unknown } | "done" | undefined;
  private readonly decoding: Promise<void>;
  private closed: Promise<void> | undefined;

  constructor(
    private readonly input: Input,
    decode: (signal: AbortSignal) => AsyncGenerator<Uint8Array>,
    private readonly path: string | undefined,
  ) {
    input.signal = this.closing.signal;
    this.decoding = this.pump(decode);
  }

  async read(): Promise<Uint8Array | undefined> {
    await turn();
    for (;;) {
      this.closing.signal.throwIfAborted();
      if (this.current.length > 0) break;
      const next = this.waiting.shift();
      if (next) {
        this.current = next;
        this.changed.ring();
      } else if (this.outcome === "done") return undefined;
      else if (this.outcome) throw this.outcome.error;
      else await this.changed.wait();
    }
    const piece = this.current.subarray(0, PIECE_SIZE);
    this.current = this.current.subarray(PIECE_SIZE);
    return piece;
  }

  close(): Promise<void> {
    return (this.closed ??= this.release());
  }

  private async release(): Promise<void> {
    this.closing.abort(closedEarly());
    this.changed.ring();
    try {
      await this.input.close();
    } finally {
      await this.decoding;
    }
  }

  private async pump(decode: (signal: AbortSignal) => AsyncGenerator<Uint8Array>): Promise<void> {
    const { signal } = this.closing;
    try {
      for await (const chunk of decode(signal)) {
        this.waiting.push(chunk);
        this.changed.ring();
        while (this.waiting.length >= CHUNKS_AHEAD && !signal.aborted) await this.changed.wait();
        if (signal.aborted) break;
      }
      this.outcome = this.input.failure ?? "done";
    } catch (error) {
      // The decoder took a failure of the source for the end of the data, and its complaint follows from that.
      this.outcome = this.input.failure ?? { error: withPath(error, this.path) };
    }
    this.changed.ring();
  }
}
