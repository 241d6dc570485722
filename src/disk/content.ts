import type { Content } from "../format/codec.js";
import type { Extent } from "../format/entry.js";
import type { ArchiveError } from "../format/error.js";
import { failure } from "../os/errors.js";
import { system } from "../os/index.js";
import { readFullySync } from "../os/io.js";
import type { Stat } from "../os/system.js";
import { changed, type Found } from "./found.js";

/**
 * The data of a file on disk. Its header is written before it is read, so it always gives as many bytes as it was
 * said to have: zeros stand in for what cannot be read, and `finish` tells of that.
 */
export class FileContent implements Content {
  private readonly fd: number;
  private readonly before: Stat;
  private problem: ArchiveError | undefined;
  /** The extent that was read last, and where in the data it starts. */
  private index = 0;
  private start = 0;

  constructor(
    private readonly found: Found,
    private readonly extents?: readonly Extent[],
  ) {
    this.fd = found.open();
    this.before = found.stat;
  }

  read(target: Uint8Array, at: number, length: number, position: number): void {
    if (!this.extents) return this.readAt(target, at, length, position);
    if (position < this.start) this.index = this.start = 0;
    for (let done = 0, extent = this.extents[this.index]; extent && done < length; extent = this.extents[this.index]) {
      const within = position + done - this.start;
      if (within >= extent.length) {
        this.start += extent.length;
        this.index++;
        continue;
      }
      const count = Math.min(length - done, extent.length - within);
      this.readAt(target, at + done, count, extent.offset + within);
      done += count;
    }
  }

  /** Why what was read is not the file as it is, if it is not. */
  finish(): ArchiveError | undefined {
    if (this.problem) return this.problem;
    const { before, found } = this;
    try {
      const after = system().statOpen(this.fd);
      const isSame = after.size === before.size && after.ctime === before.ctime && after.mtime === before.mtime;
      return isSame ? undefined : changed(found.path, "file changed as we read it");
    } catch (cause) {
      return failure("stat", cause, { path: found.path, severity: "retry" });
    }
  }

  private readAt(target: Uint8Array, at: number, length: number, offset: number): void {
    const { path } = this.found;
    let count = 0;
    try {
      count = readFullySync(this.fd, target, at, length, offset);
    } catch (cause) {
      // Later parts are still tried: on a failing disk, they may be all that can be saved.
      if (this.problem?.severity !== "retry") this.problem = failure("read", cause, { path, severity: "retry" });
    }
    if (count === length) return;
    const missing = this.before.size - offset - count;
    this.problem ??= changed(path, `File shrank by ${missing} byte${missing === 1 ? "" : "s"}; padding with zeros`);
    target.fill(0, at + count, at + length);
  }
}
