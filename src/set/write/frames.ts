import { crc32 } from "node:zlib";
import type { FrameCodec } from "../../filter/frame-codec.js";
import { NO_BYTES } from "../../format/bytes.js";
import { throwIfAborted } from "../../format/error.js";
import { later } from "../../format/stream.js";
import { BufferPool } from "../buffers.js";
import { encodeListing, listingBound, rowSize } from "../layout/listing.js";
import type { EncodedRow } from "../layout/rows.js";
import { FRAME_RECORD_SIZE, FRAME_SIZE, type FrameRecord } from "../layout/volume-index.js";
import { chainOf, type Folder, type Run } from "./member.js";

/** What something takes of a volume: among the frames, and in the index. */
export interface Cost {
  readonly stored: number;
  readonly index: number;
}

export const FREE: Cost = { stored: 0, index: 0 };

export function plus(a: Cost, b: Cost): Cost {
  return { stored: a.stored + b.stored, index: a.index + b.index };
}

export function costOf(frame: FrameRecord): Cost {
  return { stored: frame.storedSize, index: FRAME_RECORD_SIZE + frame.listing.length };
}

/** A compressed frame. Its bytes are valid until it is released. */
export interface ReadyFrame extends FrameRecord {
  readonly bytes: Uint8Array;
  release(): void;
}

/** Turns tar data into frames, and knows the most that they can cost. */
export class FrameMaker {
  readonly buffers: BufferPool;
  private lastChain: { folder: Folder; cost: Cost } | undefined;

  constructor(
    readonly codec: FrameCodec,
    /** How many frames it pays to have under way. */
    readonly window: number,
    private readonly signal: AbortSignal | undefined,
  ) {
    this.buffers = new BufferPool(codec.bound(FRAME_SIZE));
  }

  /** The most that `length` bytes, in frames as large as can be, cost with rows whose sizes add up to `rowsSize`. */
  bound(length: number, rowsSize: number): Cost {
    const full = Math.floor(length / FRAME_SIZE);
    const stored = full * this.codec.bound(FRAME_SIZE) + this.codec.bound(length % FRAME_SIZE);
    return { stored, index: (full + 1) * FRAME_RECORD_SIZE + listingBound(rowsSize) };
  }

  boundOf(run: Run): Cost {
    return this.bound(
      run.length,
      run.rows.reduce((sum, row) => sum + rowSize(row), 0),
    );
  }

  /** The same for a folder and those above it, as a new volume repeats them. */
  boundOfChain(folder: Folder | undefined): Cost {
    return folder ? this.bound(folder.chainLength, folder.chainRowSize) : FREE;
  }

  /** What they do cost. */
  async costOfChain(folder: Folder | undefined): Promise<Cost> {
    if (!folder) return FREE;
    if (this.lastChain?.folder !== folder) {
      let cost = FREE;
      for await (const frame of this.framesOf(chainOf(folder))) cost = plus(cost, costOf(frame));
      this.lastChain = { folder, cost };
    }
    return this.lastChain.cost;
  }

  /** `data` must stay as it is until the frame is released. */
  async encode(data: Uint8Array, rows: readonly EncodedRow[], urgent = false): Promise<ReadyFrame> {
    throwIfAborted(this.signal);
    const scratch = this.buffers.take();
    const [bytes, listing] = await Promise.all([
      data.length === 0 ? NO_BYTES : this.codec.encode(data, scratch, urgent),
      encodeListing(rows),
    ]);
    const release = (): void => this.buffers.give(scratch);
    return { bytes, listing, storedSize: bytes.length, size: data.length, crc: crc32(bytes), release };
  }

  /** Reads the frame of a run that starts at `position`, and starts to compress it. */
  start(run: Run, position: number, most = FRAME_SIZE, urgent = false): Promise<ReadyFrame> {
    const buffer = this.buffers.take();
    const length = Math.min(most, run.length - position);
    run.read(buffer, 0, length, position);
    const encoding = this.encode(buffer.subarray(0, length), position === 0 ? run.rows : [], urgent);
    return later(
      encoding.then((frame) => ({
        ...frame,
        release: () => {
          frame.release();
          this.buffers.give(buffer);
        },
      })),
    );
  }

  /** A run's frames in order, made ahead on all threads. Each is released when the next is asked for. */
  async *framesOf(run: Run): AsyncGenerator<ReadyFrame, void, void> {
    const underWay: Promise<ReadyFrame>[] = [];
    try {
      for (let position = 0, count = frameCount(run); count > 0 || underWay.length > 0;) {
        for (; count > 0 && underWay.length < this.window; count--, position += FRAME_SIZE) {
          await run.prepare?.(position + FRAME_SIZE, position, true);
          underWay.push(this.start(run, position));
        }
        const frame = await underWay[0];
        if (frame) yield frame;
        frame?.release();
        void underWay.shift();
      }
    } finally {
      for (const frame of underWay) this.discard(frame);
    }
  }

  discard(frame: Promise<ReadyFrame>): void {
    void later(frame.then((ready) => ready.release()));
  }
}

export function frameCount(run: Run): number {
  return Math.max(1, Math.ceil(run.length / FRAME_SIZE));
}
