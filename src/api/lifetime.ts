import { unlessAborted } from "../filter/waiting.js";
import { ArchiveError, isRecoverable, type Report } from "../format/error.js";
import type { Awaitable, ByteSink, ByteSource } from "../format/stream.js";
import { Pace } from "../os/pace.js";

/**
 * The time from opening an archive until it is closed, fails for good or is aborted. Whichever comes first releases
 * what is held, cuts every wait short, and is the answer to all later calls.
 */
export class Lifetime {
  private readonly ending = new AbortController();
  private readonly pace = new Pace();
  private release: () => Awaitable<void> = () => undefined;
  private released: Promise<void> | undefined;
  private callsUnderWay = 0;
  private readonly queue: (() => void)[] = [];

  constructor(private readonly signal: AbortSignal | undefined) {
    if (signal?.aborted) this.onAbort();
    else signal?.addEventListener("abort", this.onAbort);
  }

  /** Says how to release all that is held by now. If the end has come already, that is done at once, and this fails. */
  async hold(release: () => Awaitable<void>): Promise<void> {
    this.release = release;
    if (this.ending.signal.aborted) await release();
    this.check();
  }

  check(): void {
    if (this.released) this.ending.signal.throwIfAborted();
  }

  /** Await it in every loop: it lets the event loop turn when that is due, and fails after the end. */
  breathe(): Promise<void> | undefined {
    this.check();
    return this.pace.due ? this.pace.rest().then(() => this.check()) : undefined;
  }

  wait<T>(pending: Awaitable<T>): Awaitable<T> {
    return pending instanceof Promise ? unlessAborted(pending, this.ending.signal) : pending;
  }

  /** Runs one of the caller's calls, after those made before it. An error that is fatal ends the lifetime. */
  run<T>(call: () => Awaitable<T>): Promise<T> {
    if (this.callsUnderWay > 0) return this.enqueue(call);
    // Most calls find none before them and have nothing to wait for.
    this.callsUnderWay++;
    let started: Awaitable<T>;
    try {
      this.check();
      started = call();
    } catch (error) {
      started = Promise.reject(error as Error);
    }
    if (started instanceof Promise) return this.complete(started);
    this.passOnTurn();
    return Promise.resolve(started);
  }

  /** Tells the caller of a problem. What the callback throws ends the lifetime, whatever its severity. */
  callBack(callback: Report | undefined, problem: ArchiveError): void {
    try {
      callback?.(problem);
    } catch (error) {
      void this.end(error);
      throw error;
    }
  }

  /** Never fails. Only the first reason counts. */
  end(reason: unknown = new ArchiveError("BALE_INVALID_ARGUMENT", "the archive is closed")): Promise<void> {
    this.signal?.removeEventListener("abort", this.onAbort);
    this.ending.abort(reason);
    return (this.released ??= (async () => this.release())().catch(() => undefined));
  }

  /** Ends it, and waits until the calls under way have given up what they hold too. */
  async close(reason?: ArchiveError): Promise<void> {
    await this.end(reason);
    if (this.callsUnderWay > 0) await this.enqueue(() => undefined).catch(() => undefined);
  }

  /** The source, with a breath before each read, and no waiting beyond the end. */
  guardSource(source: ByteSource): ByteSource {
    const read = (): Awaitable<Uint8Array | undefined> => this.wait(source.read());
    return {
      read: () => this.breathe()?.then(read) ?? read(),
      upcoming: source.upcoming?.bind(source),
      skip: source.skip?.bind(source),
      close: () => source.close(),
    };
  }

  guardSink(sink: ByteSink): ByteSink {
    return {
      write: async (bytes) => {
        this.check();
        await this.wait(sink.write(bytes));
        await this.breathe();
      },
      close: () => this.wait(sink.close()),
      abort: () => sink.abort(),
    };
  }

  private async enqueue<T>(call: () => Awaitable<T>): Promise<T> {
    this.callsUnderWay++;
    await new Promise<void>((start) => this.queue.push(start));
    return this.complete(
      (async () => {
        this.check();
        return call();
      })(),
    );
  }

  private async complete<T>(started: Promise<T>): Promise<T> {
    try {
      return await started;
    } catch (error) {
      if (!isRecoverable(error) || this.released) await this.end(error);
      this.check();
      throw error;
    } finally {
      this.passOnTurn();
    }
  }

  private passOnTurn(): void {
    this.callsUnderWay--;
    this.queue.shift()?.();
  }

  private readonly onAbort = (): void => {
    void this.end(new ArchiveError("BALE_ABORTED", "stopped before the end", { cause: this.signal?.reason }));
  };
}
