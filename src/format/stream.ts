/** A value now, or later. Hot paths return it now, so that a small file costs no promise. */
export type Awaitable<T> = T | Promise<T>;

/** Goes on with the value: now, if it is there. */
export function andThen<T, Result>(value: Awaitable<T>, next: (value: T) => Awaitable<Result>): Awaitable<Result> {
  return value instanceof Promise ? value.then(next) : next(value);
}

/** Marks a promise whose failure will be seen later, or no longer matters, so that it does not end the process. */
export function later<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => undefined);
  return promise;
}

/** Where bytes come from: a medium, or a filter on top of one. One call at a time, except for `close`. */
export interface ByteSource {
  /** The next bytes, or `undefined` at the end. The source may reuse their memory once `read` is called again. */
  read(): Awaitable<Uint8Array | undefined>;
  /** The very bytes that the next `read` will give, if the source has them already. */
  upcoming?(): Uint8Array | undefined;
  /** Passes over up to `length` bytes without reading them, and says how many. Only sources that can seek have it. */
  skip?(length: number): Awaitable<number>;
  /** Releases everything, the source underneath included. Safe to call at any time, and twice. */
  close(): Awaitable<void>;
}

/** Where bytes go: a medium, or a filter on top of one. One call at a time, except for `abort`. */
export interface ByteSink {
  /** Takes all the bytes. The caller may reuse their memory once the call has settled. */
  write(bytes: Uint8Array): Awaitable<void>;
  /** Writes what is held back, then closes the sink underneath. */
  close(): Awaitable<void>;
  /** Releases everything without finishing. Never fails; safe to call at any time, and twice. */
  abort(): Awaitable<void>;
}

const kept = new WeakSet<ArrayBufferLike>();

/** Asks a source to leave the memory behind these bytes alone for good. Call it before the next `read`. */
export function keepMemory(bytes: Uint8Array): void {
  kept.add(bytes.buffer);
}

/** Whether a source must find other memory in place of this. */
export function isKept(bytes: Uint8Array): boolean {
  return kept.has(bytes.buffer);
}
