// Writes a member's content into a descriptor of the caller's, from where that stands.
import { fstatSync, ftruncateSync } from "node:fs";
import { ArchiveError } from "../format/error.js";
import { attempt, failure } from "../os/errors.js";
import { writeFully, writeFullySync } from "../os/io.js";
import { moveBy } from "../os/position.js";
import type { EntryInfo } from "./entry.js";
import type { Reading } from "./reading.js";

const ZEROS_AT_ONCE = 1 << 20;

export async function writeToDescriptor(reading: Reading, { path, size }: EntryInfo, fd: number): Promise<void> {
  const { reader, lifetime, options } = reading;
  const isFile = attempt("write", path, () => fstatSync(fd).isFile());
  let zeros: Uint8Array | undefined;

  async function write(bytes: Uint8Array): Promise<void> {
    try {
      // Anything but a regular file may make its writer wait for another process.
      if (isFile) writeFullySync(fd, bytes);
      else await lifetime.wait(writeFully(fd, bytes));
    } catch (cause) {
      throw failure("write", cause, { path, severity: "retry" });
    }
    await lifetime.breathe();
  }

  async function passOver(length: number): Promise<void> {
    if (length === 0 || (isFile && attempt("write", path, () => appendHole(fd, length)))) return;
    if (isFile && !zeros) {
      const reason = "its holes are written as zeros: keeping them needs FFI, and a descriptor at the end of its file";
      options.onWarning?.(new ArchiveError("BALE_METADATA", reason, { path, severity: "warn" }));
    }
    zeros ??= new Uint8Array(ZEROS_AT_ONCE);
    for (let left = length; left > 0; left -= zeros.length) await write(zeros.subarray(0, left));
  }

  let position = 0;
  for (let block = await reader.read(); block; block = await reader.read()) {
    await passOver(block.offset - position);
    await write(block.data);
    position = block.offset + block.data.length;
  }
  await passOver(size - position);
}

/** Only at the end of a file: elsewhere, what was there before would show through. */
function appendHole(fd: number, length: number): boolean {
  const position = moveBy(fd, 0);
  if (position !== fstatSync(fd).size) return false;
  ftruncateSync(fd, position + length);
  return moveBy(fd, length) !== undefined;
}
