import { closeSync } from "node:fs";
import { tmpdir } from "node:os";
import { copyBytes } from "../../format/bytes.js";
import { failure } from "../../os/errors.js";
import { readFully, writeFully } from "../../os/io.js";
import { openScratchFile } from "../../os/scratch.js";

const MOST_IN_MEMORY = 32 << 20;

/** Keeps chunks of bytes for a while: the first in memory, the rest in a scratch file. */
export class Stash {
  private inMemory = 0;
  private fd: number | undefined;
  private fileSize = 0;

  /** Without a folder, the scratch file goes where the system keeps temporary files. */
  constructor(private readonly folder: string | undefined) {}

  /** Returns the way to get the bytes back, into a buffer that is large enough. */
  async put(bytes: Uint8Array): Promise<(buffer: Uint8Array) => Promise<Uint8Array>> {
    const { length } = bytes;
    if (this.inMemory + length <= MOST_IN_MEMORY) {
      this.inMemory += length;
      const copy = copyBytes(bytes);
      return () => Promise.resolve(copy);
    }
    const fd = (this.fd ??= openScratchFile(this.folder));
    const position = this.fileSize;
    this.fileSize += length;
    await this.naming("write", writeFully(fd, bytes, position));
    return async (buffer) =>
      buffer.subarray(0, await this.naming("read", readFully(fd, buffer.subarray(0, length), position)));
  }

  close(): void {
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
  }

  private naming<T>(action: string, work: Promise<T>): Promise<T> {
    return work.catch((cause: unknown) => {
      throw failure(`${action} a scratch file`, cause, { path: this.folder ?? tmpdir() });
    });
  }
}
