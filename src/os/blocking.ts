// Waiting on this thread, for callers that have nothing else to do meanwhile.
import { readSync } from "node:fs";
import { hasErrno } from "./errors.js";

const pause = new Int32Array(new SharedArrayBuffer(4));

export function waitBriefly(milliseconds = 1): void {
  Atomics.wait(pause, 0, 0, milliseconds);
}

/** One read, which waits even if the descriptor is non-blocking; 0 means the end. */
export function readSomeSync(fd: number, target: Uint8Array, position: number | null = null): number {
  for (;;) {
    try {
      return readSync(fd, target, 0, target.length, position);
    } catch (error) {
      if (!hasErrno(error, "EAGAIN", "EINTR")) throw error;
      waitBriefly();
    }
  }
}
