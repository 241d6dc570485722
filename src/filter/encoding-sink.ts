import { ArchiveError } from "../format/error.js";
import type { Awaitable, ByteSink } from "../format/stream.js";
import type { Blocks, Encoder } from "./codec.js";
import { closedEarly, withPath } from "./errors.js";
import { Bell, turn, unlessAborted } from "./waiting.js";

const DEFAULT_BLOCK_SIZE = 2 ** 20;
/** How many full blocks may wait for the encoder before the writer has to wait too. */
const BLOCKS_AHEAD = 2;

/**
 * Gathers writes into blocks, which an encoder takes in the background.
 * The blocks have one size, so the output does not depend on how the writes were cut.
 */
export class EncodingSink implements ByteSink, Blocks {
  /** Aborted by `abort`, and by the first failure. */
  private readonly stopping = new AbortController();
  private failure: { error: unknown } | undefined;
  private readonly changed = new Bell();
  private readonly blockSize: number;
  private readonly full: Uint8Array[] = [];
  private readonly spare: Uint8Array[] = [];
  private filling: Uint8Array | undefined;
  private filled = 0;
  private encoding: Promise<void> | undefined;
  private closed: Promise<void> | undefined;
  private ended = false;

  constructor(
    private readonly encoder: Encoder,
    private readonly sink: ByteSink,
    private readonly path: string | undefined,
  ) {
    this.blockSize = encoder.blockSize ?? DEFAULT_BLOCK_SIZE;
  }

  write(bytes: Uint8Array): Awaitable<void> {
    this.throwIfFailed();
    if (this.ended) throw new ArchiveError("BALE_INVALID_ARGUMENT", "cannot write after closing", { path: this.path });
    const taken = this.fill(bytes);
    if (this.filled === this.blockSize) return this.writeBlocks(bytes.subarray(taken));
  }

  close(): Promise<void> {
    return (this.closed ??= this.finish());
  }

  async abort(): Promise<void> {
    this.fail(closedEarly());
    await this.sink.abort();
    await this.encoding;
  }

  async take(): Promise<Uint8Array | undefined> {
    while (this.full.length === 0 && !this.ended && !this.failure) await this.changed.wait();
    this.throwIfFailed();
    this.changed.ring();
    return this.full.shift();
  }

  recycle(block: Uint8Array): void {
    if (block.length === this.blockSize) this.spare.push(block);
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array> {
    for (let block = await this.take(); block; block = await this.take()) {
      yield block;
      this.recycle(block);
    }
  }

  private fill(bytes: Uint8Array): number {
    const part = bytes.subarray(0, this.blockSize - this.filled);
    this.filling ??= this.spare.pop() ?? Buffer.allocUnsafeSlow(this.blockSize);
    this.filling.set(part, this.filled);
    this.filled += part.length;
    return part.length;
  }

  private async writeBlocks(bytes: Uint8Array): Promise<void> {
    for (let rest = bytes; this.filled === this.blockSize; rest = rest.subarray(this.fill(rest))) {
      this.handOver();
      await turn();
      while (this.full.length >= BLOCKS_AHEAD && !this.failure) await this.changed.wait();
      this.throwIfFailed();
    }
  }

  private handOver(): void {
    if (this.filling && this.filled > 0) this.full.push(this.filling.subarray(0, this.filled));
    this.filling = undefined;
    this.filled = 0;
    this.encoding ??= this.pump();
    this.changed.ring();
  }

  private async finish(): Promise<void> {
    this.ended = true;
    if (!this.failure) this.handOver();
    await this.encoding;
    if (this.failure) await this.sink.abort();
    this.throwIfFailed();
    await this.sink.close();
  }

  private async pump(): Promise<void> {
    const { signal } = this.stopping;
    try {
      for await (const chunk of this.encoder.run(this, signal)) {
        try {
          signal.throwIfAborted();
          await unlessAborted(this.sink.write(chunk), signal);
        } catch (error) {
          this.fail(error);
          return;
        }
      }
    } catch (error) {
      this.fail(withPath(error, this.path));
    }
  }

  private fail(error: unknown): void {
    this.failure ??= { error };
    this.stopping.abort(closedEarly());
    this.changed.ring();
  }

  private throwIfFailed(): void {
    if (this.failure) throw this.failure.error;
  }
}
