// New content for a file that someone may hold their only copy in: it is written in full before the old is touched.
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { amend, ArchiveError } from "../format/error.js";
import { decodeName } from "../format/names.js";
import { joinPath, splitPath } from "../format/path.js";
import type { Drive } from "../medium/drive.js";
import { failure } from "../os/errors.js";
import { system } from "../os/index.js";
import { readFullySync, writeFully } from "../os/io.js";
import { systemPath } from "../os/paths.js";

const CHUNK_SIZE = 1 << 20;

export class Replacement {
  private size = 0;
  private isDone = false;

  private constructor(
    private readonly fd: number,
    private readonly draft: string,
    /** The real path of the file to replace, if the draft lies beside it. */
    private readonly target: string | undefined,
  ) {}

  /** Starts a draft beside the file at `path`; without a path, or where that fails, in the temporary folder. */
  static begin(path: string | undefined): Replacement {
    const name = `.bale-${process.pid}-${Math.random().toString(36).slice(2)}.part`;
    const open = (draft: string, target?: string): Replacement =>
      new Replacement(fs.openSync(systemPath(draft), "wx+", 0o600), draft, target);
    try {
      const target = path && decodeName(fs.realpathSync.native(systemPath(path), "buffer"));
      if (target) return open(splitPath(target)[0] + name, target);
    } catch {
      // The file may be writable although its folder is not.
    }
    try {
      return open(joinPath(tmpdir(), name));
    } catch (cause) {
      throw failure("make a temporary file", cause, { path: tmpdir() });
    }
  }

  async write(bytes: Uint8Array): Promise<void> {
    try {
      await writeFully(this.fd, bytes, this.size);
    } catch (cause) {
      throw failure("write", cause, { path: this.target ?? this.draft });
    }
    this.size += bytes.length;
  }

  /**
   * Gives the drive's file the new content: in one step, by renaming, if nobody could tell the difference; otherwise by
   * copying, in writes of `recordSize`, and then the draft stays until that has succeeded.
   */
  async commit(drive: Drive, recordSize = CHUNK_SIZE): Promise<void> {
    try {
      fs.fsyncSync(this.fd);
    } catch (cause) {
      throw failure("write", cause, { path: this.target ?? this.draft });
    }
    const isRenamed = drive.kind === "file" && drive.fd !== undefined && this.rename(drive.fd);
    this.isDone = true;
    try {
      if (!isRenamed) await this.copyTo(drive, recordSize);
    } catch (cause) {
      const nextStep = `Its whole new content is in ${this.draft}.`;
      throw amend(cause instanceof ArchiveError ? cause : failure("write", cause, { path: drive.path }), { nextStep });
    } finally {
      fs.closeSync(this.fd);
    }
    if (!isRenamed) fs.rmSync(systemPath(this.draft), { force: true });
  }

  /** Never fails, and does nothing after `commit` has begun to change the file. */
  discard(): void {
    if (this.isDone) return;
    this.isDone = true;
    try {
      fs.closeSync(this.fd);
      fs.unlinkSync(systemPath(this.draft));
    } catch {
      // The error that led here is the one to tell.
    }
  }

  private rename(original: number): boolean {
    const { nlink, uid, gid, mode } = fs.fstatSync(original);
    if (this.target === undefined || nlink > 1) return false;
    try {
      const { xattrs } = system();
      fs.fchownSync(this.fd, uid, gid);
      for (const name of xattrs?.list(original) ?? []) xattrs?.set(this.fd, name, xattrs.get(original, name));
      fs.fchmodSync(this.fd, mode);
      fs.renameSync(systemPath(this.draft), systemPath(this.target));
      return true;
    } catch {
      return false;
    }
  }

  private async copyTo(drive: Drive, recordSize: number): Promise<void> {
    const record = new Uint8Array(recordSize);
    await drive.seek(0);
    for (let at = 0; at < this.size; at += recordSize) {
      await drive.write(record.subarray(0, readFullySync(this.fd, record, 0, recordSize, at)));
    }
    if (drive.kind !== "file" || drive.fd === undefined) return;
    fs.ftruncateSync(drive.fd, this.size);
    fs.fsyncSync(drive.fd);
  }
}
