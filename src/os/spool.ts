import { closeSync } from "node:fs";
import type { ArchiveError } from "../format/error.js";
import { readFully, readFullySync, writeFully } from "./io.js";
import { openScratchFile } from "./scratch.js";

/** Makes the error for a scratch file that failed. */
type Blame = (action: "write" | "read", cause: unknown) => ArchiveError;

/** Holds a stream that must be whole before it is used: in memory while it is small, and then in a scratch file. */
export class Spool {
  size = 0;
  private memory = Buffer.alloc(0);
  private fd: number | undefined;

  constructor(
    private readonly mostInMemory: number,
    private readonly blame: Blame,
  ) {}

  async append(bytes: Uint8Array): Promise<void> {
    const size = this.size + bytes.length;
    if (size > this.mostInMemory) {
      await this.spill(bytes).catch((cause: unknown) => {
        throw this.blame("write", cause);
      });
    } else {
      if (size > this.memory.length) this.memory = Buffer.concat([this.memory], Math.min(2 * size, this.mostInMemory));
      this.memory.set(bytes, this.size);
    }
    this.size = size;
  }

  /** At most `length` bytes: fewer at the end. */
  async read(position: number, length: number): Promise<Buffer> {
    const end = Math.min(position + length, this.size);
    if (this.fd === undefined) return this.memory.subarray(position, end);
    const bytes = Buffer.allocUnsafe(end - position);
    try {
      checkWhole(await readFully(this.fd, bytes, position), bytes.length);
    } catch (cause) {
      throw this.blame("read", cause);
    }
    return bytes;
  }

  /** The same on this thread, into `target` from `at`. All `length` bytes must be there. */
  readSync(target: Uint8Array, at: number, length: number, position: number): void {
    try {
      if (this.fd === undefined) this.memory.copy(target, at, position, position + length);
      else checkWhole(readFullySync(this.fd, target, at, length, position), length);
    } catch (cause) {
      throw this.blame("read", cause);
    }
  }

  close(): void {
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
    this.memory = Buffer.alloc(0);
  }

  private async spill(bytes: Uint8Array): Promise<void> {
    if (this.fd === undefined) {
      this.fd = openScratchFile();
      await writeFully(this.fd, this.memory.subarray(0, this.size), 0);
      this.memory = Buffer.alloc(0);
    }
    await writeFully(this.fd, bytes, this.size);
  }
}

function checkWhole(count: number, length: number): void {
  if (count < length) throw new Error("it is cut short");
}
