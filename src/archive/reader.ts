import { ByteQueue } from "../format/byte-queue.js";
import type { ArchiveEnd, FormatDecoder, Member, Parsing } from "../format/codec.js";
import { decoderFor, type DecoderOptions, HEAD_SIZE } from "../format/detect.js";
import { amend, ArchiveError, isRecoverable } from "../format/error.js";
import type { Awaitable, ByteSource } from "../format/stream.js";

export interface ReaderOptions extends DecoderOptions {
  /** What to call the archive in errors. */
  path?: string;
  /** The decoder to use, or what chooses one from the first bytes. By default, any known format is read. */
  decoder?: FormatDecoder | ((head: Uint8Array) => FormatDecoder);
  /** The offset of the source's first byte, when reading starts inside an archive. */
  position?: number;
}

/** A stretch of a member's content. Its memory may be reused by the reader's next call. */
export interface DataBlock {
  /** Where in the file it belongs: holes lie between blocks. */
  offset: number;
  data: Uint8Array;
}

/** Something to wait for, if the source did not answer at once. */
type Waiting = Promise<void> | undefined;

/**
 * Reads members from uncompressed bytes. Calls return at once while the bytes are at hand, and a promise otherwise.
 * After a `retry` error, `next` goes on with the following member; after a `fatal` one, every call fails with it.
 */
export class ArchiveReader {
  /** Set once `next` has found the end. */
  end: ArchiveEnd | undefined;

  private readonly input: ByteQueue;
  private decoder: FormatDecoder | undefined;
  private fatal: { error: unknown } | undefined;

  /** The member in hand, and how far its data is read. */
  private member: Member | undefined;
  private dataLeft = 0;
  private paddingLeft = 0;
  private toSkip = 0;
  private uncheckedData: Member["dataCheck"];
  private extentIndex = 0;
  private extentLeft = 0;
  private offset = 0;

  constructor(
    private readonly source: ByteSource,
    private readonly options: ReaderOptions = {},
  ) {
    this.input = new ByteQueue(options.position);
  }

  /** How many bytes of the archive are parsed or handed out. */
  get position(): number {
    return this.input.position;
  }

  /** Finds out which format this is, and fails if it is none. The first `next` does so too. */
  async start(): Promise<void> {
    if (this.fatal) throw this.fatal.error;
    this.decoder ??= await this.guard(this.chooseDecoder());
  }

  /** The next member, or `undefined` at the end. What is unread of the one before is skipped. */
  next(): Awaitable<Member | undefined> {
    if (this.fatal) throw this.fatal.error;
    if (this.end) return undefined;
    try {
      const skipping = this.skipRest();
      const { decoder } = this;
      const plain = skipping ? undefined : decoder?.nextIfPlain?.(this.input);
      if (plain) return this.accept(plain);
      const next = skipping || !decoder ? this.nextAfterWaiting(skipping) : this.parse(decoder.next(this.input));
      return next instanceof Promise ? this.guard(next) : next;
    } catch (error) {
      return this.fail(error);
    }
  }

  /** The next block of the member's content, or `undefined` after the last. */
  read(): Awaitable<DataBlock | undefined> {
    if (this.fatal) throw this.fatal.error;
    if (this.dataLeft === 0) {
      const check = this.uncheckedData;
      this.uncheckedData = undefined;
      check?.finish();
      return undefined;
    }
    return this.input.available > 0 ? this.takeBlock() : this.guard(this.readAfterWaiting());
  }

  /** Passes over the rest of the member, by seeking if the source can. */
  async skip(): Promise<void> {
    if (this.fatal) throw this.fatal.error;
    await this.guard((async () => this.skipRest())());
  }

  /**
   * Reads what follows the end of the archive, so that a filter checks its checksum and a pipe's writer finishes.
   * Gives up once it is past the position `limit`.
   */
  async drain(limit = Infinity): Promise<void> {
    if (this.fatal) throw this.fatal.error;
    const { input } = this;
    do {
      await this.guard(this.fill(1));
      while (input.available > 0) input.drop(input.available);
    } while (!input.ended && input.position <= limit);
  }

  async close(): Promise<void> {
    await this.source.close();
  }

  private fail(cause: unknown): never {
    const error = cause instanceof ArchiveError ? this.locate(cause) : cause;
    if (!isRecoverable(error)) this.fatal = { error };
    throw error;
  }

  /** Says which archive an error is about and where, unless it says so itself. */
  private locate(error: ArchiveError): ArchiveError {
    const { path = this.options.path, offset = this.input.position } = error;
    return path === error.path && offset === error.offset ? error : amend(error, { path, offset });
  }

  private guard<T>(work: Promise<T>): Promise<T> {
    return work.catch((error: unknown) => this.fail(error));
  }

  /** Reads one chunk towards `wanted` bytes in one piece. */
  private pull(wanted: number): Waiting {
    this.input.release(wanted);
    const chunk = this.source.read();
    if (chunk instanceof Promise) return chunk.then((late) => this.receive(late));
    this.receive(chunk);
    return undefined;
  }

  private receive(chunk: Uint8Array | undefined): void {
    if (chunk) this.input.push(chunk);
    else this.input.ended = true;
  }

  private lacks(wanted: number): boolean {
    return !this.input.has(wanted) && !this.input.ended;
  }

  private async fill(wanted: number): Promise<void> {
    while (this.lacks(wanted)) await this.pull(wanted);
  }

  private async nextAfterWaiting(skipping: Waiting): Promise<Member | undefined> {
    await skipping;
    this.decoder ??= await this.chooseDecoder();
    return this.parse(this.decoder.next(this.input));
  }

  private async chooseDecoder(): Promise<FormatDecoder> {
    const given = this.options.decoder;
    if (given && typeof given !== "function") return given;
    await this.fill(HEAD_SIZE);
    const head = this.input.peek(HEAD_SIZE);
    const decoder = given ? given(head) : decoderFor(head, this.options);
    if (decoder) return decoder;
    throw new ArchiveError("BALE_NOT_AN_ARCHIVE", head.length === 0 ? "it is empty" : "this is not an archive");
  }

  private parse(parsing: Parsing<Member | ArchiveEnd>): Awaitable<Member | undefined> {
    for (let step = parsing.next(); ; step = parsing.next()) {
      if (step.done) return this.accept(step.value);
      const wanted = step.value;
      while (this.lacks(wanted)) {
        const pulling = this.pull(wanted);
        if (pulling) return this.parseAfterWaiting(parsing, wanted, pulling);
      }
    }
  }

  private async parseAfterWaiting(
    parsing: Parsing<Member | ArchiveEnd>,
    wanted: number,
    pulling: Waiting,
  ): Promise<Member | undefined> {
    await pulling;
    await this.fill(wanted);
    for (let step = parsing.next(); ; step = parsing.next()) {
      if (step.done) return this.accept(step.value);
      await this.fill(step.value);
    }
  }

  private accept(found: Member | ArchiveEnd): Member | undefined {
    if ("marker" in found) {
      this.end = found;
      return undefined;
    }
    this.member = found;
    this.dataLeft = found.dataSize;
    this.paddingLeft = found.padding;
    this.uncheckedData = found.dataCheck;
    this.extentIndex = this.offset = 0;
    this.extentLeft = found.entry.extents ? 0 : found.dataSize;
    return found;
  }

  private takeBlock(): DataBlock {
    if (this.extentLeft === 0) {
      const extent = this.member?.entry.extents?.[this.extentIndex++];
      this.offset = extent?.offset ?? this.offset;
      this.extentLeft = extent?.length ?? this.dataLeft;
    }
    const { offset } = this;
    const data = this.input.take(Math.min(this.extentLeft, this.input.available));
    this.offset += data.length;
    this.extentLeft -= data.length;
    this.dataLeft -= data.length;
    this.uncheckedData?.update(data);
    return { offset, data };
  }

  private async readAfterWaiting(): Promise<DataBlock> {
    await this.fill(1);
    if (this.input.available === 0) throw this.truncated();
    return this.takeBlock();
  }

  private skipRest(): Waiting {
    this.toSkip = this.dataLeft + this.paddingLeft;
    this.dataLeft = this.paddingLeft = 0;
    this.uncheckedData = undefined;
    while (this.toSkip > 0) {
      const skipping = this.skipSome();
      if (skipping) return this.skipAfterWaiting(skipping);
    }
    return undefined;
  }

  private async skipAfterWaiting(skipping: Waiting): Promise<void> {
    await skipping;
    while (this.toSkip > 0) await this.skipSome();
  }

  private skipSome(): Waiting {
    const { input, source } = this;
    if (input.available > 0) {
      const count = Math.min(this.toSkip, input.available);
      input.drop(count);
      this.toSkip -= count;
      return undefined;
    }
    if (input.ended) throw this.truncated();
    const skipped = source.skip?.(this.toSkip) ?? 0;
    return skipped instanceof Promise ? skipped.then((late) => this.afterSeek(late)) : this.afterSeek(skipped);
  }

  private afterSeek(skipped: number): Waiting {
    this.input.position += skipped;
    this.toSkip -= skipped;
    return this.toSkip > 0 ? this.pull(1) : undefined;
  }

  private truncated(): ArchiveError {
    const reason = `the archive ends in the middle of ${this.member?.entry.path ?? "a member"}`;
    return new ArchiveError("BALE_TRUNCATED", reason, { offset: this.input.position });
  }
}
