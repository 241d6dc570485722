// The content that a caller gives for a member.
import { closeSync, mkdtempSync, openSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { NO_BYTES } from "../format/bytes.js";
import type { Content } from "../format/codec.js";
import type { ByteSource } from "../format/stream.js";
import { asBytes, streamSource } from "../medium/streams.js";
import { attempt } from "../os/errors.js";
import { readFullySync, writeFullySync } from "../os/io.js";
import { invalid } from "./arguments.js";
import type { Bytes } from "./source.js";

/** A string stands for its UTF-8. Node's readable streams are async iterables. */
export type EntryContent =
  | string
  | Bytes
  | Blob
  | ReadableStream<Uint8Array | string>
  | AsyncIterable<Uint8Array | string>
  | Iterable<Uint8Array | string>;

const MOST_IN_MEMORY = 8 * 2 ** 20;

export function openContent(content: EntryContent | undefined, path: string | undefined): Uint8Array | ByteSource {
  const opened =
    typeof content === "string"
      ? Buffer.from(content)
      : (asBytes(content ?? NO_BYTES) ?? streamSource(content, { path, takesText: true }));
  if (opened) return opened;
  throw invalid("content must be a string, bytes, a stream or an iterable of those");
}

/** Holds a stream whose length or checksum must be known before it is written: in memory, or in a file with no name. */
export class Spool implements Content {
  size = 0;
  private memory = NO_BYTES;
  private fd: number | undefined;

  /** `path` is the member's, for errors. */
  constructor(private readonly path: string) {}

  append(bytes: Uint8Array): void {
    const size = this.size + bytes.length;
    if (size > MOST_IN_MEMORY) {
      attempt("keep its content in a temporary file", this.path, () => this.spill(bytes));
    } else {
      if (size > this.memory.length) this.memory = Buffer.concat([this.memory], Math.min(2 * size, MOST_IN_MEMORY));
      this.memory.set(bytes, this.size);
    }
    this.size = size;
  }

  read(target: Uint8Array, at: number, length: number, position: number): void {
    const { fd } = this;
    if (fd === undefined) target.set(this.memory.subarray(position, position + length), at);
    else attempt("read its content again", this.path, () => readFullySync(fd, target, at, length, position));
  }

  close(): void {
    if (this.fd !== undefined) closeSync(this.fd);
  }

  private spill(bytes: Uint8Array): void {
    if (this.fd === undefined) {
      const folder = mkdtempSync(join(tmpdir(), "bale-"));
      try {
        this.fd = openSync(join(folder, "content"), "wx+", 0o600);
      } finally {
        rmSync(folder, { recursive: true });
      }
      writeFullySync(this.fd, this.memory.subarray(0, this.size));
      this.memory = NO_BYTES;
    }
    writeFullySync(this.fd, bytes);
  }
}
