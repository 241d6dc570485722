// A file on its way to a remote store is kept here until it has arrived, so that an upload can be tried again.
import { closeSync } from "node:fs";
import { tmpdir } from "node:os";
import { ArchiveError } from "../../format/error.js";
import { failure } from "../../os/errors.js";
import { readFully, writeFully } from "../../os/io.js";
import { openScratchFile } from "../../os/scratch.js";
import { checkRemoteName } from "../address.js";
import type { NewFile } from "../store.js";
import type { Requests } from "./requests.js";

const MOST_IN_MEMORY = 4 << 20;

export class Spool {
  size = 0;
  private chunks: Buffer[] = [];
  private fd: number | undefined;

  async append(bytes: Uint8Array): Promise<void> {
    if (this.fd === undefined && this.size + bytes.length <= MOST_IN_MEMORY) {
      this.chunks.push(Buffer.from(bytes));
    } else {
      try {
        this.fd ??= openScratchFile();
        if (this.chunks.length > 0) await writeFully(this.fd, Buffer.concat(this.chunks.splice(0)), 0);
        await writeFully(this.fd, bytes, this.size);
      } catch (cause) {
        throw scratchFailure("write", cause);
      }
    }
    this.size += bytes.length;
  }

  /** At most `length` bytes: fewer at the end. */
  async read(position: number, length: number): Promise<Buffer> {
    if (this.fd === undefined) {
      if (this.chunks.length !== 1) this.chunks = [Buffer.concat(this.chunks)];
      return (this.chunks[0] as Buffer).subarray(position, position + length);
    }
    const bytes = Buffer.allocUnsafe(Math.min(length, this.size - position));
    try {
      if ((await readFully(this.fd, bytes, position)) < bytes.length) throw new Error("it is cut short");
    } catch (cause) {
      throw scratchFailure("read", cause);
    }
    return bytes;
  }

  close(): void {
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
    this.chunks = [];
  }
}

function scratchFailure(action: string, cause: unknown): ArchiveError {
  const nextStep = "Set TMPDIR to a folder with room for three volumes, or choose a smaller --max-size.";
  const { code, reason } = failure(`${action} a scratch file`, cause, {});
  return new ArchiveError(code === "BALE_NO_SPACE" ? code : "BALE_IO", reason, { path: tmpdir(), cause, nextStep });
}

/** A file that is gathered on this machine, and handed to `upload` when it is committed. */
export function spooledFile(path: string, requests: Requests, upload: (spool: Spool) => Promise<void>): NewFile {
  const spool = new Spool();
  let isOpen = true;
  let lastCall: Promise<unknown> = Promise.resolve();
  function call(work: () => Promise<void>): Promise<void> {
    if (!isOpen) return Promise.reject(new ArchiveError("BALE_INVALID_ARGUMENT", "the file is closed", { path }));
    const done = work();
    lastCall = done.catch(() => undefined);
    return done;
  }
  return {
    write: (bytes) =>
      call(async () => {
        requests.throwIfAborted();
        if (spool.size === 0) checkRemoteName(path);
        await spool.append(bytes);
      }),
    commit: () =>
      call(() => {
        isOpen = false;
        return upload(spool).finally(() => spool.close());
      }),
    async abort() {
      isOpen = false;
      // A descriptor that was closed under a call could be another file's by the time that the call uses it.
      await lastCall;
      spool.close();
    },
  };
}
