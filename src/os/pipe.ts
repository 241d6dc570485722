// Real pipes. Those that Node gives a child are sockets, which a command cannot open as /dev/stdin.
import { closeSync, constants, mkdtempSync, openSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { failure } from "./errors.js";
import { bindLibrary } from "./ffi.js";
import { system } from "./index.js";
import { hasDescriptorPaths } from "./paths.js";
import { CURRENT_DIRECTORY } from "./system.js";

type Ends = [readEnd: number, writeEnd: number];
type Pipe2 = (ends: Int32Array, flags: number) => number;

const O_CLOEXEC = 0o2000000;
const O_PATH = 0o10000000;
const VISIT_MILLISECONDS = 10;

let pipe2: Pipe2 | null | undefined;

export function openPipe(): Ends {
  if (pipe2 === undefined) {
    const bind = (): Pipe2 | undefined =>
      bindLibrary([null], (libc) => libc.func("int pipe2(void *ends, int flags)") as Pipe2);
    pipe2 = (process.platform === "linux" ? bind() : undefined) ?? null;
  }
  const ends = new Int32Array(2);
  return pipe2?.(ends, O_CLOEXEC) === 0 ? [ends[0] ?? -1, ends[1] ?? -1] : openFifo();
}

/**
 * Closes the write end, and waits until the reader has `ended`. To open a FIFO again, as `</dev/stdin` does, is to wait
 * for a writer; so until then one comes and goes.
 */
export async function endPipe<T>(writeEnd: number, ended: Promise<T>): Promise<T> {
  const handle = !pipe2 && hasDescriptorPaths() ? openSync(`/proc/self/fd/${writeEnd}`, O_PATH) : undefined;
  closeSync(writeEnd);
  if (handle === undefined) return ended;
  const visits = setInterval(() => {
    try {
      closeSync(openSync(`/proc/self/fd/${handle}`, constants.O_WRONLY | constants.O_NONBLOCK));
    } catch {
      // Nobody reads it any more.
    }
  }, VISIT_MILLISECONDS);
  try {
    return await ended;
  } finally {
    clearInterval(visits);
    closeSync(handle);
  }
}

function openFifo(): Ends {
  let folder: string | undefined;
  try {
    folder = mkdtempSync(`${tmpdir()}/bale-`);
    const path = `${folder}/pipe`;
    system().makeNode(CURRENT_DIRECTORY, path, { type: "fifo", mode: 0o600, deviceMajor: 0, deviceMinor: 0 });
    // While this is open, neither end waits for the other.
    const both = openSync(path, constants.O_RDWR);
    const ends: Ends = [openSync(path, "r"), openSync(path, constants.O_WRONLY)];
    closeSync(both);
    return ends;
  } catch (cause) {
    throw failure("make a pipe", cause, { path: tmpdir() });
  } finally {
    if (folder !== undefined) rmSync(folder, { recursive: true, force: true });
  }
}
