import { paddingFor } from "../format/bytes.js";
import type { Content, FormatEncoder, MemberLayout } from "../format/codec.js";
import type { Entry } from "../format/entry.js";
import { ArchiveError } from "../format/error.js";
import { type Awaitable, type ByteSink, later } from "../format/stream.js";

const CHUNK_SIZE = 1 << 20;

export interface WriterOptions {
  /** The archive is padded to a multiple of this, and so is every write to the sink. */
  recordSize?: number;
  /** About how many bytes go to the sink at once. */
  chunkSize?: number;
  /** The offset of the first byte written, when adding to an archive. */
  position?: number;
}

/**
 * Writes members as uncompressed bytes. It fills one buffer while the sink takes another, so a call returns a promise
 * only when a buffer is full. One call at a time.
 */
export class ArchiveWriter {
  private buffer: Uint8Array;
  private spare: Uint8Array;
  private used = 0;
  private flushed: number;
  private writing: Awaitable<void> = undefined;

  constructor(
    private readonly sink: ByteSink,
    readonly encoder: FormatEncoder,
    private readonly options: WriterOptions = {},
  ) {
    const { recordSize = 1, chunkSize = CHUNK_SIZE } = options;
    const size = Math.max(1, Math.floor(chunkSize / recordSize)) * recordSize;
    this.buffer = Buffer.allocUnsafeSlow(size);
    this.spare = Buffer.allocUnsafeSlow(size);
    this.flushed = options.position ?? 0;
  }

  /** How many bytes of the archive are made. */
  get position(): number {
    return this.flushed + this.used;
  }

  /** Adds a member whose data can be read on demand. If the format refuses the entry, nothing is written. */
  add(entry: Entry, content?: Content): Awaitable<void> {
    return this.addEncoded(this.encoder.encode(entry, content), content);
  }

  addEncoded(layout: MemberLayout, content?: Content): Awaitable<void> {
    const { header, dataSize, padding } = layout;
    if (dataSize > 0 && !content) throw new ArchiveError("BALE_SIZE_MISMATCH", "an entry with a size has no content");
    const dataStart = this.used + header.length;
    const end = dataStart + dataSize + padding;
    if (end >= this.buffer.length) return this.addInParts(layout, content);
    this.buffer.set(header, this.used);
    if (dataSize > 0) content?.read(this.buffer, dataStart, dataSize, 0);
    this.buffer.fill(0, end - padding, end);
    this.used = end;
  }

  /** Adds bytes as they are: a header, data that arrives as a stream, or members copied from another archive. */
  write(bytes: Uint8Array): Promise<void> {
    return this.produce(bytes.length, (at, count, done) => this.buffer.set(bytes.subarray(done, done + count), at));
  }

  writeZeros(length: number): Promise<void> {
    return this.produce(length, (at, count) => this.buffer.fill(0, at, at + count));
  }

  /** Ends the archive and closes the sink. */
  async close(): Promise<void> {
    await this.write(this.encoder.trailer());
    await this.writeZeros(paddingFor(this.position, this.options.recordSize ?? 1));
    if (this.used > 0) await this.flush();
    await this.writing;
    await this.sink.close();
  }

  async abort(): Promise<void> {
    await this.sink.abort();
  }

  private async addInParts({ header, dataSize, padding }: MemberLayout, content?: Content): Promise<void> {
    await this.write(header);
    await this.produce(dataSize, (at, count, done) => content?.read(this.buffer, at, count, done));
    await this.writeZeros(padding);
  }

  private async produce(length: number, put: (at: number, count: number, done: number) => void): Promise<void> {
    for (let done = 0; done < length;) {
      const count = Math.min(length - done, this.buffer.length - this.used);
      put(this.used, count, done);
      this.used += count;
      done += count;
      if (this.used === this.buffer.length) await this.flush();
    }
  }

  private async flush(): Promise<void> {
    await this.writing;
    const full = this.buffer.subarray(0, this.used);
    [this.buffer, this.spare] = [this.spare, this.buffer];
    this.flushed += this.used;
    this.used = 0;
    this.writing = this.sink.write(full);
    // A failure is thrown by the next flush; until then it must not count as unhandled.
    if (this.writing instanceof Promise) void later(this.writing);
  }
}
