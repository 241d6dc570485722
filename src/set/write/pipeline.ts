// Keeps every core compressing while volumes are filled in order. Small members are gathered in batches, each
// compressed as one frame before it is known which volume that goes in. Only the batch that crosses the end of a volume
// is compressed again, in parts.
import { later } from "../../format/stream.js";
import { rowSize } from "../layout/listing.js";
import type { EncodedRow } from "../layout/rows.js";
import { FRAME_SIZE } from "../layout/volume-index.js";
import { type Cost, costOf, frameCount, type FrameMaker, FREE, plus, type ReadyFrame } from "./frames.js";
import type { Folder, Run, SingleRun } from "./member.js";
import { CAUTION, NEGLIGIBLE_SHARE, type Volumes } from "./volumes.js";

/** Where a file with several names was last stored: in which volume, once that is known. */
export interface Placement {
  volume: number | undefined;
}

interface Slot {
  readonly row: EncodedRow;
  /** Where it lies in the batch's buffer. */
  readonly start: number;
  readonly end: number;
  readonly parent: Folder | undefined;
  readonly placement: Placement | undefined;
  /** Whether it must go in the volume that was in hand when it was added. */
  isPinned: boolean;
}

interface Pending {
  readonly bound: Cost;
  readonly frame: Promise<ReadyFrame>;
  /** Absent for a frame that is sure to fit in the volume in hand. */
  readonly batch?: { readonly buffer: Buffer; readonly slots: readonly Slot[] };
}

export class Pipeline {
  /** The most tar data in a batch: so little that any batch fits a volume. */
  readonly batchSize: number;
  private readonly negligible: number;
  private readonly pending: Pending[] = [];
  private buffer: Buffer;
  private slots: Slot[] = [];
  private length = 0;
  private rowsSize = 0;

  constructor(
    private readonly volumes: Volumes,
    private readonly maker: FrameMaker,
    capacity: number,
  ) {
    this.batchSize = Math.min(FRAME_SIZE, Math.floor(capacity / 2));
    this.negligible = capacity * NEGLIGIBLE_SHARE;
    this.buffer = maker.buffers.take();
  }

  /** Whether the batch in hand must be submitted before the run can be added. */
  isFullFor(run: Run): boolean {
    return this.slots.length > 0 && Math.max(this.length + run.length, this.rowsSize) > this.batchSize;
  }

  /** Adds a run that is sure to fit in a new volume, after its parents. */
  add(run: SingleRun, parent: Folder | undefined, placement?: Placement): void {
    const [row] = run.rows;
    const start = this.length;
    run.read(this.buffer, start, run.length, 0);
    this.length += run.length;
    this.rowsSize += rowSize(row);
    this.slots.push({ row, start, end: this.length, parent, placement, isPinned: false });
  }

  /** Keeps the run that was added last, which must have been one that `surelyFits`, in the volume in hand. */
  pin(): void {
    const last = this.slots.at(-1);
    if (last) last.isPinned = true;
  }

  /** Whether all that was added, and then this, will fit in the volume in hand however badly it compresses. */
  surelyFits(cost: Cost): boolean {
    const open = this.slots.length > 0 ? this.maker.bound(this.length, this.rowsSize) : FREE;
    return this.volumes.roomAfter(this.pending.reduce((sum, { bound }) => plus(sum, bound), plus(open, cost))) >= 0;
  }

  /** Starts to compress the batch in hand. */
  async submit(): Promise<void> {
    if (this.slots.length === 0) return;
    const batch = { buffer: this.buffer, slots: this.slots };
    const bound = this.maker.bound(this.length, this.rowsSize);
    [this.buffer, this.slots, this.length, this.rowsSize] = [this.maker.buffers.take(), [], 0, 0];
    await this.enqueue({ bound, frame: later(this.encode(batch.buffer, batch.slots, false)), batch });
  }

  /** Adds a run of any length that `surelyFits`. */
  async stream(run: Run, onFrame: (bytes: number) => void): Promise<void> {
    await this.submit();
    for (let i = 0, position = 0; i < frameCount(run); i++, position += FRAME_SIZE) {
      const length = Math.min(FRAME_SIZE, run.length - position);
      await run.prepare?.(position + length, position, false);
      const { stored, index } = this.maker.bound(length, 0);
      const bound = { stored, index: i === 0 ? this.maker.boundOf(run).index : index };
      await this.enqueue({ bound, frame: this.maker.start(run, position) });
      onFrame(length);
    }
  }

  /** Puts the oldest frame that is under way in its volume, and says whether there was one. */
  async advance(): Promise<boolean> {
    const [oldest] = this.pending;
    if (!oldest) return false;
    const frame = await oldest.frame;
    if (oldest.batch) await this.placeBatch(frame, oldest.batch.buffer, oldest.batch.slots);
    else await this.append(frame, []);
    void this.pending.shift();
    return true;
  }

  /** Writes all that was added, so that the volumes' figures are exact. */
  async drain(): Promise<void> {
    await this.submit();
    while (await this.advance());
  }

  private async enqueue(pending: Pending): Promise<void> {
    this.pending.push(pending);
    if (this.pending.length >= this.maker.window) await this.advance();
  }

  private encode(buffer: Buffer, slots: readonly Slot[], urgent: boolean): Promise<ReadyFrame> {
    const rows = slots.map((slot) => slot.row);
    return this.maker.encode(buffer.subarray(slots[0]?.start, slots.at(-1)?.end), rows, urgent);
  }

  private async append(frame: ReadyFrame, slots: readonly Slot[]): Promise<void> {
    await this.volumes.append(frame);
    frame.release();
    for (const { placement } of slots) if (placement) placement.volume = this.volumes.number;
  }

  private async placeBatch(whole: ReadyFrame, buffer: Buffer, all: readonly Slot[]): Promise<void> {
    let [frame, slots] = [whole, all];
    while (this.volumes.roomAfter(costOf(frame)) < 0) {
      frame.release();
      const pinned = slots.slice(0, slots.findLastIndex((slot) => slot.isPinned) + 1);
      if (pinned.length > 0) await this.append(await this.encode(buffer, pinned, true), pinned);
      slots = await this.fillUp(buffer, slots.slice(pinned.length), rateOf(frame, slots));
      const [first] = slots;
      if (!first) break;
      const rest = later(this.encode(buffer, slots, true));
      await this.volumes.next(first.parent, this.boundAlone(first));
      frame = await rest;
    }
    if (slots.length > 0) await this.append(frame, slots);
    this.maker.buffers.give(buffer);
  }

  private boundAlone({ row, start, end, parent }: Slot): Cost {
    return plus(this.maker.boundOfChain(parent), this.maker.bound(end - start, rowSize(row)));
  }

  /**
   * Puts as many of the slots in the volume as fit, and returns the rest. `rate` guesses their cost by their weight.
   */
  private async fillUp(buffer: Buffer, all: readonly Slot[], firstRate: number): Promise<readonly Slot[]> {
    let [slots, rate, most, misses] = [all, firstRate, all.length, 0];
    while (most > 0 && !this.isFullEnough(slots)) {
      const taken = slots.slice(0, Math.min(most, countWithin(slots, (CAUTION * this.volumes.roomAfter(FREE)) / rate)));
      const frame = await this.encode(buffer, taken, true);
      if (this.volumes.roomAfter(costOf(frame)) >= 0) {
        await this.append(frame, taken);
        slots = slots.slice(taken.length);
        [most, misses] = [slots.length, 0];
      } else {
        frame.release();
        rate = rateOf(frame, taken);
        // Guesses fail when compressible and random files are mixed; halving does not.
        most = ++misses > 1 ? Math.floor(taken.length / 2) : taken.length - 1;
      }
    }
    return slots;
  }

  private isFullEnough([first]: readonly Slot[]): boolean {
    const isSureToFit =
      first && this.volumes.roomAfter(this.maker.bound(first.end - first.start, rowSize(first.row))) >= 0;
    return !isSureToFit && this.volumes.roomAfter(FREE) < this.negligible;
  }
}

/** A row counts too, so that even a slot without a member weighs something. */
function weightOf({ start, end, row }: Slot): number {
  return end - start + row.json.length;
}

function rateOf(frame: ReadyFrame, slots: readonly Slot[]): number {
  const { stored, index } = costOf(frame);
  return (stored + index) / slots.reduce((sum, slot) => sum + weightOf(slot), 0);
}

/** How many of the first slots weigh no more than this together; at least one. */
function countWithin(slots: readonly Slot[], weight: number): number {
  let total = 0;
  const count = slots.findIndex((slot) => (total += weightOf(slot)) > weight);
  return count < 0 ? slots.length : Math.max(1, count);
}
