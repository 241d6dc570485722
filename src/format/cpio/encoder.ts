import { NO_BYTES, paddingFor } from "../bytes.js";
import type { Content, FormatEncoder, FormatName, MemberLayout } from "../codec.js";
import { type Entry, type FileType, isDevice, TYPE_BITS } from "../entry.js";
import { ArchiveError } from "../error.js";
import { encodeName } from "../names.js";
import { trimSlashes } from "../path.js";
import { secondsOf } from "../time.js";
import { addToChecksum, blankHeader, findMisfit, largest, writeHeader } from "./header.js";
import { CPIO_LAYOUTS, type CpioDialect, type CpioField, type CpioHeader, type CpioLayout } from "./layout.js";
import { MINORS_PER_MAJOR, TRAILER_NAME } from "./layout.js";
import { linkKey } from "./links.js";

/** A file with several names, as its first one was written. */
interface Shared {
  readonly entry: Entry & { type: FileType };
  readonly header: CpioHeader;
}

const CHECKSUM_CHUNK = 1 << 18;

const FIELD_WORDS: Partial<Record<CpioField, string>> = { mtime: "time", nameSize: "name length" };

/**
 * Writes one cpio dialect. Files are numbered from 1, since real inode numbers seldom fit and cutting them short would
 * link strangers. Entries with the same `inode` share a number.
 */
export class CpioEncoder implements FormatEncoder {
  readonly format: FormatName;
  readonly linksByInode = true;
  private readonly layout: CpioLayout;
  private readonly mostInodes: number;
  private readonly mostLinks: number;
  private count = 0;
  private readonly reserved = new Set<string>();
  private readonly byInode = new Map<string, Shared>();
  private readonly byPath = new Map<string, Shared>();
  private chunk = NO_BYTES;

  constructor(private readonly dialect: CpioDialect) {
    this.layout = CPIO_LAYOUTS[dialect];
    this.format = this.layout.format;
    this.mostInodes = largest(this.layout, "inode");
    this.mostLinks = largest(this.layout, "links");
  }

  continueAfter(entry: Entry): void {
    const key = linkKey(entry);
    if (key !== undefined) this.reserved.add(key);
  }

  encode(given: Entry, content?: Content): MemberLayout {
    const path = trimSlashes(given.path);
    if (path === TRAILER_NAME || path.includes("\0")) throw this.refuse(given, "this name");
    if (given.extents) throw this.refuse(given, "holes");
    const shared = this.findShared(given);
    const entry = this.asFile(given, shared);
    const name = encodeName(`${path}\0`);
    const target = entry.type === "symlink" ? encodeName(entry.linkTarget) : NO_BYTES;
    const dataSize = entry.type === "file" ? entry.size : 0;

    const header = this.headerOf(entry, name.length, dataSize + target.length);
    if (shared) Object.assign(header, { device: shared.header.device, inode: shared.header.inode });
    else this.giveNumber(header);
    const misfit = findMisfit(this.layout, header);
    if (misfit) throw this.refuse(entry, `a ${FIELD_WORDS[misfit] ?? misfit} of ${header[misfit]}`);
    if (this.layout.hasChecksum && dataSize > 0) header.checksum = this.checksumOf(entry, content);
    this.remember(path, shared ?? { entry, header });
    const padding = paddingFor(header.size, this.layout.alignment);
    return { header: this.assemble(header, name, target), dataSize, padding };
  }

  trailer(): Uint8Array {
    const name = encodeName(`${TRAILER_NAME}\0`);
    return this.assemble({ ...blankHeader(), nameSize: name.length }, name, NO_BYTES);
  }

  private refuse(entry: Entry, what: string): ArchiveError {
    const reason = `the ${this.dialect} format cannot hold ${what}`;
    return new ArchiveError("BALE_DOES_NOT_FIT", reason, { path: entry.path, severity: "retry" });
  }

  private findShared(entry: Entry): Shared | undefined {
    if (entry.type === "hardlink") return this.byPath.get(trimSlashes(entry.linkTarget));
    const key = linkKey(entry);
    const shared = key === undefined ? undefined : this.byInode.get(key);
    // The file may have been rewritten since, or removed and its number given to another.
    return shared?.entry.size === entry.size && shared.entry.mtime === entry.mtime ? shared : undefined;
  }

  private remember(path: string, shared: Shared): void {
    const key = linkKey(shared.entry);
    if (key === undefined) {
      this.byPath.delete(path);
    } else {
      this.byInode.set(key, shared);
      this.byPath.set(path, shared);
    }
  }

  /** Every header describes a file in full, so a hard link repeats what its target's said. */
  private asFile(entry: Entry, shared: Shared | undefined): Shared["entry"] {
    const { type, path, size } = entry;
    if (type === "label" || type === "continuation") throw this.refuse(entry, `a ${type}`);
    if (type !== "hardlink") return { ...entry, type };
    if (!shared) throw this.refuse(entry, "a hard link to a member that was not stored as having several names");
    return { ...shared.entry, path, size };
  }

  private headerOf(entry: Shared["entry"], nameSize: number, size: number): CpioHeader {
    const header = blankHeader();
    header.mode = TYPE_BITS[entry.type] | entry.mode;
    header.uid = entry.uid;
    header.gid = entry.gid;
    header.links = Math.min(entry.inode?.links ?? (entry.type === "directory" ? 2 : 1), this.mostLinks);
    header.mtime = Number(secondsOf(entry.mtime));
    header.nameSize = nameSize;
    header.size = size;
    if (!isDevice(entry.type)) return header;

    const { deviceMajor, deviceMinor } = entry;
    header.nodeMajor = deviceMajor;
    header.nodeMinor = deviceMinor;
    header.node = deviceMajor * MINORS_PER_MAJOR + deviceMinor;
    const mostNodes = largest(this.layout, "node");
    if (mostNodes === 0 || (deviceMinor < MINORS_PER_MAJOR && header.node <= mostNodes)) return header;
    throw this.refuse(entry, `the device numbers ${deviceMajor}, ${deviceMinor}`);
  }

  /** When the inode field runs out, the count carries over into the device field. */
  private giveNumber(header: CpioHeader): void {
    do {
      header.inode = (this.count % this.mostInodes) + 1;
      header.device = Math.floor(this.count++ / this.mostInodes);
    } while (this.reserved.size > 0 && this.reserved.has(`${header.device}:${header.inode}`));
  }

  private checksumOf({ path, size }: Entry, content: Content | undefined): number {
    if (!content) {
      const reason = "sv4crc puts a checksum before the data, so the data must be in memory or in a file";
      throw new ArchiveError("BALE_UNSUPPORTED", reason, { path, severity: "retry" });
    }
    if (this.chunk.length === 0) this.chunk = new Uint8Array(CHECKSUM_CHUNK);
    let sum = 0;
    for (let position = 0; position < size; position += CHECKSUM_CHUNK) {
      const length = Math.min(CHECKSUM_CHUNK, size - position);
      content.read(this.chunk, 0, length, position);
      sum = addToChecksum(sum, this.chunk.subarray(0, length));
    }
    return sum;
  }

  private assemble(header: CpioHeader, name: Uint8Array, target: Uint8Array): Uint8Array {
    const { headerSize, alignment } = this.layout;
    const nameEnd = headerSize + name.length;
    const dataStart = nameEnd + paddingFor(nameEnd, alignment);
    const bytes = new Uint8Array(dataStart + target.length);
    writeHeader(this.layout, header, bytes);
    bytes.set(name, headerSize);
    bytes.set(target, dataStart);
    return bytes;
  }
}
