import type { ByteQueue } from "../byte-queue.js";
import { paddingFor } from "../bytes.js";
import type { ArchiveEnd, FormatDecoder, Member, Parsing } from "../codec.js";
import { type Entry, isDevice, PERMISSION_BITS, typeOfMode } from "../entry.js";
import { ArchiveError } from "../error.js";
import { checkLimit, checkPathLimits, DEFAULT_LIMITS, type HeaderLimits } from "../limits.js";
import { beforeNul, decodeName } from "../names.js";
import { searchFor } from "../search.js";
import { SECOND } from "../time.js";
import { addToChecksum, isCpioHeader, readHeader } from "./header.js";
import { CPIO_LAYOUTS, type CpioDialect, type CpioHeader, type CpioLayout } from "./layout.js";
import { MINORS_PER_MAJOR, TRAILER_NAME } from "./layout.js";
import { LinkFinder } from "./links.js";

export interface CpioDecoderOptions {
  limits?: HeaderLimits;
  /** Reads on past a trailer and the zeros after it, as for archives that were joined with `cat`. */
  ignoreZeros?: boolean;
}

/** A header, and enough of a name to judge it by. */
const LOOK_AHEAD = 128;

/** Reads one cpio dialect. The further names of a file come out as hard links, with whatever data they bring. */
export class CpioDecoder implements FormatDecoder {
  private readonly layout: CpioLayout;
  private readonly limits: HeaderLimits;
  private links: LinkFinder;
  /** After damage, bytes are passed over until they are a header. */
  private isSearching = false;

  constructor(
    dialect: CpioDialect,
    private readonly options: CpioDecoderOptions = {},
  ) {
    this.layout = CPIO_LAYOUTS[dialect];
    this.limits = options.limits ?? DEFAULT_LIMITS;
    this.links = new LinkFinder(this.layout.defersData);
  }

  *next(input: ByteQueue): Parsing<Member | ArchiveEnd> {
    if (this.isSearching) {
      const found = yield* searchFor(input, LOOK_AHEAD, (bytes, at) => isCpioHeader(this.layout, bytes, at));
      if (!found) return { offset: input.position, marker: "missing" };
      this.isSearching = false;
    }
    for (;;) {
      const offset = input.position;
      const [header, path] = yield* this.readHeaderAndName(input);
      if (path !== TRAILER_NAME) return yield* this.readMember(input, header, path, offset);
      const goesOn = this.options.ignoreZeros && (yield* searchFor(input, LOOK_AHEAD, (bytes, at) => bytes[at] !== 0));
      if (!goesOn) return { offset, marker: "whole" };
      this.links = new LinkFinder(this.layout.defersData);
    }
  }

  /** An error after which it is not known where the next header is. The search starts one byte on. */
  private lose(input: ByteQueue, reason: string): ArchiveError {
    const offset = input.position;
    input.drop(1);
    this.isSearching = true;
    return new ArchiveError("BALE_BAD_HEADER", `a header is damaged: ${reason}`, { severity: "retry", offset });
  }

  /** Nothing is taken until the header is known to be sound, since a true one may start inside a false one. */
  private *readHeaderAndName(input: ByteQueue): Parsing<[CpioHeader, string]> {
    const { headerSize, alignment } = this.layout;
    yield* need(input, headerSize);
    const header = readHeader(this.layout, input.peek(headerSize));
    if (!header) throw this.lose(input, "its magic or one of its numbers is wrong");
    if (header.nameSize - 1 > this.limits.pathLength) throw this.lose(input, "its name is beyond the limit pathLength");
    const end = headerSize + header.nameSize;
    if (!input.has(end)) yield end;
    const name = input.peek(end).subarray(headerSize);
    const nul = name.indexOf(0);
    // Some writers count padding as part of the name. Anything else after a NUL means that the size is wrong.
    const isSound = nul < 0 ? !input.has(end) : name.subarray(nul).every((byte) => byte === 0);
    if (!isSound) throw this.lose(input, "its name is not as long as it says");
    yield* need(input, end);
    const path = decodeName(name.subarray(0, nul));
    input.drop(end);

    const padding = paddingFor(end, alignment);
    if (!input.has(padding)) yield padding;
    if (path !== TRAILER_NAME && !input.has(padding)) throw truncated(input);
    input.take(padding);
    return [header, path];
  }

  private *readMember(input: ByteQueue, header: CpioHeader, path: string, offset: number): Parsing<Member> {
    const { format, alignment, hasChecksum } = this.layout;
    checkPathLimits(this.limits, path, offset);
    const entry = toEntry(header, path);
    let padding = header.size - entry.size + paddingFor(header.size, alignment);
    if (entry.type === "symlink") {
      checkLimit(this.limits, "pathLength", header.size, offset);
      yield* need(input, header.size);
      entry.linkTarget = beforeNul(decodeName(input.take(header.size)));
      checkPathLimits(this.limits, entry.linkTarget, offset);
      padding -= header.size;
    }
    // Writers disagree on whether a symlink's target is summed, so only files are checked.
    const dataCheck = hasChecksum && entry.size > 0 ? checkOf(header.checksum, path, offset) : undefined;
    return { entry: this.links.resolve(entry), format, offset, dataSize: entry.size, padding, dataCheck };
  }
}

function truncated(input: ByteQueue): ArchiveError {
  const offset = input.position + input.available;
  return new ArchiveError("BALE_TRUNCATED", "the archive ends before its trailer", { offset });
}

function* need(input: ByteQueue, length: number): Parsing<void> {
  if (!input.has(length)) yield length;
  if (!input.has(length)) throw truncated(input);
}

function toEntry(header: CpioHeader, path: string): Entry {
  // POSIX reserves further types, such as contiguous files, and has them read as regular files.
  const type = typeOfMode(header.mode) ?? "file";
  const device = (BigInt(header.deviceLow) << 32n) | BigInt(header.device);
  return {
    path,
    type,
    size: type === "file" ? header.size : 0,
    mode: header.mode & PERMISSION_BITS,
    uid: header.uid,
    gid: header.gid,
    uname: "",
    gname: "",
    mtime: BigInt(header.mtime) * SECOND,
    linkTarget: "",
    deviceMajor: isDevice(type) ? header.nodeMajor + Math.floor(header.node / MINORS_PER_MAJOR) : 0,
    deviceMinor: isDevice(type) ? header.nodeMinor + (header.node % MINORS_PER_MAJOR) : 0,
    inode: { device, number: BigInt(header.inode), links: header.links },
  };
}

function checkOf(expected: number, path: string, offset: number): Member["dataCheck"] {
  let sum = 0;
  return {
    update(data) {
      sum = addToChecksum(sum, data);
    },
    finish() {
      if (sum === expected) return;
      throw new ArchiveError("BALE_DAMAGED", "its data does not match its checksum", {
        path,
        offset,
        severity: "retry",
      });
    },
  };
}
