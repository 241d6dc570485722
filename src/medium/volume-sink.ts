// Writes one tar stream to a series of volumes, in the way that GNU tar reads with --multi-volume.
import { concatBytes, copyBytes, NO_BYTES } from "../format/bytes.js";
import type { MemberLayout } from "../format/codec.js";
import type { Entry } from "../format/entry.js";
import { ArchiveError } from "../format/error.js";
import type { ByteSink } from "../format/stream.js";
import { BLOCK } from "../format/tar/layout.js";
import { type Continuation, formatFiller } from "../format/tar/volume-headers.js";
import type { Drive } from "./drive.js";
import { closeQuietly, type Meter } from "./records.js";

export interface VolumeSinkOptions {
  recordSize: number;
  /** The bytes that a volume takes, rounded up to whole records. Without it, as many as the medium does. */
  length?: number;
  /** How many bytes the first volume holds already, and where in the archive the first byte written belongs. */
  used?: number;
  position?: number;
  /** Is called once the full volume is closed. */
  nextVolume(): Promise<Drive>;
  /** The headers that the new volume starts with. */
  startVolume(continuation: Continuation | undefined): Uint8Array;
  meter?: Meter;
}

/** Where a member lies in the stream. */
interface Span {
  readonly name: string;
  start: number;
  readonly headerSize: number;
  readonly dataSize: number;
  /** With holes, which is how continuation headers count. */
  readonly fullSize: number;
  readonly isSparse: boolean;
  /** Only if there are several. */
  readonly firstHeader: Uint8Array | undefined;
}

export class VolumeSink implements ByteSink {
  /** The last write. */
  writing: Promise<void> | undefined;

  private readonly record: Uint8Array;
  private readonly capacity: number;
  private used = 0;
  /** The bytes on the volume in hand, and how many of them are its own headers. */
  private written: number;
  private leadSize = 0;
  private isFull = false;

  /**
   * What goes before further input: the rest of the volume's own headers, then filler and what a full medium refused.
   */
  private lead = NO_BYTES;
  private backlog = NO_BYTES;
  /** Counts the stream with its fillers, which `shift` counts alone. */
  private position: number;
  private shift = 0;
  /** The members that were announced, and how many of them the stream has reached. */
  private readonly spans: Span[] = [];
  private reached = 0;

  constructor(
    private drive: Drive,
    private readonly options: VolumeSinkOptions,
  ) {
    const { recordSize, length = Infinity } = options;
    this.record = new Uint8Array(recordSize);
    this.capacity = Math.ceil(length / recordSize) * recordSize;
    this.written = options.used ?? 0;
    this.position = options.position ?? 0;
  }

  /** Call it before a member's bytes are written. `start` is their offset in the archive. */
  announce(start: number, entry: Entry, { header, dataSize }: MemberLayout): void {
    this.spans.push({
      name: entry.type === "directory" ? entry.path.replace(/\/$/, "") : entry.path,
      start,
      headerSize: header.length,
      dataSize,
      fullSize: entry.extents ? entry.size : dataSize,
      isSparse: entry.extents !== undefined,
      firstHeader: header.length > BLOCK || entry.extents ? copyBytes(header.subarray(0, BLOCK)) : undefined,
    });
  }

  write(bytes: Uint8Array): Promise<void> {
    return (this.writing = this.take(bytes));
  }

  private async take(bytes: Uint8Array): Promise<void> {
    for (let rest = bytes; rest.length + this.backlog.length > 0;) {
      if (this.isFull || this.written >= this.capacity) await this.changeVolume();
      if (this.lead.length > 0) this.lead = this.lead.subarray(this.fill(this.lead));
      else if (this.backlog.length > 0) this.backlog = this.backlog.subarray(this.fillFromStream(this.backlog));
      else rest = rest.subarray(this.fillFromStream(rest.subarray(0, this.approachMember())));
      if (this.used === this.record.length) await this.flush();
    }
  }

  async close(): Promise<void> {
    while (this.used > 0) await this.write(new Uint8Array(this.record.length - this.used));
    await this.drive.close();
  }

  abort(): Promise<void> {
    return closeQuietly(this.drive);
  }

  /** How far it is to the next member. At one, sees to it that its headers all get onto one volume. */
  private approachMember(): number {
    const span = this.spans[this.reached];
    const distance = span ? span.start + this.shift - this.position : Infinity;
    if (!span || distance > 0) return distance;
    const taken = this.written + this.used;
    const room = this.capacity - taken;
    // GNU tar cannot tell where a sparse file stands until some of its data has come.
    const needed = span.headerSize + (span.isSparse && span.dataSize > 0 ? BLOCK : 0);
    if (span.firstHeader && room < needed && taken > this.leadSize) {
      this.backlog = formatFiller(span.firstHeader, room);
      this.shift += room;
    }
    span.start += this.shift;
    this.reached++;
    return 0;
  }

  private fill(bytes: Uint8Array): number {
    const part = bytes.subarray(0, this.record.length - this.used);
    this.record.set(part, this.used);
    this.used += part.length;
    return part.length;
  }

  private fillFromStream(bytes: Uint8Array): number {
    const count = this.fill(bytes);
    this.position += count;
    return count;
  }

  private async flush(): Promise<void> {
    const { record, options } = this;
    await options.meter?.before();
    const count = await this.drive.write(record, true);
    options.meter?.count(count);
    const refused = record.subarray(Math.max(count, this.leadSize - this.written));
    this.written += count;
    this.used = 0;
    this.isFull = count < record.length;
    if (this.isFull) this.backlog = concatBytes([refused, this.backlog]);
    this.position -= refused.length;
    const passed = this.spanIndexAt(this.position);
    if (passed > 0 && 2 * passed >= this.spans.length) this.reached -= this.spans.splice(0, passed).length;
  }

  private spanIndexAt(position: number): number {
    return this.spans.findLastIndex((span, i) => i < this.reached && span.start < position);
  }

  private async changeVolume(): Promise<void> {
    // GNU tar counts the record that does not fit towards its checkpoints too.
    if (!this.isFull) await this.options.meter?.before();
    await this.drive.close();
    this.drive = await this.options.nextVolume();
    this.lead = this.options.startVolume(this.continuation());
    this.leadSize = this.lead.length;
    this.written = 0;
    this.isFull = false;
    if (this.leadSize < this.capacity) return;
    throw new ArchiveError("BALE_DOES_NOT_FIT", "a volume has no room for more than its own headers");
  }

  private continuation(): Continuation | undefined {
    const span = this.spans[this.spanIndexAt(this.position)];
    if (!span) return undefined;
    const { name, fullSize, dataSize } = span;
    const done = this.position - span.start - span.headerSize;
    // A sparse file's map counts as its data, of which none has come yet.
    if (done < 0) return span.isSparse ? { name, offset: 0, left: fullSize } : undefined;
    return done < dataSize ? { name, offset: fullSize - dataSize + done, left: dataSize - done } : undefined;
  }
}
