// Wraps each request to a remote store: tries it again while its faults may pass, and stops it when the caller does.
import { setTimeout as sleep } from "node:timers/promises";
import { ArchiveError, throwIfAborted } from "../../format/error.js";

export interface RetryPolicy {
  /** How often one request is tried in all. */
  attempts: number;
  /** Milliseconds before the second try. Each wait is twice the last, up to `longestWait`. */
  firstWait: number;
  longestWait: number;
  /** Milliseconds that a request which cleans up may still take once the signal is aborted. */
  grace: number;
}

const DEFAULT_POLICY: RetryPolicy = { attempts: 10, firstWait: 250, longestWait: 30_000, grace: 10_000 };

/** A fault that may pass. Only `Requests` sees it: callers get an ordinary ArchiveError. */
export class PassingFault extends ArchiveError {}

export interface RequestOptions {
  /** Stops this request alone. */
  signal?: AbortSignal;
  /** The request cleans up, so it is made even after the store's signal is aborted. */
  cleansUp?: boolean;
}

/** One try. It must end soon after its signal is aborted. */
type Attempt<T> = (signal: AbortSignal) => Promise<T>;

export class Requests {
  private readonly policy: RetryPolicy;
  /** How to stop each request that is under way. They share one listener, since Node warns of more than ten. */
  private readonly stops = new Set<() => void>();
  private readonly stopAll = (): void => this.stops.forEach((stop) => stop());

  constructor(
    private readonly signal?: AbortSignal,
    policy: Partial<RetryPolicy> = {},
  ) {
    this.policy = { ...DEFAULT_POLICY, ...policy };
  }

  throwIfAborted(): void {
    throwIfAborted(this.signal);
  }

  async run<T>(attempt: Attempt<T>, { signal, cleansUp = false }: RequestOptions = {}): Promise<T> {
    const controller = new AbortController();
    const stopNow = (): void => controller.abort(this.signal?.reason);
    let timer: NodeJS.Timeout | undefined;
    const stop = cleansUp ? (): void => void (timer = setTimeout(stopNow, this.policy.grace)) : stopNow;
    this.stops.add(stop);
    this.signal?.addEventListener("abort", this.stopAll);
    signal?.addEventListener("abort", stopNow);
    if (this.signal?.aborted) stop();
    if (signal?.aborted) stopNow();
    try {
      return await this.retry(attempt, controller.signal);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", stopNow);
      this.stops.delete(stop);
      if (this.stops.size === 0) this.signal?.removeEventListener("abort", this.stopAll);
    }
  }

  private async retry<T>(attempt: Attempt<T>, signal: AbortSignal): Promise<T> {
    const { attempts, firstWait, longestWait } = this.policy;
    for (let tries = 1; ; tries++) {
      throwIfAborted(signal);
      try {
        return await attempt(signal);
      } catch (error) {
        throwIfAborted(signal);
        if (!(error instanceof PassingFault)) throw error;
        if (tries >= attempts) throw gaveUp(error, tries);
      }
      // Part of the wait is random, so that requests which failed together do not come back together.
      const wait = Math.min(longestWait, firstWait * 2 ** (tries - 1)) * (1 - Math.random() / 2);
      await sleep(wait, undefined, { signal }).catch(() => undefined);
    }
  }
}

function gaveUp({ code, reason, path, cause }: PassingFault, tries: number): ArchiveError {
  const nextStep = "Check the connection and the service, then run the command again.";
  return new ArchiveError(code, `${reason} (tried ${tries} times)`, { path, cause, nextStep });
}
