import { availableParallelism } from "node:os";
import { ArchiveError } from "../format/error.js";

/** One thread a core. Jobs run on Node's thread pool, so `UV_THREADPOOL_SIZE` bounds them too. */
export function defaultThreads(): number {
  return availableParallelism();
}

export function checkThreads(threads: number): number {
  if (Number.isInteger(threads) && threads >= 1) return threads;
  throw new ArchiveError("BALE_INVALID_ARGUMENT", `the number of threads must be 1 or more, not ${threads}`);
}

/** Lets a fixed number of jobs run at once. The others wait in order, urgent ones first. */
export class JobPool {
  private running = 0;
  private readonly urgent: (() => void)[] = [];
  private readonly ordinary: (() => void)[] = [];
  private readonly idleWaiters: (() => void)[] = [];

  constructor(private readonly size: number) {}

  async run<T>(job: () => Promise<T>, urgent = false): Promise<T> {
    if (this.running < this.size) this.running++;
    else await new Promise<void>((start) => (urgent ? this.urgent : this.ordinary).push(start));
    try {
      return await job();
    } finally {
      this.passOnPlace();
    }
  }

  /** Resolves once no job runs or waits. */
  async idle(): Promise<void> {
    if (this.running > 0) await new Promise<void>((wake) => this.idleWaiters.push(wake));
  }

  private passOnPlace(): void {
    const next = this.urgent.shift() ?? this.ordinary.shift();
    if (next) next();
    else if (--this.running === 0) for (const wake of this.idleWaiters.splice(0)) wake();
  }
}
