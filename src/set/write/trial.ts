// Finds out what a member costs by compressing it, before it is given a volume. What was compressed is kept, so that
// the answer still holds if the file changes. What did not compress is read again, since that cannot get any worse.
import { copyBytes } from "../../format/bytes.js";
import { later } from "../../format/stream.js";
import { FRAME_SIZE } from "../layout/volume-index.js";
import { type Cost, costOf, type FrameMaker, FREE, plus, type ReadyFrame } from "./frames.js";
import type { Run } from "./member.js";
import { Stash } from "./stash.js";
import type { Volumes } from "./volumes.js";

export class Trial {
  /** The most that the run will cost. */
  cost = FREE;
  private readonly frames: (() => Promise<ReadyFrame>)[] = [];
  private readonly stash: Stash;

  constructor(
    private readonly maker: FrameMaker,
    scratchFolder: string | undefined,
  ) {
    this.stash = new Stash(scratchFolder);
  }

  /** Gives up, and says so, as soon as the cost is one that is not `allowed`. */
  async measure(run: Run, allowed: (cost: Cost) => boolean): Promise<boolean> {
    const { maker } = this;
    for await (const frame of maker.framesOf(run)) {
      const position = this.frames.length * FRAME_SIZE;
      const isStored = frame.storedSize >= frame.size && frame.size > 0;
      this.cost = plus(this.cost, costOf(isStored ? { ...frame, storedSize: maker.codec.bound(frame.size) } : frame));
      if (!allowed(this.cost)) return false;
      this.frames.push(isStored ? () => maker.start(run, position) : await this.keep(frame));
    }
    return true;
  }

  /** Writes the run that was measured. */
  async writeTo(volumes: Volumes, onFrame: (bytes: number) => void): Promise<void> {
    const underWay: Promise<ReadyFrame>[] = [];
    const writeOldest = async (): Promise<void> => {
      const frame = await underWay.shift();
      if (!frame) return;
      await volumes.append(frame);
      frame.release();
      onFrame(frame.size);
    };
    try {
      for (const make of this.frames) if (underWay.push(later(make())) >= this.maker.window) await writeOldest();
      while (underWay.length > 0) await writeOldest();
    } finally {
      // The scratch file must not be closed under a read.
      await Promise.allSettled(underWay);
    }
  }

  close(): void {
    this.stash.close();
  }

  private async keep({ bytes, storedSize, size, crc, listing }: ReadyFrame): Promise<() => Promise<ReadyFrame>> {
    const record = { storedSize, size, crc, listing: copyBytes(listing) };
    const get = await this.stash.put(bytes);
    return async () => {
      const buffer = this.maker.buffers.take();
      return { ...record, bytes: await get(buffer), release: () => this.maker.buffers.give(buffer) };
    };
  }
}
