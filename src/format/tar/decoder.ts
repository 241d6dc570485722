import type { ByteQueue } from "../byte-queue.js";
import { copyBytes, isAllZero, paddingFor } from "../bytes.js";
import type { ArchiveEnd, FormatDecoder, FormatName, Member, Parsing, PaxRecord } from "../codec.js";
import { isCount } from "../count.js";
import type { Entry } from "../entry.js";
import type { ArchiveError } from "../error.js";
import { checkLimit, checkPathLimits, DEFAULT_LIMITS, type HeaderLimits } from "../limits.js";
import { beforeNul, decodeName } from "../names.js";
import { hasValidChecksum, hold, readNumber } from "./fields.js";
import { mergeGlobals } from "./globals.js";
import { badHeader, dialectOf, findBadNumber, type HeaderDialect, readHeader, typeflagOf } from "./header.js";
import { BLOCK, FIELDS, GNU_FIELDS, SPECIAL_TYPEFLAGS as SPECIAL, TAR_FORMATS, TYPEFLAGS } from "./layout.js";
import { applyRecords } from "./pax-keywords.js";
import { parseRecords, recordText } from "./pax-records.js";
import { findPaxSparse, readOldMap, readTextMap, toExtents, truncated } from "./sparse.js";
import { measureFirstPart, peekHeader, VOLUME_KEYWORDS } from "./volume-headers.js";

export interface TarDecoderOptions {
  limits?: HeaderLimits;
  /** Reads on past blocks of zeros, as for archives that were joined with `cat`. */
  ignoreZeros?: boolean;
  /** Hears of each block of zeros where a header could be. */
  onZeroBlock?: (offset: number) => void;
  /** Chooses the records that apply to a member, given the global ones and its own. The last for a keyword counts. */
  chooseRecords?: (global: readonly PaxRecord[], own: readonly PaxRecord[]) => readonly PaxRecord[];
  /** `header` has the global header's own name and time. */
  onGlobalHeader?: (records: readonly PaxRecord[], header: Entry) => void;
}

/** What the extension headers before a member say of it. */
interface Extensions {
  size: number;
  records?: readonly PaxRecord[];
  longName?: string;
  longLink?: string;
  isMalformed?: boolean;
}

const EXTENSION_FLAGS = new Set<string>([
  SPECIAL.extended,
  SPECIAL.solarisExtended,
  SPECIAL.solarisAcl,
  SPECIAL.global,
  SPECIAL.longName,
  SPECIAL.longLink,
]);

/** These have no data, whatever size their header states. */
const FLAGS_WITHOUT_DATA = new Set<string>([
  TYPEFLAGS.hardlink,
  TYPEFLAGS.symlink,
  TYPEFLAGS["character-device"],
  TYPEFLAGS["block-device"],
  TYPEFLAGS.directory,
  TYPEFLAGS.fifo,
]);

const NO_RECORDS: readonly PaxRecord[] = [];

/** Reads every tar dialect: v7, ustar, pax, GNU, star and Solaris. */
export class TarDecoder implements FormatDecoder {
  private readonly limits: HeaderLimits;
  private globals = NO_RECORDS;
  /** After damage, blocks are passed over until one is a header. */
  private isSearching = false;
  /** The data of a member that was refused, which must not be taken for headers. */
  private toDiscard = 0;
  /** The file of which, says a global header, the next member is a part from its very start. */
  private firstPartOf: string | undefined;

  constructor(private readonly options: TarDecoderOptions = {}) {
    this.limits = options.limits ?? DEFAULT_LIMITS;
  }

  *next(input: ByteQueue): Parsing<Member | ArchiveEnd> {
    if (this.toDiscard > 0) yield* this.discard(input);
    const extensions: Extensions = { size: 0 };
    let start = input.position;
    for (;;) {
      const offset = input.position;
      if (extensions.size === 0) start = offset;
      if (!input.has(BLOCK)) yield BLOCK;
      if (!input.has(BLOCK)) return endOfInput(input, start);
      const block = input.take(BLOCK);
      if (hasValidChecksum(block)) {
        this.isSearching = false;
        if (!EXTENSION_FLAGS.has(typeflagOf(block))) return yield* this.readMember(block, input, extensions, start);
        yield* this.readExtension(block, input, extensions);
      } else if (this.isSearching) {
        continue;
      } else if (!isAllZero(block)) {
        throw this.lose("a header is damaged: its checksum does not match", offset);
      } else if (extensions.size > 0) {
        throw badHeader("an extension header has no member after it", start);
      } else {
        this.options.onZeroBlock?.(offset);
        if (!this.options.ignoreZeros) return yield* readEndMarker(input, offset);
      }
    }
  }

  nextIfPlain(input: ByteQueue): Member | undefined {
    const isInStep = this.toDiscard === 0 && !this.isSearching && this.firstPartOf === undefined;
    if (!isInStep || input.available < BLOCK) return undefined;
    const block = hold(input.peek(BLOCK));
    const typeflag = typeflagOf(block);
    const isFile = typeflag === TYPEFLAGS.file;
    if (!(isFile || typeflag === TYPEFLAGS.directory) || !hasValidChecksum(block)) return undefined;
    const dialect = dialectOf(block);
    const entry = readHeader(block, dialect);
    const records = this.chooseRecords(NO_RECORDS);
    if (records.length > 0 || (isFile && entry.path.endsWith("/")) || findBadNumber(entry)) return undefined;
    const offset = input.position;
    input.drop(BLOCK);
    checkPathLimits(this.limits, entry.path, offset);
    const dataSize = isFile ? entry.size : 0;
    const padding = paddingFor(dataSize, BLOCK);
    const tar = { headerOffset: offset, typeflag, records };
    return { entry, format: formatOf(dialect), offset, dataSize, padding, continuesAt: undefined, tar };
  }

  /** An error after which it is not known where the next header is. */
  private lose(reason: string, offset: number): ArchiveError {
    this.isSearching = true;
    return badHeader(reason, offset);
  }

  private *discard(input: ByteQueue): Parsing<void> {
    while (this.toDiscard > 0) {
      if (!input.has(1)) yield 1;
      if (!input.has(1)) throw truncated(input);
      this.toDiscard -= input.take(Math.min(this.toDiscard, input.available)).length;
    }
  }

  private *readExtension(block: Uint8Array, input: ByteQueue, extensions: Extensions): Parsing<void> {
    const offset = input.position - BLOCK;
    const typeflag = typeflagOf(block);
    const size = readNumber(block, FIELDS.size);
    if (!isCount(size)) throw this.lose("an extension header has no valid size", offset);
    checkLimit(this.limits, "extensionSize", extensions.size + size, offset);
    const globalHeader = typeflag === SPECIAL.global ? readHeader(block, dialectOf(block)) : undefined;
    const padded = size + paddingFor(size, BLOCK);
    if (!input.has(padded)) yield padded;
    if (!input.has(padded)) throw truncated(input);
    const body = input.take(padded).subarray(0, size);

    if (globalHeader) {
      this.readGlobal(body, globalHeader, offset);
      return;
    }
    extensions.size += BLOCK + size;
    if (typeflag === SPECIAL.longName) extensions.longName = beforeNul(decodeName(body));
    else if (typeflag === SPECIAL.longLink) extensions.longLink = beforeNul(decodeName(body));
    else if (typeflag !== SPECIAL.solarisAcl) {
      extensions.records = parseRecords(copyBytes(body));
      extensions.isMalformed ||= extensions.records === undefined;
    }
  }

  private readGlobal(body: Uint8Array, header: Entry, offset: number): void {
    const records = parseRecords(copyBytes(body));
    if (!records) throw badHeader("a global pax header is malformed", offset);
    this.globals = mergeGlobals(this.globals, records, this.limits, offset);
    if (recordText(records, VOLUME_KEYWORDS.offset) === "0")
      this.firstPartOf = recordText(records, VOLUME_KEYWORDS.name);
    this.options.onGlobalHeader?.(records, header);
  }

  private chooseRecords(own: readonly PaxRecord[]): readonly PaxRecord[] {
    if (this.options.chooseRecords) return this.options.chooseRecords(this.globals, own);
    return this.globals.length === 0 ? own : [...this.globals, ...own];
  }

  private *readMember(block: Uint8Array, input: ByteQueue, extensions: Extensions, offset: number): Parsing<Member> {
    const headerOffset = input.position - BLOCK;
    const dialect = dialectOf(block);
    const typeflag = typeflagOf(block);
    const records = this.chooseRecords(extensions.records ?? NO_RECORDS);
    const entry = readHeader(block, dialect);
    const badKeyword = applyExtensions(entry, typeflag, extensions, records);
    if (!isCount(entry.size) || badKeyword === "size") throw this.lose("a header has no valid size", headerOffset);
    const continuesAt = entry.type === "continuation" ? readNumber(block, GNU_FIELDS.continuesAt) : undefined;

    let dataSize = FLAGS_WITHOUT_DATA.has(typeflag) && typeflag !== TYPEFLAGS.hardlink ? 0 : entry.size;
    if (continuesAt === 0 || this.firstPartOf !== undefined) {
      // Looking ahead lets the source reuse the block's memory.
      block = copyBytes(block);
      entry.size = dataSize = yield* measureFirstPart(input, this.firstPartOf ?? entry.path, dataSize);
      this.firstPartOf = undefined;
    }
    // Some old writers state a directory's size on disk, and put no data after it.
    const isOldDirectory = entry.type === "file" && dataSize > 0 && entry.path.endsWith("/");
    if (isOldDirectory && (yield* peekHeader(input))) dataSize = 0;
    const padding = paddingFor(dataSize, BLOCK);
    const mayBeSparse = entry.type === "file" && !isOldDirectory && (typeflag === SPECIAL.sparse || records.length > 0);
    const sparse = mayBeSparse ? yield* this.readSparse(entry, block, records, input) : undefined;
    dataSize = sparse?.dataSize ?? dataSize;
    // Before there was a type for directories, a closing slash marked them.
    if (entry.type === "file" && entry.path.endsWith("/")) entry.type = "directory";
    checkPathLimits(this.limits, entry.path, offset);
    checkPathLimits(this.limits, entry.linkTarget, offset);

    const fault = extensions.isMalformed ? "pax header" : (badKeyword ?? sparse?.fault ?? findBadNumber(entry));
    if (fault !== undefined) {
      this.toDiscard = dataSize + padding;
      throw badHeader(`its ${fault} is malformed`, offset, entry.path);
    }
    const format = extensions.records ? TAR_FORMATS.pax : formatOf(dialect);
    return { entry, format, offset, dataSize, padding, continuesAt, tar: { headerOffset, typeflag, records } };
  }

  /** If the file is sparse, reads its map into the entry, and says how much data is left after that. */
  private *readSparse(
    entry: Entry,
    block: Uint8Array,
    records: readonly PaxRecord[],
    input: ByteQueue,
  ): Parsing<{ dataSize: number; fault?: string } | undefined> {
    let dataSize = entry.size;
    let numbers: number[];
    if (typeflagOf(block) === SPECIAL.sparse) {
      entry.size = readNumber(block, GNU_FIELDS.realSize);
      numbers = yield* readOldMap(block, input, this.limits);
    } else {
      const sparse = findPaxSparse(records);
      if (!sparse) return undefined;
      const start = input.position;
      numbers = sparse.numbers ?? (yield* readTextMap(input, dataSize, this.limits));
      dataSize -= input.position - start;
      entry.size = sparse.size;
      entry.path = sparse.name ?? entry.path;
    }
    checkLimit(this.limits, "sparseExtents", numbers.length / 2, input.position);
    entry.extents = toExtents(numbers, entry.size, dataSize);
    return { dataSize, fault: entry.extents ? undefined : "sparse map" };
  }
}

function formatOf(dialect: HeaderDialect): FormatName {
  return TAR_FORMATS[dialect === "star" ? "ustar" : dialect];
}

/** Returns the keyword of a record whose value is invalid, if there is one. */
function applyExtensions(
  entry: Entry,
  typeflag: string,
  extensions: Extensions,
  records: readonly PaxRecord[],
): string | undefined {
  entry.path = extensions.longName ?? entry.path;
  entry.linkTarget = extensions.longLink ?? entry.linkTarget;
  // Old writers state the file's size on a hard link to it. Only a pax record can give a link data of its own.
  if (typeflag === TYPEFLAGS.hardlink) entry.size = 0;
  return records.length === 0 ? undefined : applyRecords(entry, records);
}

function endOfInput(input: ByteQueue, memberStart: number): ArchiveEnd {
  if (input.position !== memberStart || !isAllZero(input.peek(input.available))) throw truncated(input);
  return { offset: input.position, marker: "missing" };
}

/** One block of zeros was read; a second should follow. */
function* readEndMarker(input: ByteQueue, offset: number): Parsing<ArchiveEnd> {
  if (!input.has(BLOCK)) yield BLOCK;
  return { offset, marker: input.has(BLOCK) && isAllZero(input.take(BLOCK)) ? "whole" : "partial" };
}
