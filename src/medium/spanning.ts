// One archive across several volumes, as pax writes it: the bytes simply go on in the next, with no header of its own.
import { closeSync, fdatasyncSync, fstatSync, ftruncateSync, writeSync } from "node:fs";
import type { Awaitable, ByteSink, ByteSource } from "../format/stream.js";
import { failure, hasErrno } from "../os/errors.js";
import { writeFully, writeFullySync } from "../os/io.js";

/** Reads one volume after another. `next` is asked for each, and only when bytes are wanted from it. */
export function spanningSource(next: () => Promise<ByteSource | undefined>): ByteSource {
  let current: ByteSource | undefined;
  let hasEnded = false;
  return {
    async read() {
      while (!hasEnded) {
        const bytes = await current?.read();
        if (bytes) return bytes;
        await current?.close();
        current = await next();
        hasEnded = current === undefined;
      }
      return undefined;
    },
    skip: (length) => current?.skip?.(length) ?? 0,
    close: () => current?.close(),
  };
}

/** A sink that may fill up. */
export interface Volume extends Pick<ByteSink, "close" | "abort"> {
  /** Says how many of the bytes it took: fewer than all means that it is full. */
  take(bytes: Uint8Array): Promise<number>;
}

/** Fills one volume after another. `next` is asked only when there are bytes for it, and throws if there is none. */
export function spanningSink(first: Volume, next: () => Awaitable<Volume>): ByteSink {
  let current = first;
  let writing: Promise<void> | undefined;

  async function write(bytes: Uint8Array): Promise<void> {
    for (let done = await current.take(bytes); done < bytes.length;) {
      await current.close();
      current = await next();
      done += await current.take(bytes.subarray(done));
    }
  }

  return {
    // Chained, so that after one failure no write asks for a volume again, or leaves a gap.
    write: (bytes) => (writing = writing?.then(() => write(bytes)) ?? write(bytes)),
    close: () => current.close(),
    abort: () => current.abort(),
  };
}

/** A volume that is full after so many bytes. `onTaken` hears how many each write brought. */
export function limitedVolume(volume: Volume, capacity: number, onTaken: (count: number) => void): Volume {
  let room = Math.max(capacity, 0);
  return {
    ...volume,
    async take(bytes) {
      const count = await volume.take(bytes.subarray(0, Math.min(room, bytes.length)));
      room -= count;
      onTaken(count);
      return count;
    },
  };
}

/** A volume that takes all or fails. */
export function sinkVolume(sink: ByteSink): Volume {
  return {
    async take(bytes) {
      await sink.write(bytes);
      return bytes.length;
    },
    close: () => sink.close(),
    abort: () => sink.abort(),
  };
}

export interface DeviceOptions {
  /** What to call it in errors. */
  path: string;
  /** Whether closing closes the descriptor. */
  owned: boolean;
  /** A character device gets this many bytes in each write, since a tape keeps each as a record. */
  blockSize: number;
  /** Where to start. Without it, the descriptor is used where it stands. */
  position?: number;
  /** Hears why the volume took no more. It may throw, if there is to be no other. */
  onFull: (problem: Error) => void;
}

/** A file, pipe or device as a volume that is full when the system says so. */
export function deviceVolume(fd: number, options: DeviceOptions): Volume {
  const { path, blockSize } = options;
  const stat = fstatSync(fd);
  const canFill = !stat.isFIFO() && !stat.isSocket();
  let { position } = options;
  let isOpen = options.owned;

  function close(): void {
    if (!isOpen) return;
    isOpen = false;
    try {
      closeSync(fd);
    } catch (cause) {
      throw failure("close", cause, { path });
    }
  }

  async function take(bytes: Uint8Array): Promise<number> {
    let done = 0;
    try {
      if (!canFill) return await writeFully(fd, bytes).then(() => bytes.length);
      while (done < bytes.length) {
        const length = Math.min(bytes.length - done, stat.isCharacterDevice() ? blockSize : Infinity);
        const count = writeSync(fd, bytes, done, length, position ?? null);
        // Some tape drivers tell of the tape's end in this way.
        if (count === 0) break;
        done += count;
        if (position !== undefined) position += count;
      }
    } catch (cause) {
      const problem = failure("write", cause, { path });
      if (!hasErrno(cause, "ENOSPC", "EDQUOT", "EFBIG")) throw problem;
      options.onFull(problem);
    }
    return done;
  }

  return {
    take,
    close,
    abort() {
      try {
        close();
      } catch {
        // The error that led here is the one to tell.
      }
    },
  };
}

/** Enough for a trailer with the padding of the largest block. */
const LONGEST_TRAILER = 1 << 17;

/**
 * A regular file whose archive goes on at `position`, where its trailer is. That is overwritten last, so until `close`
 * succeeds, the archive reads as it did.
 */
export function appendingVolume(fd: number, options: DeviceOptions & { position: number }): Volume {
  const { path, position } = options;
  const formerSize = fstatSync(fd).size;
  const held = new Uint8Array(Math.min(LONGEST_TRAILER, formerSize - position));
  const rest = deviceVolume(fd, { ...options, position: position + held.length });
  let used = 0;
  let isOpen = true;
  return {
    async take(bytes) {
      const first = bytes.subarray(0, held.length - used);
      held.set(first, used);
      used += first.length;
      return first.length + (await rest.take(bytes.subarray(first.length)));
    },
    close() {
      try {
        if (isOpen && used > 0) {
          fdatasyncSync(fd);
          writeFullySync(fd, held.subarray(0, used), position);
        }
      } catch (cause) {
        throw failure("write", cause, { path });
      }
      isOpen = false;
      return rest.close();
    },
    abort() {
      try {
        if (isOpen) ftruncateSync(fd, formerSize);
      } catch {
        // What remains lies beyond the trailer.
      }
      isOpen = false;
      return rest.abort();
    },
  };
}
