import { startWorker } from "../../os/worker.js";
import type { PlainChanges } from "../metadata.js";
import { CONTENT_SIZE, makeBoard, SLOTS } from "./board.js";
import { threadMain } from "./thread-main.js";

const FILES_IN_A_BATCH = SLOTS / 4;
const BYTES_IN_A_BATCH = CONTENT_SIZE / 4;
/** Each job starts on a cache line of its own. */
const ALIGNMENT = 64;

/** A file on its way through the queue. */
export interface Job {
  readonly fd: number;
  /** Its part of the shared memory. */
  readonly content: Uint8Array;
  readonly changes: PlainChanges;
  /** The thread could not complete it. It is still open, unless `close` failed with this errno. */
  fail(closeErrno?: number): void;
}

/** Hands open files to a thread that fills them, sets their metadata and closes them. */
export class Queue {
  private readonly board = makeBoard();
  private readonly jobs = new Array<Job | undefined>(SLOTS).fill(undefined);
  private posted = 0;
  private collected = 0;
  /** Where the content of the last job ends. */
  private end = 0;
  private unannounced = { files: 0, bytes: 0 };

  constructor() {
    try {
      startWorker(threadMain, this.board).on("error", () => undefined);
    } catch {
      // A thread that cannot start never says that it runs, and so is never given work.
    }
  }

  /** Memory for the content of the next job; `undefined` while the thread is starting, or is behind with its work. */
  room(size: number): Buffer | undefined {
    const { counters, state, phases, content } = this.board;
    if (Atomics.load(counters, state.phase) !== phases.running) return undefined;
    this.collect();
    const start = this.findRoom(size);
    return start === undefined ? undefined : Buffer.from(content.buffer, start, size);
  }

  /** Its content is what `room` gave last. */
  post(posting: Job): void {
    const { counters, state, jobs, job, times, noTime } = this.board;
    const { fd, content, changes } = posting;
    const slot = this.posted & (SLOTS - 1);
    const at = slot * job.length;
    this.jobs[slot] = posting;
    jobs[at + job.fd] = fd;
    jobs[at + job.start] = content.byteOffset;
    jobs[at + job.size] = content.length;
    jobs[at + job.uid] = changes.owner?.uid ?? -1;
    jobs[at + job.gid] = changes.owner?.gid ?? -1;
    jobs[at + job.mode] = changes.mode ?? -1;
    times[2 * slot] = changes.atime ?? noTime;
    times[2 * slot + 1] = changes.mtime ?? noTime;
    this.end = (content.byteOffset + content.length + ALIGNMENT) & -ALIGNMENT;
    Atomics.store(counters, state.posted, (this.posted = (this.posted + 1) | 0));
    this.unannounced.bytes += content.length;
    if (++this.unannounced.files >= FILES_IN_A_BATCH || this.unannounced.bytes >= BYTES_IN_A_BATCH) this.wake();
  }

  /** Waits until every job is done. */
  drain(): void {
    const { counters, state } = this.board;
    if (this.collected !== this.posted) this.wake();
    while (this.collected !== this.posted) {
      Atomics.wait(counters, state.done, this.collected);
      this.collect();
    }
  }

  /** Call it when nothing waits. */
  stop(): void {
    const { counters, state, phases } = this.board;
    Atomics.store(counters, state.phase, phases.stopped);
    this.wake();
  }

  private wake(): void {
    this.unannounced.files = this.unannounced.bytes = 0;
    Atomics.notify(this.board.counters, this.board.state.posted);
  }

  private findRoom(size: number): number | undefined {
    const oldest = this.jobs[this.collected & (SLOTS - 1)];
    if (!oldest) return 0;
    if (this.jobs[this.posted & (SLOTS - 1)]) return undefined;
    const taken = oldest.content.byteOffset;
    const needed = size + ALIGNMENT;
    if (this.end <= taken) return this.end + needed <= taken ? this.end : undefined;
    if (this.end + needed <= CONTENT_SIZE) return this.end;
    return needed <= taken ? 0 : undefined;
  }

  private collect(): void {
    const { counters, state, jobs, job, outcomes } = this.board;
    while (this.collected !== Atomics.load(counters, state.done)) {
      const slot = this.collected & (SLOTS - 1);
      const finished = this.jobs[slot];
      const outcome = jobs[slot * job.length + job.outcome] ?? outcomes.failed;
      this.jobs[slot] = undefined;
      this.collected = (this.collected + 1) | 0;
      if (outcome !== outcomes.done) finished?.fail(outcome < 0 ? -outcome : undefined);
    }
  }
}
