import { isKept } from "../format/stream.js";

const CHUNK_SIZE = 2 * 2 ** 20;
/** Memory is slow the first time that it is written, so the first chunks are short, and are not waited for. */
const GROWTH = CHUNK_SIZE / 16;

interface Chunk {
  readonly position: number;
  /** Empty at the end of the file, and after a failure, which a plain read will then meet for itself. */
  readonly bytes: Promise<Uint8Array>;
  arrived?: Uint8Array;
}

/** Reads a file's next chunk on another thread while the last one is in use. */
export class Prefetch {
  private readonly buffers: (Uint8Array | undefined)[] = [undefined, undefined];
  /** Settles once no other thread uses the file. */
  settled: Promise<unknown> | undefined;
  private turn = 0;
  private length = 0;
  private next: Chunk | undefined;

  constructor(private readonly readAt: (target: Uint8Array, position: number) => Promise<number>) {}

  get isUnderWay(): boolean {
    return this.next !== undefined;
  }

  /** Reuses the memory of the chunk before the last that was taken. */
  start(position: number): void {
    const old = this.buffers[(this.turn ^= 1)];
    const buffer = old && !isKept(old) ? old : new Uint8Array(Buffer.allocUnsafeSlow(CHUNK_SIZE).buffer);
    this.buffers[this.turn] = buffer;
    this.length = Math.min(this.length + GROWTH, CHUNK_SIZE);
    const reading = this.readAt(buffer.subarray(0, this.length), position).catch(() => 0);
    this.settled = reading;
    const next: Chunk = { position, bytes: reading.then((count) => (next.arrived = buffer.subarray(0, count))) };
    this.next = next;
  }

  /** What `take` will give, if that needs no waiting. */
  arrivedAt(position: number): Uint8Array | undefined {
    const { next } = this;
    return next?.position === position && next.arrived?.length ? next.arrived : undefined;
  }

  /** What was fetched from `position` on, which is nothing if that lies beyond it. */
  async take(position: number): Promise<Uint8Array | undefined> {
    const { next } = this;
    this.next = undefined;
    const bytes = next && (await next.bytes).subarray(position - next.position);
    return bytes?.length ? bytes : undefined;
  }
}
