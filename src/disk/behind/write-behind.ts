// Half of the time that a small file costs comes after it is created. That half is left to a second thread. Names are
// still resolved and created in order on the first, so this has no bearing on where a file lands.
import { defaultThreads } from "../../filter/pool.js";
import type { Entry } from "../../format/entry.js";
import { type ArchiveError, isRecoverable } from "../../format/error.js";
import { system } from "../../os/index.js";
import { descriptorLimit } from "../../os/process.js";
import { favourMainThread } from "../../os/threads.js";
import type { DataSink } from "../data-sink.js";
import type { PlainChanges } from "../metadata.js";
import { SLOTS } from "./board.js";
import { type LateContext, LateFile } from "./late-file.js";
import { Queue } from "./queue.js";

/** A job of fewer files would be over before a thread has started. */
const FILES_BEFORE_STARTING = 1000;
/** Beyond this, copying the content to the thread costs too much of what is saved. */
const LARGEST_FILE = 2 ** 19;

export interface WriteBehindPolicy {
  /** With one, there is no second. The default is one for each core. */
  threads?: number;
  /** Hears that a file is not whole after all, some files after its sink was finished. */
  onFailure(error: ArchiveError, entry: Entry): void;
}

export class WriteBehind {
  private context: LateContext | undefined;
  private files = 0;
  private hasFailed = false;
  private readonly failures: { entry: Entry; error: unknown }[] = [];

  constructor(
    private readonly policy: WriteBehindPolicy,
    private readonly sinkFor: LateContext["sinkFor"],
  ) {}

  /** A sink for a file that was just made, unless the file is better written at once. */
  take(fd: number, entry: Entry, changes: PlainChanges): DataSink | undefined {
    if (entry.size > LARGEST_FILE || entry.extents) return undefined;
    if (++this.files === FILES_BEFORE_STARTING) this.start();
    const { context } = this;
    const content = context?.queue.room(entry.size);
    // After one failure more are likely, and the caller may want to stop at the next.
    return context && content && !this.hasFailed ? new LateFile(context, fd, entry, content, changes) : undefined;
  }

  /** Waits until all files are complete. Call it before looking at anything that may be one of them. */
  flush(): void {
    this.context?.queue.drain();
  }

  /** Passes on the failures that are known by now. Call it where the policy may throw. */
  tell(): void {
    if (this.hasFailed) this.flush();
    for (let next = this.failures.shift(); next; next = this.failures.shift()) {
      if (!isRecoverable(next.error)) throw next.error;
      this.policy.onFailure(next.error, next.entry);
    }
  }

  close(): void {
    this.flush();
    this.context?.queue.stop();
    this.tell();
  }

  private start(): void {
    const { threads = defaultThreads() } = this.policy;
    if (threads < 2 || system().name !== "libc" || (descriptorLimit() ?? 0) < 8 * SLOTS) return;
    const noteFailure = (entry: Entry, error?: unknown): void => {
      this.hasFailed = true;
      if (error !== undefined) this.failures.push({ entry, error });
    };
    this.context = { queue: new Queue(), sinkFor: this.sinkFor, noteFailure };
    favourMainThread();
  }
}
