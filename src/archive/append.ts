// Adding to the end of a tar archive.
import { fdatasyncSync, fstatSync, ftruncateSync } from "node:fs";
import { ArchiveError } from "../format/error.js";
import type { ByteSink } from "../format/stream.js";
import { BLOCK } from "../format/tar/layout.js";
import type { Drive } from "../medium/drive.js";
import { descriptorSink } from "../medium/file.js";
import { closeQuietly } from "../medium/records.js";
import { failure } from "../os/errors.js";
import { writeFullySync } from "../os/io.js";

const END_MARKER_SIZE = 2 * BLOCK;

/** Leaves the drive at the start of the record that holds `offset`, and returns that record's bytes before it. */
export async function backUpTo(drive: Drive, offset: number, recordSize: number): Promise<Uint8Array> {
  const kept = new Uint8Array(offset % recordSize);
  const start = offset - kept.length;
  await drive.seek(start);
  const record = new Uint8Array(recordSize);
  const count = kept.length === 0 ? 0 : await drive.read(record);
  // A tape driver takes a seek, and does nothing.
  if (count < kept.length || (drive.fd !== undefined && fstatSync(drive.fd).isCharacterDevice())) {
    throw new ArchiveError("BALE_UNSUPPORTED", "Cannot backspace archive file", { path: drive.path });
  }
  kept.set(record.subarray(0, kept.length));
  await drive.seek(start);
  return kept;
}

/**
 * Takes the records of an archive in a regular file from `start` on, and writes those bytes that lie beyond `end`,
 * where its members end. The old end marker is replaced last, so until `close` succeeds, the archive is what it was.
 */
export class AppendingSink implements ByteSink {
  private readonly held = new Uint8Array(END_MARKER_SIZE);
  private readonly rest: ByteSink;
  private readonly formerSize: number;
  private position: number;
  private writing: unknown;

  constructor(
    private readonly drive: Drive,
    private readonly fd: number,
    start: number,
    private readonly end: number,
  ) {
    this.position = start;
    this.formerSize = fstatSync(fd).size;
    this.rest = descriptorSink(fd, { path: drive.path, owned: false, position: end + END_MARKER_SIZE });
  }

  async write(bytes: Uint8Array): Promise<void> {
    const at = this.position - this.end;
    this.position += bytes.length;
    const cut = Math.max(0, END_MARKER_SIZE - at);
    if (cut > 0) this.held.set(bytes.subarray(Math.max(0, -at), cut), Math.max(0, at));
    if (cut < bytes.length) await (this.writing = this.rest.write(bytes.subarray(cut)));
  }

  async close(): Promise<void> {
    const {
      fd,
      drive: { path },
    } = this;
    try {
      fdatasyncSync(fd);
      writeFullySync(fd, this.held, this.end);
    } catch (cause) {
      throw failure("write", cause, { path });
    }
    this.position = 0;
    await this.drive.close();
  }

  async abort(): Promise<void> {
    await Promise.allSettled([this.writing]);
    const stale = Math.min(this.position, this.formerSize) - this.end;
    try {
      if (this.position > this.formerSize) ftruncateSync(this.fd, this.formerSize);
      if (stale > 0) writeFullySync(this.fd, new Uint8Array(stale), this.end);
    } catch {
      // What remains lies beyond the end marker.
    }
    this.position = 0;
    await closeQuietly(this.drive);
  }
}
