import type { Awaitable } from "../format/stream.js";

/** Lets the event loop turn once: finished jobs are heard of, and so the next ones start. */
export function turn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** Wakes those who wait for a change of state. They look for themselves at what has changed. */
export class Bell {
  private readonly waiters: (() => void)[] = [];

  wait(): Promise<void> {
    return new Promise((wake) => this.waiters.push(wake));
  }

  readonly ring = (): void => {
    for (const wake of this.waiters.splice(0)) wake();
  };
}

/** Stops waiting when the signal is aborted: a silent pipe or a stalled sink may never answer. */
export async function unlessAborted<T>(pending: Awaitable<T>, signal: AbortSignal): Promise<T> {
  if (!(pending instanceof Promise)) return pending;
  let stop = (): void => undefined;
  try {
    return await new Promise<T>((resolve, reject) => {
      stop = () => reject(signal.reason as Error);
      pending.then(resolve, reject);
      if (signal.aborted) stop();
      signal.addEventListener("abort", stop);
    });
  } finally {
    signal.removeEventListener("abort", stop);
  }
}
