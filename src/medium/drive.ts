// A place that holds an archive or one volume of it, and is read and written in records: a file, a pipe or a tape.
import { closeSync, constants, fstatSync, fsyncSync, ftruncateSync, openSync, realpathSync, writeSync } from "node:fs";
import { decodeName } from "../format/names.js";
import { splitPath } from "../format/path.js";
import { BLOCK } from "../format/tar/layout.js";
import type { Awaitable } from "../format/stream.js";
import { failure, hasErrno } from "../os/errors.js";
import { readSomeSync, waitBriefly } from "../os/blocking.js";
import { systemPath } from "../os/paths.js";
import { syncFolder } from "../os/sync-folder.js";

export type DriveMode = "read" | "write" | "update";

export interface Drive {
  readonly path: string;
  /** A `device`, which a remote file may be too, takes and gives one record a call. */
  readonly kind: "file" | "pipe" | "device";
  /** If it is on this machine. */
  readonly fd?: number;
  /** Set it to have what a local file or disk was given made durable before `close` returns. */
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

/** Unless the file has no name, or none that can be seen from here. */
function realFolderOf(path: string): string | undefined {
  try {
    return splitPath(decodeName(realpathSync.native(systemPath(path), "buffer")))[0];
  } catch {
    return undefined;
  }
}

class LocalDrive implements Drive {
  readonly kind: Drive["kind"];
  syncsOnClose = false;
  private readonly isDisk: boolean;
  /** Unknown for a descriptor that was inherited, or that cannot seek. */
  private position: number | null;

  constructor(
    readonly path: string,
    readonly fd: number,
    private mustClose: boolean,
  ) {
    const stat = fstatSync(fd);
    this.kind = stat.isFile() ? "file" : stat.isCharacterDevice() || stat.isBlockDevice() ? "device" : "pipe";
    this.isDisk = stat.isFile() || stat.isBlockDevice();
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
        else if (mayFill && this.isFull(cause)) return this.dropPartialBlock(done, cause);
        else throw failure("write", cause, { path: this.path });
      }
    }
    return done;
  }

  seek(position: number): void {
    this.position = position;
  }

  close(): Awaitable<void> {
    const isSyncing = this.syncsOnClose && this.isDisk;
    this.syncsOnClose = false;
    return isSyncing ? this.sync().finally(() => this.release()) : this.release();
  }

  private async sync(): Promise<void> {
    try {
      fsyncSync(this.fd);
      // Nor must a crash take the name of a new file.
      const folder =
        this.kind === "file" ? realFolderOf(this.path === "-" ? `/dev/fd/${this.fd}` : this.path) : undefined;
      if (folder !== undefined) await syncFolder(folder);
    } catch (cause) {
      throw failure("write", cause, { path: this.path });
    }
  }

  private release(): void {
    if (!this.mustClose) return;
    this.mustClose = false;
    try {
      closeSync(this.fd);
    } catch (cause) {
      throw failure("close", cause, { path: this.path });
    }
  }

  /** EIO is how some tapes end; from a disk it means that the disk is failing. */
  private isFull(cause: unknown): boolean {
    return isMediumFull(cause) && !(this.isDisk && hasErrno(cause, "EIO"));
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
