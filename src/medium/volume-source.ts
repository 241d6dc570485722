// Reads a series of volumes as one tar stream, without the headers that the later ones start with.
import { ByteQueue } from "../format/byte-queue.js";
import type { Member } from "../format/codec.js";
import type { ByteSource } from "../format/stream.js";
import { type Continuation, isSameName, readVolumeStart, type VolumeStart } from "../format/tar/volume-headers.js";
import type { Drive } from "./drive.js";
import { recordBuffer } from "./records.js";

/** Why a volume is not the one that comes next. */
export type Mismatch =
  | { kind: "empty" }
  | { kind: "label"; label: string | undefined }
  | { kind: "name"; wanted: Continuation }
  | { kind: "size" | "sequence"; wanted: Continuation; found: Continuation };

export interface VolumeSourceOptions {
  recordSize: number;
  /** Is called once the last volume is closed; with a mismatch, that one was refused and the same is wanted again. */
  nextVolume(mismatch?: Mismatch): Promise<Drive>;
  acceptsLabel?: (label: string | undefined) => boolean;
}

export class VolumeSource implements ByteSource {
  /** Add this to an offset in the stream to get that in the volume in hand. */
  shift = 0;

  private readonly buffer: Uint8Array;
  /** What was read of a new volume beyond its own headers. */
  private ahead = new ByteQueue();
  private position = 0;
  private inHand: { member: Member; dataStart: number } | undefined;

  constructor(
    public drive: Drive,
    private readonly options: VolumeSourceOptions,
  ) {
    this.buffer = recordBuffer(drive, options.recordSize);
  }

  /** Call it for each member, so that a volume which does not continue it can be refused. */
  expect(member: Member, dataStart: number): void {
    this.inHand = { member, dataStart };
  }

  /** There is always more: only the archive's end marker says that no further volume is needed. */
  async read(): Promise<Uint8Array> {
    for (;;) {
      const { ahead, buffer } = this;
      const bytes =
        ahead.available > 0 ? ahead.take(ahead.available) : buffer.subarray(0, await this.drive.read(buffer));
      this.position += bytes.length;
      if (bytes.length > 0) return bytes;
      await this.changeVolume();
    }
  }

  async close(): Promise<void> {
    await this.drive.close();
  }

  private async changeVolume(): Promise<void> {
    let mismatch: Mismatch | undefined;
    do {
      await this.drive.close();
      this.drive = await this.options.nextVolume(mismatch);
      mismatch = this.judge(await this.readStart());
    } while (mismatch);
    this.shift = this.ahead.position - this.position;
  }

  private async readStart(): Promise<VolumeStart> {
    const input = (this.ahead = new ByteQueue());
    const parsing = readVolumeStart(input);
    for (let step = parsing.next(); ; step = parsing.next()) {
      if (step.done) return step.value;
      while (!input.has(step.value) && !input.ended) {
        input.release(step.value);
        const count = await this.drive.read(this.buffer);
        if (count > 0) input.push(this.buffer.subarray(0, count));
        else input.ended = true;
      }
    }
  }

  private judge({ label, continuation: found }: VolumeStart): Mismatch | undefined {
    if (this.ahead.position + this.ahead.available === 0) return { kind: "empty" };
    if (this.options.acceptsLabel?.(label) === false) return { kind: "label", label };
    const wanted = this.wanted();
    // Between members, a file that goes on from its middle means that a volume was left out.
    if (!wanted) return found && found.offset > 0 && !this.mayBeInSparseMap(found) ? this.gap(found) : undefined;
    if (!found || !isSameName(wanted.name, found.name)) return { kind: "name", wanted };
    // Writers count a sparse file's holes and map in several ways.
    if (this.inHand?.member.entry.extents) return undefined;
    if (found.offset + found.left !== wanted.offset + wanted.left) return { kind: "size", wanted, found };
    return found.offset === wanted.offset ? undefined : { kind: "sequence", wanted, found };
  }

  private gap(found: Continuation): Mismatch {
    return { kind: "sequence", wanted: { name: found.name, offset: 0, left: found.offset + found.left }, found };
  }

  /** Whether the stream has gone on beyond the member in hand, into the headers of one that is not yet known. */
  private mayBeInSparseMap(found: Continuation): boolean {
    const { member, dataStart = 0 } = this.inHand ?? {};
    return found.left > 0 && this.position > dataStart + (member ? member.dataSize + member.padding : 0);
  }

  private wanted(): Continuation | undefined {
    if (!this.inHand) return undefined;
    const { member, dataStart } = this.inHand;
    const left = dataStart + member.dataSize - this.position;
    const fullSize = (member.continuesAt ?? 0) + (member.entry.extents ? member.entry.size : member.dataSize);
    return left > 0 ? { name: member.entry.path, offset: fullSize - left, left } : undefined;
  }
}
