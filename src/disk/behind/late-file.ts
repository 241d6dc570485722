import type { Entry } from "../../format/entry.js";
import { failure, systemError } from "../../os/errors.js";
import type { DataSink } from "../data-sink.js";
import type { PlainChanges } from "../metadata.js";
import type { Job, Queue } from "./queue.js";

export interface LateContext {
  readonly queue: Queue;
  /** The sink that does a file's work on this thread. */
  sinkFor(fd: number, entry: Entry): DataSink;
  /** The thread failed on this file. Without an error, it was completed here instead. */
  noteFailure(entry: Entry, error?: unknown): void;
}

/** A file whose content is gathered for the second thread. Whatever is out of the ordinary is done on this one. */
export class LateFile implements DataSink, Job {
  private filled = 0;
  private isPosted = false;
  private direct: DataSink | undefined;

  constructor(
    private readonly context: LateContext,
    readonly fd: number,
    private readonly entry: Entry,
    readonly content: Buffer,
    readonly changes: PlainChanges,
  ) {}

  write(data: Uint8Array, offset: number): void {
    const followsOn = !this.direct && offset === this.filled && offset + data.length <= this.content.length;
    if (!followsOn) return this.takeBack().write(data, offset);
    // Into shared memory, `set` and `copy` go a word at a time.
    this.content.fill(data, offset, offset + data.length);
    this.filled += data.length;
  }

  finish(): void {
    if (this.direct || this.filled < this.content.length) return this.takeBack().finish();
    this.isPosted = true;
    this.context.queue.post(this);
  }

  abort(): void {
    if (this.isPosted) return;
    try {
      // The policy may be to keep what there is.
      this.takeBack();
    } catch {
      // The error that led here is the one to tell.
    }
    this.direct?.abort();
  }

  /** The work is done again in the usual way, so that a failure is told, and tidied up, in the usual way too. */
  fail(closeErrno?: number): void {
    const { context, entry } = this;
    try {
      if (closeErrno === undefined) this.takeBack().finish();
      else throw failure("close", systemError(closeErrno, "close"), { path: entry.path, severity: "retry" });
      context.noteFailure(entry);
    } catch (error) {
      this.direct?.abort();
      context.noteFailure(entry, error);
    }
  }

  private takeBack(): DataSink {
    if (this.direct) return this.direct;
    this.direct = this.context.sinkFor(this.fd, this.entry);
    this.direct.write(this.content.subarray(0, this.filled), 0);
    return this.direct;
  }
}
