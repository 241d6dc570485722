// An archive in memory, or in a stream of the caller's.
import type { Readable, Writable } from "node:stream";
import { finished } from "node:stream/promises";
import { NO_BYTES } from "../format/bytes.js";
import { ArchiveError } from "../format/error.js";
import type { Awaitable, ByteSink, ByteSource } from "../format/stream.js";
import { failure } from "../os/errors.js";

/** Large chunks are handed on in pieces, so that whoever reads them can pause in between. */
const PIECE_SIZE = 1 << 20;
const LONGEST_FAREWELL_MILLISECONDS = 100;

const ignore = (): void => undefined;

/** Waits for something to wind up, but not for long, since a stalled stream may never answer. Never fails. */
export async function briefly(windingUp: () => unknown): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const patience = new Promise((resolve) => (timer = setTimeout(resolve, LONGEST_FAREWELL_MILLISECONDS)));
  await Promise.race([(async () => await windingUp())().catch(ignore), patience]);
  clearTimeout(timer);
}

/** The caller's stream has failed for good, and its error is the cause, even if that is one of ours. */
function streamFailure(action: string, cause: unknown, path?: string): ArchiveError {
  if (!(cause instanceof ArchiveError)) return failure(action, cause, { path });
  return new ArchiveError(cause.code, `Cannot ${action}: ${cause.message}`, { path, cause });
}

/** The same memory as plain bytes, if the value is bytes of any kind. */
export function asBytes(value: unknown): Uint8Array | undefined {
  if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
  return value instanceof ArrayBuffer || value instanceof SharedArrayBuffer ? new Uint8Array(value) : undefined;
}

export function bytesSource(bytes: Uint8Array): ByteSource {
  let rest = bytes;
  function take(length: number): Uint8Array {
    const piece = rest.subarray(0, length);
    rest = rest.subarray(piece.length);
    return piece;
  }
  return {
    read: () => (rest.length > 0 ? take(PIECE_SIZE) : undefined),
    skip: (length) => take(length).length,
    close: ignore,
  };
}

/** What every kind of stream comes down to. */
interface Chunks {
  next(): Awaitable<{ done?: boolean; value?: unknown }>;
  stop(): unknown;
}

function hasMethod<Kind>(value: unknown, name: keyof Kind): value is Kind {
  return typeof value === "object" && value !== null && typeof (value as Kind)[name] === "function";
}

function chunksOf(stream: unknown): Chunks | undefined {
  if (hasMethod<ReadableStream>(stream, "getReader")) {
    const reader = stream.getReader();
    return { next: () => reader.read(), stop: () => reader.cancel() };
  }
  if (hasMethod<AsyncIterable<unknown>>(stream, Symbol.asyncIterator)) {
    const iterator = stream[Symbol.asyncIterator]();
    if (!hasMethod<Readable>(stream, "destroy"))
      return { next: () => iterator.next(), stop: () => iterator.return?.() };
    // The iterator tells of an error that comes before the first read, but only if the process lives to see it.
    stream.on("error", ignore);
    return { next: () => iterator.next(), stop: () => destroy(stream) };
  }
  if (hasMethod<Iterable<unknown>>(stream, Symbol.iterator)) {
    const iterator = stream[Symbol.iterator]();
    return { next: () => iterator.next(), stop: () => iterator.return?.() };
  }
  return hasMethod<Blob>(stream, "stream") ? chunksOf(stream.stream()) : undefined;
}

function destroy(stream: Readable | Writable): Promise<void> | undefined {
  const closing = stream.closed ? undefined : new Promise<void>((resolve) => stream.once("close", resolve));
  stream.destroy();
  return closing;
}

export interface StreamOptions {
  /** What to call it in errors. */
  path?: string;
  /** Whether chunks may be strings, which then stand for their UTF-8. */
  takesText?: boolean;
}

/** Reads a Node or Web stream, a Blob or an iterable, no faster than it is asked to. `undefined` for anything else. */
export function streamSource(stream: unknown, { path, takesText }: StreamOptions = {}): ByteSource | undefined {
  let chunks: Chunks | undefined;
  try {
    chunks = chunksOf(stream);
  } catch (cause) {
    throw streamFailure("read", cause, path);
  }
  return chunks && chunkSource(chunks, path, takesText);
}

function chunkSource(chunks: Chunks, path: string | undefined, takesText = false): ByteSource {
  let rest = NO_BYTES;
  let hasEnded = false;

  async function nextChunk(): Promise<Uint8Array> {
    let step;
    try {
      step = await chunks.next();
    } catch (cause) {
      throw streamFailure("read", cause, path);
    }
    if (step.done) {
      hasEnded = true;
      return NO_BYTES;
    }
    const bytes = takesText && typeof step.value === "string" ? Buffer.from(step.value) : asBytes(step.value);
    if (bytes) return bytes;
    throw new ArchiveError("BALE_INVALID_ARGUMENT", `the stream must give bytes, not a ${typeof step.value}`, { path });
  }

  return {
    async read() {
      if (rest.length === 0 && !hasEnded) rest = await nextChunk();
      const piece = rest.subarray(0, PIECE_SIZE);
      rest = rest.subarray(piece.length);
      return hasEnded ? undefined : piece;
    },
    async close() {
      if (hasEnded) return;
      hasEnded = true;
      await briefly(() => chunks.stop());
    },
  };
}

/** What every kind of writable stream comes down to. */
interface Outlet {
  write(chunk: Buffer): unknown;
  close(): unknown;
  abort(): unknown;
}

function outletOf(stream: unknown): Outlet | undefined {
  if (typeof stream === "function") return { write: stream as Outlet["write"], close: ignore, abort: ignore };
  if (hasMethod<WritableStream>(stream, "getWriter")) return stream.getWriter();
  return hasMethod<Writable>(stream, "end") ? nodeOutlet(stream) : undefined;
}

function nodeOutlet(stream: Writable): Outlet {
  const watching = new AbortController();
  const done = finished(stream, { readable: false, signal: watching.signal, cleanup: isStandard(stream) });
  // A stream that is destroyed, or ended by someone else, never drains.
  let over: { error: unknown } | undefined;
  let giveUp: (error: unknown) => void = ignore;
  void done
    .then(
      () => new Error("the stream was ended"),
      (error: unknown) => error,
    )
    .then((error) => {
      over = { error };
      giveUp(error);
    });
  const waitFor = (start: (resolve: () => void) => unknown): Promise<void> =>
    new Promise((resolve, reject) => {
      if (over) throw over.error;
      giveUp = reject;
      start(resolve);
    });
  const write = (chunk: Buffer): Promise<void> =>
    waitFor((resolve) => (stream.write(chunk) ? resolve() : stream.once("drain", resolve)));

  if (isStandard(stream)) {
    const flush = (): Promise<void> => waitFor((resolve) => stream.write("", (error) => error ?? resolve()));
    return { write, close: () => flush().then(() => watching.abort()), abort: () => watching.abort() };
  }
  return {
    write,
    close() {
      stream.end();
      return done;
    },
    abort: () => destroy(stream),
  };
}

/** As with `pipeline`, standard output and error stay open. */
function isStandard(stream: Writable): boolean {
  return "fd" in stream && (stream.fd === 1 || stream.fd === 2);
}

/** Waits for `work` before a sink is taken over. A Node stream that fails with nobody listening ends the process. */
export async function whileWatching<T>(sink: unknown, work: Promise<T>): Promise<T> {
  if (!hasMethod<Writable>(sink, "end")) return work;
  const errors: unknown[] = [];
  const note = (error: unknown): void => void errors.push(error);
  sink.on("error", note);
  const result = await work.finally(() => sink.off("error", note));
  if (errors.length > 0) throw streamFailure("write", errors[0]);
  return result;
}

/** Writes to a Node or Web stream, or a function, no faster than it takes the bytes. `undefined` for anything else. */
export function streamSink(stream: unknown): ByteSink | undefined {
  let outlet: Outlet | undefined;
  try {
    outlet = outletOf(stream);
  } catch (cause) {
    throw streamFailure("write", cause);
  }
  return outlet && outletSink(outlet);
}

function outletSink(outlet: Outlet): ByteSink {
  let isOver = false;
  async function call(action: string, work: () => unknown): Promise<void> {
    try {
      await work();
    } catch (cause) {
      throw streamFailure(action, cause);
    }
  }
  return {
    // A stream may hold on to a chunk for as long as it likes, so it gets a copy.
    write: (bytes) => call("write", () => outlet.write(Buffer.from(bytes))),
    async close() {
      await call("write", () => outlet.close());
      isOver = true;
    },
    async abort() {
      if (isOver) return;
      isOver = true;
      await briefly(() => outlet.abort());
    },
  };
}
