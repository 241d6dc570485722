// Lets the packer read, and read again, a member's data that passes by only once.
import { closeSync } from "node:fs";
import { tmpdir } from "node:os";
import type { ArchiveReader } from "../../archive/reader.js";
import { NO_BYTES } from "../../format/bytes.js";
import { failure } from "../../os/errors.js";
import { readFullySync, writeFullySync } from "../../os/io.js";
import { openScratchFile } from "../../os/scratch.js";
import type { SourceContent } from "../write/member.js";

export const PAGE_SIZE = 1 << 20;
const PAGES_IN_MEMORY = 24;

/** Memory, or a position in the scratch file. */
type Page = Buffer | number;

/** Room for data that waits: the first pages in memory, the rest in a scratch file. Both are used again and again. */
export class Pages {
  private readonly freeMemory: Buffer[] = [];
  private readonly freePositions: number[] = [];
  private count = 0;
  private fd: number | undefined;

  /** Without a folder, the scratch file goes where the system keeps temporary files. */
  constructor(private readonly folder: string | undefined) {}

  take(): Page {
    const free = this.freeMemory.pop() ?? this.freePositions.pop();
    if (free !== undefined) return free;
    const beyondMemory = this.count++ - PAGES_IN_MEMORY;
    return beyondMemory < 0 ? Buffer.allocUnsafeSlow(PAGE_SIZE) : beyondMemory * PAGE_SIZE;
  }

  give(page: Page): void {
    if (typeof page === "number") this.freePositions.push(page);
    else this.freeMemory.push(page);
  }

  write(page: Page, offset: number, bytes: Uint8Array): void {
    if (typeof page === "number") this.inFile("write", (fd) => writeFullySync(fd, bytes, page + offset));
    else page.set(bytes, offset);
  }

  read(page: Page, offset: number, target: Uint8Array, at: number, length: number): void {
    if (typeof page === "number") this.inFile("read", (fd) => readFullySync(fd, target, at, length, page + offset));
    else page.copy(target, at, offset, offset + length);
  }

  close(): void {
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
  }

  private inFile(action: string, work: (fd: number) => unknown): void {
    try {
      work((this.fd ??= openScratchFile(this.folder)));
    } catch (cause) {
      throw failure(`${action} a scratch file`, cause, { path: this.folder ?? tmpdir() });
    }
  }
}

/** The data of the member that a reader has in hand, without its holes. Call `release` when it has been stored. */
export class StreamedContent implements SourceContent {
  /** By their numbers, in rising order. */
  private readonly held = new Map<number, Page>();
  private filled = 0;
  private unplaced = NO_BYTES;

  constructor(
    private readonly reader: ArchiveReader,
    private readonly pages: Pages,
  ) {}

  async prepare(end: number, keepFrom: number): Promise<void> {
    this.release(keepFrom);
    while (this.filled < end) {
      if (this.unplaced.length === 0) this.unplaced = (await this.reader.read())?.data ?? outOfReach();
      const [number, offset] = placeOf(this.filled);
      const page = this.held.get(number) ?? this.pages.take();
      this.held.set(number, page);
      const bytes = this.unplaced.subarray(0, PAGE_SIZE - offset);
      this.pages.write(page, offset, bytes);
      this.unplaced = this.unplaced.subarray(bytes.length);
      this.filled += bytes.length;
    }
  }

  read(target: Uint8Array, at: number, length: number, position: number): void {
    for (let done = 0; done < length;) {
      const [number, offset] = placeOf(position + done);
      const count = Math.min(length - done, PAGE_SIZE - offset);
      this.pages.read(this.held.get(number) ?? outOfReach(), offset, target, at + done, count);
      done += count;
    }
  }

  /** Gives up the pages that lie wholly before `position`. */
  release(position = Infinity): void {
    for (const [number, page] of this.held) {
      if ((number + 1) * PAGE_SIZE > position) return;
      this.held.delete(number);
      this.pages.give(page);
    }
  }
}

function placeOf(position: number): [page: number, offset: number] {
  return [Math.floor(position / PAGE_SIZE), position % PAGE_SIZE];
}

function outOfReach(): never {
  throw new Error("data was asked for that is gone, or beyond its member");
}
