// Weighted sums of whole files, which is all that making parity and rebuilding from it come to. The sums grow in
// scratch files and the arithmetic is done on other threads, so neither memory nor the caller waits on their size.
import { closeSync } from "node:fs";
import { tmpdir } from "node:os";
import { checkThreads, defaultThreads } from "../../filter/pool.js";
import { paddingFor } from "../../format/bytes.js";
import { ArchiveError, throwIfAborted } from "../../format/error.js";
import { later } from "../../format/stream.js";
import { CallingThread } from "../../os/calling-thread.js";
import { failure } from "../../os/errors.js";
import { readFully } from "../../os/io.js";
import { openScratchFile } from "../../os/scratch.js";
import type { NewFile } from "../../store/store.js";
import { type ParityCalls, parityCalls } from "./calls.js";
import { multiply } from "./field.js";
import { HASHED_HEAD_SIZE, type VolumeDigests } from "./packets.js";

const BLOCK_SIZE = 1 << 20;
/** How far the threads may fall behind before the caller waits. */
const BLOCKS = 8;
/** Each costs some ten megabytes. */
const MOST_THREADS = 4;

type ParityThread = CallingThread<ParityCalls>;

export interface WorkOptions {
  /** A folder with room for one volume for each parity file, or for each lost volume. By default, the system's. */
  scratch?: string;
  threads?: number;
  signal?: AbortSignal;
}

/** Takes inputs one after another: `begin`, `write`, `end`. One call at a time, and `close` at last. */
export class Sums {
  private readonly threads: ParityThread[] = [];
  private readonly sums: { fd: number; thread: ParityThread }[] = [];
  private readonly ring = new Uint8Array(new SharedArrayBuffer(BLOCKS * BLOCK_SIZE));
  /** For each block, the work that must end before it is filled again. */
  private readonly busy: Promise<unknown>[] = [];
  private slot = 0;
  private filled = 0;
  private reading: Promise<unknown> | undefined;
  private closing: Promise<void> | undefined;
  private readonly onAbort = (): void => void this.close();

  private constructor(private readonly options: WorkOptions) {}

  static async open(count: number, options: WorkOptions): Promise<Sums> {
    throwIfAborted(options.signal);
    const threads = Math.min(checkThreads(options.threads ?? defaultThreads()), count, MOST_THREADS);
    const made = new Sums(options);
    try {
      while (made.threads.length < threads) made.threads.push(new CallingThread(parityCalls));
      while (made.sums.length < count) {
        made.sums.push({ fd: openScratchFile(options.scratch), thread: at(made.threads, made.sums.length % threads) });
      }
    } catch (cause) {
      await made.close();
      throw failure("start computing parity", cause, {});
    }
    options.signal?.addEventListener("abort", made.onAbort);
    return made;
  }

  /** The next input is to be added to each sum, times that sum's factor. */
  begin(factors: readonly number[]): void {
    const terms = this.sums.map(({ fd, thread }, index) => {
      const products = Array.from({ length: 16 }, (_, bit) => multiply(at(factors, index), 1 << bit));
      return { thread, term: { fd, products } };
    });
    this.threads.forEach((thread, index) => {
      const own = terms.filter((entry) => entry.thread === thread).map(({ term }) => term);
      void later(thread.call("begin", own, index === 0 ? HASHED_HEAD_SIZE : undefined));
    });
  }

  /** The bytes may be reused once this has settled. */
  async write(bytes: Uint8Array): Promise<void> {
    for (let done = 0; done < bytes.length;) {
      await this.outcome(this.busy[this.slot] ?? Promise.resolve());
      const part = bytes.subarray(done, done + BLOCK_SIZE - this.filled);
      // Into shared memory at an odd offset, `set` is ten times slower than `fill`.
      Buffer.from(this.ring.buffer, this.slot * BLOCK_SIZE + this.filled, part.length).fill(part);
      done += part.length;
      this.filled += part.length;
      if (this.filled === BLOCK_SIZE) this.send();
    }
  }

  end(): void {
    if (this.filled > 0) this.send();
  }

  /** Of each input since the last call. */
  digests(sliceSize: number): Promise<VolumeDigests[]> {
    return this.outcome(at(this.threads, 0).call("digests", sliceSize));
  }

  /** Of `prefix` and then the first `size` bytes of a sum. Once this has come, the sum is complete. */
  md5(index: number, prefix: Uint8Array, size: number): Promise<string> {
    const { fd, thread } = at(this.sums, index);
    return this.outcome(thread.call("md5OfSum", fd, prefix, size));
  }

  /** Writes the first `size` bytes of a complete sum. */
  async copy(index: number, size: number, file: NewFile): Promise<void> {
    const buffer = Buffer.allocUnsafe(Math.min(size, BLOCK_SIZE));
    for (let position = 0; position < size; position += buffer.length) {
      this.checkOpen();
      const part = buffer.subarray(0, size - position);
      const count = (this.reading = readFully(at(this.sums, index).fd, part, position));
      await file.write(part.fill(0, await this.outcome(count)));
    }
  }

  /** Sets the sums to zero. */
  clear(): void {
    for (const { fd, thread } of this.sums) void later(thread.call("clear", fd));
  }

  /** May come at any time: calls under way then fail. Never fails itself. */
  close(): Promise<void> {
    return (this.closing ??= this.release());
  }

  private async release(): Promise<void> {
    this.options.signal?.removeEventListener("abort", this.onAbort);
    await Promise.allSettled([this.reading, ...this.threads.map((thread) => thread.stop(stopped()))]);
    for (const { fd } of this.sums) {
      try {
        closeSync(fd);
      } catch {
        // A late write error, of bytes that nobody wants any more.
      }
    }
  }

  private send(): void {
    const [start, size] = [this.slot * BLOCK_SIZE, this.filled];
    const block = this.ring.subarray(start, start + size + paddingFor(size, 4)).fill(0, size);
    const work = Promise.all(this.threads.map((thread) => thread.call("add", block, size)));
    void later(work);
    this.busy[this.slot] = work;
    this.slot = (this.slot + 1) % BLOCKS;
    this.filled = 0;
  }

  private checkOpen(): void {
    throwIfAborted(this.options.signal);
    if (this.closing) throw stopped();
  }

  private async outcome<T>(work: Promise<T>): Promise<T> {
    const result = await work.catch((cause: unknown) => {
      this.checkOpen();
      throw failure("compute parity", cause, { path: (this.options.scratch ?? tmpdir()) || "." });
    });
    this.checkOpen();
    return result;
  }
}

export function stopped(): ArchiveError {
  return new ArchiveError("BALE_ABORTED", "the parity work was stopped");
}

export function at<T>(items: readonly T[], index: number): T {
  const item = items[index];
  if (item === undefined) throw new RangeError(`no item ${index} among ${items.length}`);
  return item;
}

/** Commits the file if `fill` succeeds, and leaves nothing of it otherwise. */
export async function complete(file: NewFile, fill: (file: NewFile) => Promise<void>): Promise<void> {
  try {
    await fill(file);
  } catch (error) {
    await file.abort();
    throw error;
  }
  await file.commit();
}
