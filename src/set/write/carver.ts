// Makes pieces that fill a volume although their data compresses. A piece's header states its length, so it is made
// last: the data is compressed ahead without a pause, and its frames are held until the volume's room is used up.
import { BLOCK } from "../../format/tar/layout.js";
import type { Cutter } from "./cutter.js";
import { type Cost, costOf, type FrameMaker, FREE, plus, type ReadyFrame } from "./frames.js";
import { CAUTION, NEGLIGIBLE_SHARE, type Volumes } from "./volumes.js";

/** The most room that a carver can fill at once. */
export const MOST_CARVED = 32 << 20;
/** The header is worked out anew for each frame, and that of a sparse piece grows with it. */
const MOST_FRAMES = 256;

/** A stretch of the file's data, on its way to be a frame. */
interface Stretch {
  readonly start: number;
  readonly end: number;
  readonly frame: Promise<ReadyFrame>;
}

export class Carver {
  private readonly ahead: Stretch[] = [];
  private held: ReadyFrame[] = [];
  private cost: Cost = FREE;
  /** Where the data of the held frames ends. */
  private end = 0;

  /**
   * The cutter must stand at a whole block, and `hold` be as large as the room that is to be filled. Call `close` at
   * the end.
   */
  constructor(
    private readonly cutter: Cutter,
    private readonly volumes: Volumes,
    private readonly maker: FrameMaker,
    private readonly hold: Buffer,
    readonly frameSize: number,
  ) {}

  /** Adds the next piece to the volume in hand, and says whether any would fit. */
  async carve(onFrame: (bytes: number) => void): Promise<boolean> {
    const { cutter, volumes, maker } = this;
    [this.held, this.cost, this.end] = [[], FREE, cutter.position];
    await this.gather();
    if (this.held.length === 0) return false;
    const piece = cutter.cut(this.end - cutter.position);
    for await (const frame of maker.framesOf(piece.member.head())) await volumes.append(frame);
    for (const frame of this.held) {
      await volumes.append(frame);
      onFrame(frame.size);
    }
    cutter.accept(piece);
    return true;
  }

  close(): void {
    for (const { frame } of this.ahead.splice(0)) this.maker.discard(frame);
  }

  private async gather(): Promise<void> {
    while (this.end < this.cutter.data.length && this.held.length < MOST_FRAMES) {
      const frame = await this.nextFrame();
      if (!this.take(frame)) return this.fillUp(frame);
    }
  }

  /** The frame from `end` to the end of its stretch. It stays ahead until `end` has passed it. */
  private async nextFrame(): Promise<ReadyFrame> {
    const { ahead, maker, end } = this;
    const { data } = this.cutter;
    for (let first = ahead[0]; first && first.start < end; first = ahead[0]) {
      maker.discard(first.frame);
      if (first.end > end) ahead[0] = this.begin(end, first.end, true);
      else ahead.shift();
    }
    for (let start = ahead.at(-1)?.end ?? end; ahead.length < maker.window && start < data.length;) {
      // On a grid, so that where files are cut does not depend on how far the threads are ahead.
      const stop = Math.min(data.length, start - (start % this.frameSize) + this.frameSize);
      await data.prepare?.(stop, end, false);
      ahead.push(this.begin(start, stop, false));
      start = stop;
    }
    const [next] = ahead;
    if (!next) throw new Error("a frame was asked for beyond the end of a file");
    return next.frame;
  }

  private begin(start: number, end: number, urgent: boolean): Stretch {
    return { start, end, frame: this.maker.start(this.cutter.data, start, end - start, urgent) };
  }

  /** Takes what fits of the data of a frame that is too large. */
  private async fillUp(tooLarge: ReadyFrame): Promise<void> {
    const negligible = this.hold.length * NEGLIGIBLE_SHARE;
    const limit = this.end + tooLarge.size - BLOCK;
    let [rate, most] = [tooLarge.storedSize / tooLarge.size, Infinity];
    for (let room = this.roomAfter(FREE, BLOCK); room > negligible; room = this.roomAfter(FREE, BLOCK)) {
      const size = Math.min(most, limit - this.end, (CAUTION * room) / rate);
      if (size < BLOCK) return;
      const frame = await this.begin(this.end, this.end + BLOCK * Math.floor(size / BLOCK), true).frame;
      if (!this.take(frame)) [rate, most] = [frame.storedSize / frame.size, frame.size / 2];
      frame.release();
    }
  }

  /** Holds a copy of the frame, if the piece still fits with it. */
  private take(frame: ReadyFrame): boolean {
    if (this.roomAfter(costOf(frame), frame.size) < 0) return false;
    const bytes = this.hold.subarray(this.cost.stored, this.cost.stored + frame.storedSize);
    bytes.set(frame.bytes);
    this.held.push({ ...frame, bytes, release: () => undefined });
    this.cost = plus(this.cost, costOf(frame));
    this.end += frame.size;
    return true;
  }

  /** The volume's room after the piece, if that had `size` more bytes of data at this cost. */
  private roomAfter(cost: Cost, size: number): number {
    const { member } = this.cutter.cut(this.end + size - this.cutter.position);
    return this.volumes.roomAfter(plus(plus(this.cost, cost), this.maker.boundOf(member.head())));
  }
}
