// A member that is being read, and the ways to take its content.
import { constants } from "node:buffer";
import type { FileHandle } from "node:fs/promises";
import { Readable } from "node:stream";
import type { DataBlock } from "../archive/reader.js";
import type { Member } from "../format/codec.js";
import { ArchiveError, type ErrorCode } from "../format/error.js";
import { type Awaitable, keepMemory } from "../format/stream.js";
import { toDescriptor } from "./arguments.js";
import { Description, type EntryInfo } from "./entry.js";
import { contentSize, type Reading } from "./reading.js";
import { writeToDescriptor } from "./write-to.js";

/** A member of an archive that is being read. Its content can be taken once, before the loop moves on. */
export interface ArchiveEntry extends EntryInfo {
  /** The whole content, with zeros for holes. */
  bytes(): Promise<Buffer>;
  /** The whole content as text, by default from UTF-8. */
  text(encoding?: BufferEncoding): Promise<string>;
  /** The content as a Node stream, with zeros for holes. */
  stream(): Readable;
  /** The content without its holes, at rising offsets, and not copied. A block is never overwritten. */
  blocks(): AsyncIterableIterator<{ offset: number; data: Uint8Array }>;
  /** Writes the content where the descriptor stands, and leaves it open. At the end of a file, holes stay holes. */
  writeTo(target: number | FileHandle): Promise<void>;
  /** Passes over what is left of the content, by seeking where the source can. Moving on does the same. */
  skip(): Promise<void>;
}

/** Where the reading of an archive stands. */
export interface Cursor {
  readonly reading: Reading;
  /** The member whose content can be had. */
  member: Member | undefined;
  /** Settles when the last call that takes a whole content is done. */
  wholeRead: Promise<unknown> | undefined;
}

const ZEROS_AT_ONCE = 1 << 18;

export class ReadEntry extends Description implements ArchiveEntry {
  readonly #member: Member;
  readonly #cursor: Cursor;
  #isTaken = false;

  constructor(member: Member, cursor: Cursor) {
    super(member.entry, contentSize(member));
    this.#member = member;
    this.#cursor = cursor;
  }

  bytes(): Promise<Buffer> {
    return this.#takeWhole(() => this.#collect(constants.MAX_LENGTH));
  }

  text(encoding: BufferEncoding = "utf8"): Promise<string> {
    return this.#takeWhole(async () => {
      if (!Buffer.isEncoding(encoding)) throw this.#error("BALE_INVALID_ARGUMENT", "there is no such encoding");
      return (await this.#collect(constants.MAX_STRING_LENGTH)).toString(encoding);
    });
  }

  stream(): Readable {
    return Readable.from(this.#filled(), { objectMode: false });
  }

  async *blocks(): AsyncGenerator<DataBlock> {
    await this.#call(() => this.#take());
    // Whoever has had all the data may have moved on, so the reader is asked again only if it has a checksum to check.
    for (let left = this.#member.dataSize; left > 0 || this.#member.dataCheck;) {
      const block = await this.#nextBlock();
      if (!block) return;
      left -= block.data.length;
      yield block;
    }
  }

  writeTo(target: number | FileHandle): Promise<void> {
    return this.#takeWhole(() => {
      const fd = toDescriptor(target);
      if (fd === undefined) throw this.#error("BALE_INVALID_ARGUMENT", "writeTo takes an open descriptor");
      return writeToDescriptor(this.#cursor.reading, this, fd);
    });
  }

  skip(): Promise<void> {
    const cursor = this.#cursor;
    return cursor.reading.lifetime.run(() => {
      if (cursor.member !== this.#member) return undefined;
      cursor.member = undefined;
      return cursor.reading.reader.skip();
    });
  }

  #error(code: ErrorCode, reason: string, cause?: unknown): ArchiveError {
    return new ArchiveError(code, reason, { path: this.path, offset: this.#member.offset, severity: "retry", cause });
  }

  #call<T>(work: () => Awaitable<T>): Promise<T> {
    return this.#cursor.reading.lifetime.run(() => {
      if (this.#cursor.member === this.#member) return work();
      throw this.#error("BALE_INVALID_ARGUMENT", "the archive has moved past its content");
    });
  }

  #take(): void {
    if (this.#isTaken) throw this.#error("BALE_INVALID_ARGUMENT", "its content has been taken already");
    this.#isTaken = true;
  }

  async #takeWhole<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#call(() => {
      this.#take();
      return work();
    });
    this.#cursor.wholeRead = result.catch(() => undefined);
    return await result;
  }

  #nextBlock(): Promise<DataBlock | undefined> {
    return this.#call(async () => {
      const { reader, lifetime } = this.#cursor.reading;
      await lifetime.breathe();
      const block = await reader.read();
      if (block) keepMemory(block.data);
      return block;
    });
  }

  async #collect(most: number): Promise<Buffer> {
    const { reader, lifetime } = this.#cursor.reading;
    const bytes = this.#allocate(most);
    for (let block = await reader.read(); block; block = await reader.read()) {
      bytes.set(block.data, block.offset);
      await lifetime.breathe();
    }
    return bytes;
  }

  /** The system lends zeroed memory only once it is written, so a size that is a lie costs nothing. */
  #allocate(most: number): Buffer {
    let cause;
    try {
      if (this.size <= most) return Buffer.alloc(this.size);
    } catch (error) {
      cause = error;
    }
    this.#isTaken = false;
    throw this.#error("BALE_LIMIT", `its ${this.size} bytes do not fit in memory: use stream() or writeTo()`, cause);
  }

  async *#filled(): AsyncGenerator<Uint8Array> {
    let position = 0;
    for await (const { offset, data } of this.blocks()) {
      if (offset > position) yield* this.#zeros(offset - position);
      position = offset + data.length;
      yield data;
    }
    yield* this.#zeros(this.size - position);
  }

  async *#zeros(length: number): AsyncGenerator<Uint8Array> {
    for (let left = length; left > 0; left -= ZEROS_AT_ONCE) {
      await this.#cursor.reading.lifetime.breathe();
      yield Buffer.alloc(Math.min(left, ZEROS_AT_ONCE));
    }
  }
}
