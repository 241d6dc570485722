import { copyBytes } from "../../format/bytes.js";
import { encodeTrailer, trailerSize } from "../layout/trailer.js";
import { encodeIndex, type FrameRecord, type SetFacts, type VolumeHeader } from "../layout/volume-index.js";
import { type Cost, costOf, type FrameMaker, FREE, plus, type ReadyFrame } from "./frames.js";
import { chainOf, END_MARKER, type Folder } from "./member.js";

/** A volume with less than this share of it to spare is full enough. */
export const NEGLIGIBLE_SHARE = 0.002;
/** Part of a frame compresses a little worse than the whole did. */
export const CAUTION = 0.97;

/** The file of one volume. */
export interface VolumeFile {
  /** The most that may be written to it. */
  readonly capacity: number;
  write(bytes: Uint8Array): Promise<void>;
  /** Hands the finished file over. It may still be on its way to the store when this returns. */
  finish(index: Buffer): Promise<void>;
}

/** Where volumes go. */
export interface Outlet {
  readonly facts: SetFacts;
  readonly layer: number;
  /** The number of the first volume to write. */
  readonly firstNumber: number;
  /** The capacity of a volume, unless a quota makes it less. */
  readonly capacity: number;
  /** Opens a volume whose capacity is at least `needed`. */
  open(number: number, needed: number): Promise<VolumeFile>;
}

/** Writes frames into one volume after another, and knows to the byte how large the one in hand would be. */
export class Volumes {
  private records: FrameRecord[] = [];
  private used = FREE;

  private constructor(
    private readonly outlet: Outlet,
    private readonly maker: FrameMaker,
    private readonly endFrame: ReadyFrame,
    /** What an empty volume costs. */
    private readonly overhead: Cost,
    public number: number,
    private file: VolumeFile,
  ) {}

  static async start(outlet: Outlet, maker: FrameMaker): Promise<Volumes> {
    const made = await maker.encode(END_MARKER, []);
    const endFrame = { ...made, bytes: copyBytes(made.bytes) };
    made.release();
    const longestHeader = encodeIndex(headerOf(outlet, 999_999_999, false), []);
    const overhead = plus(costOf(endFrame), { stored: 0, index: longestHeader.length });
    return new Volumes(outlet, maker, endFrame, overhead, outlet.firstNumber, await outlet.open(outlet.firstNumber, 0));
  }

  /** The bytes that the volume in hand would have to spare after this. Negative, if it does not fit. */
  roomAfter(cost: Cost): number {
    return this.file.capacity - this.sizeWith(plus(this.used, cost));
  }

  /** The same for a new volume. */
  roomAlone(cost: Cost): number {
    return this.outlet.capacity - this.sizeWith(cost);
  }

  async append(frame: ReadyFrame): Promise<void> {
    // The last line of defence for the one promise that matters most.
    if (this.roomAfter(costOf(frame)) < 0) throw new Error("a frame was placed in a volume that has no room for it");
    this.used = plus(this.used, costOf(frame));
    await this.write(frame);
  }

  /** Ends the volume in hand, and starts one with `parent` and the folders above it, and room for `needed` in all. */
  async next(parent: Folder | undefined, needed: Cost): Promise<void> {
    await this.end(false);
    this.file = await this.outlet.open(++this.number, this.sizeWith(needed));
    if (parent) for await (const frame of this.maker.framesOf(chainOf(parent))) await this.append(frame);
  }

  finish(): Promise<void> {
    return this.end(true);
  }

  private sizeWith(cost: Cost): number {
    const { overhead } = this;
    return cost.stored + overhead.stored + trailerSize(this.outlet.facts.compression, cost.index + overhead.index);
  }

  private async write({ bytes, storedSize, size, crc, listing }: ReadyFrame): Promise<void> {
    // A small buffer shares its memory with others, which must not be kept alive.
    this.records.push({ storedSize, size, crc, listing: copyBytes(listing) });
    if (bytes.length > 0) await this.file.write(bytes);
  }

  private async end(last: boolean): Promise<void> {
    await this.write(this.endFrame);
    const header = headerOf(this.outlet, this.number, last);
    const index = encodeIndex(header, this.records);
    await this.file.write(encodeTrailer(header, index, this.used.stored + this.endFrame.storedSize));
    // It is kept until the end, so it must not keep the memory that it shares with other small buffers.
    await this.file.finish(Buffer.from(copyBytes(index).buffer));
    this.records = [];
    this.used = FREE;
  }
}

function headerOf({ facts, layer }: Outlet, number: number, last: boolean): VolumeHeader {
  return { ...facts, number, last, layer };
}
