// Whole reads and writes on descriptors: the system may do less than it is asked, and a pipe may be non-blocking.
import { read, readSync, write, writeSync } from "node:fs";
import { hasErrno } from "./errors.js";

const RETRY_MILLISECONDS = 1;
const pause = new Int32Array(new SharedArrayBuffer(4));

/** Reads until `length` bytes are in or the file ends, and says how many. */
export function readFullySync(fd: number, target: Uint8Array, at: number, length: number, position: number): number {
  let done = 0;
  while (done < length) {
    const count = readSync(fd, target, at + done, length - done, position + done);
    if (count === 0) break;
    done += count;
  }
  return done;
}

/** Without a position, writes where the descriptor stands. */
export function writeFullySync(fd: number, bytes: Uint8Array, position?: number): void {
  for (let done = 0; done < bytes.length;) {
    try {
      done += writeSync(fd, bytes, done, bytes.length - done, position === undefined ? null : position + done);
    } catch (error) {
      if (!hasErrno(error, "EAGAIN")) throw error;
      Atomics.wait(pause, 0, 0, RETRY_MILLISECONDS);
    }
  }
}

function transfer(call: typeof read | typeof write, fd: number, bytes: Uint8Array, position?: number): Promise<number> {
  return new Promise((resolve, reject) => {
    const start = (): void =>
      (call as typeof read)(fd, bytes, 0, bytes.length, position ?? null, (error, count) => {
        if (!error) resolve(count);
        else if (hasErrno(error, "EAGAIN")) setTimeout(start, RETRY_MILLISECONDS);
        else reject(error);
      });
    start();
  });
}

/** One read on another thread; 0 means the end. */
export function readSome(fd: number, target: Uint8Array, position?: number): Promise<number> {
  return transfer(read, fd, target, position);
}

/** Fills `target` on another thread, short only at the end of the file, and says how many bytes came. */
export async function readFully(fd: number, target: Uint8Array, position: number): Promise<number> {
  let done = 0;
  while (done < target.length) {
    const count = await readSome(fd, target.subarray(done), position + done);
    if (count === 0) break;
    done += count;
  }
  return done;
}

/** Writes on another thread. Without a position, writes where the descriptor stands. */
export async function writeFully(fd: number, bytes: Uint8Array, position?: number): Promise<void> {
  for (let done = 0; done < bytes.length;) {
    done += await transfer(write, fd, bytes.subarray(done), position === undefined ? undefined : position + done);
  }
}
