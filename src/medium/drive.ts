// A place that holds an archive or one volume of it, and is read and written in records: a file, a pipe or a tape.
import { closeSync, constants, fstatSync, fsyncSync, ftruncateSync, openSync, writeSync } from "node:fs";
import { BLOCK } from "../format/tar/layout.js";
import type { Awaitable } from "../format/stream.js";
import { failure, hasErrno } from "../os/errors.js";
import { readSomeSync, waitBriefly } from "../os/blocking.js";
import { systemPath } from "../os/paths.js";

export type DriveMode = "read" | "write" | "update";

export interface Drive {
  readonly path: string;
  /** A `device`, which a remote file may be too, takes and gives one record a call. */
  readonly kind: "file" | "pipe" | "device";
  /** If it is on this machine. */
  readonly fd?: number;
  /** Set it to have a local file put on the disk before `close` returns. */
  syncsOnClose?: boolean;
  /** Says how many bytes came; 0 is the end. */
  read(target: Uint8Array): Awaitable<number>;
  /** Says how many bytes went. With `mayFill`, a full medium is no error, and gives a short count of whole blocks. */
  write(bytes: Uint8Array, mayFill?: boolean): Awaitable<number>;
  seek(position: number): Awaitable<void>;
  /** Safe to call twice. */
  close(): Awaitable<void>;
}

/** How tape drivers and file systems say that there is no more room. */
export function isMediumFull(error: unknown): boolean {
  return hasErrno(error, "ENOSPC", "EIO", "ENXIO", "EFBIG", "EDQUOT");
}

export const OPEN_FLAGS: Readonly<Record<DriveMode, number>> = {
  read: constants.O_RDONLY,
  write: constants.O_WRONLY | constants.O_CREAT | constants.O_TRUNC,
  update: constants.O_RDWR | constants.O_CREAT,
};

/** "-" is standard output for writing, and otherwise standard input. */
export function openLocalDrive(path: string, mode: DriveMode): Drive {
  try {
    if (path === "-") return new LocalDrive(path, mode === "write" ? 1 : 0, false);
    return new LocalDrive(path, openSync(systemPath(path), OPEN_FLAGS[mode], 0o666), true);
  } catch (cause) {
    throw failure("open", cause, { path });
  }
}

class LocalDrive implements Drive {
  readonly kind: Drive["kind"];
  syncsOnClose = false;
  /** Unknown for a descriptor that was inherited, or that cannot seek. */
  private position: number | null;

  constructor(
    readonly path: string,
    readonly fd: number,
    private mustClose: boolean,
  ) {
    const stat = fstatSync(fd);
    this.kind = stat.isFile() ? "file" : stat.isCharacterDevice() || stat.isBlockDevice() ? "device" : "pipe";
    this.position = mustClose && this.kind === "file" ? 0 : null;
  }

  read(target: Uint8Array): number {
    try {
      return this.advance(readSomeSync(this.fd, target, this.position));
    } catch (cause) {
      throw failure("read", cause, { path: this.path });
    }
  }

  write(bytes: Uint8Array, mayFill = false): number {
    let done = 0;
    while (done < bytes.length) {
      try {
        done += this.advance(writeSync(this.fd, bytes, done, bytes.length - done, this.position));
      } catch (cause) {
        if (hasErrno(cause, "EAGAIN")) waitBriefly();
        else if (mayFill && isMediumFull(cause)) return this.dropPartialBlock(done, cause);
        else throw failure("write", cause, { path: this.path });
      }
    }
    return done;
  }

  seek(position: number): void {
    this.position = position;
  }

  close(): void {
    const { mustClose, syncsOnClose } = this;
    this.mustClose = this.syncsOnClose = false;
    try {
      if (syncsOnClose) fsyncSync(this.fd);
      if (mustClose) closeSync(this.fd);
    } catch (cause) {
      throw failure("close", cause, { path: this.path });
    }
  }

  private advance(count: number): number {
    if (this.position !== null) this.position += count;
    return count;
  }

  private dropPartialBlock(done: number, cause: unknown): number {
    const partial = done % BLOCK;
    if (partial === 0) return done;
    if (this.position === null || this.kind !== "file") throw failure("write", cause, { path: this.path });
    ftruncateSync(this.fd, this.position - partial);
    return done - partial;
  }
}
