import { ftruncateSync } from "node:fs";
import type { Entry } from "../format/entry.js";
import { attempt, failure } from "../os/errors.js";
import { system } from "../os/index.js";
import { writeFullySync } from "../os/io.js";
import type { DataSink } from "./data-sink.js";

export interface OutputHooks {
  /** The content is whole, and the file still open. */
  complete(fd: number): void;
  /** The content is not whole, and the file is closed. */
  discard(): void;
}

/** A regular file that is being extracted. What is not written stays a hole. */
export class OutputFile implements DataSink {
  private end = 0;
  private isOpen = true;

  constructor(
    private readonly fd: number,
    private readonly entry: Entry,
    private readonly hooks: OutputHooks,
  ) {}

  write(data: Uint8Array, offset: number): void {
    try {
      writeFullySync(this.fd, data, offset);
    } catch (cause) {
      throw failure("write", cause, { path: this.entry.path, severity: "retry" });
    }
    this.end = offset + data.length;
  }

  finish(): void {
    const { fd, entry } = this;
    if (this.end < entry.size) attempt("truncate", entry.path, () => ftruncateSync(fd, entry.size));
    this.hooks.complete(fd);
    this.isOpen = false;
    attempt("close", entry.path, () => system().close(fd));
  }

  abort(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    try {
      system().close(this.fd);
      this.hooks.discard();
    } catch {
      // The error that led here is the one to tell.
    }
  }
}
