import type { ByteQueue } from "./byte-queue.js";
import { isAllZero } from "./bytes.js";
import type { ArchiveEnd, FormatDecoder, Member, Parsing } from "./codec.js";
import { cpioDialectAt, decoderFor, type DecoderOptions, HEAD_SIZE } from "./detect.js";
import { ArchiveError } from "./error.js";
import { searchFor } from "./search.js";
import { TarDecoder } from "./tar/decoder.js";
import { hasValidChecksum, readNumber } from "./tar/fields.js";
import { badHeader, dialectOf } from "./tar/header.js";
import { BLOCK, FIELDS } from "./tar/layout.js";

/** The sum of a header lies between that of its blank checksum field and that of a block of 0xff. */
const LEAST_SUM = 8 * 0x20;
const GREATEST_SUM = BLOCK * 0xff;

/**
 * Reads any format, and tries harder than the plain decoders do: the first header may be the damaged one, and damage
 * may have shifted tar headers off their blocks, or wiped one out.
 */
export class SalvagingDecoder implements FormatDecoder {
  private decoder: FormatDecoder | undefined;
  private isSearching = false;
  /** False after an error of the decoder's own, from which it finds its own way on. */
  private isAtHeader = true;

  constructor(private readonly options: DecoderOptions = {}) {}

  *next(input: ByteQueue): Parsing<Member | ArchiveEnd> {
    if (this.isSearching && !(yield* this.search(input))) {
      if (!this.decoder) throw new ArchiveError("BALE_NOT_AN_ARCHIVE", "this is not an archive");
      return { offset: input.position, marker: "missing" };
    }
    this.isSearching = false;
    this.decoder ??= yield* this.choose(input);
    if (this.decoder instanceof TarDecoder && this.isAtHeader) yield* this.checkBlock(input);
    this.isAtHeader = false;
    const found = yield* this.decoder.next(input);
    this.isAtHeader = true;
    return found;
  }

  private search(input: ByteQueue): Parsing<boolean> {
    const isAnyHeader = (bytes: Uint8Array, at: number): boolean =>
      isTarHeaderAt(bytes, at) || cpioDialectAt(bytes, at) !== undefined;
    return searchFor(input, BLOCK, this.decoder ? isTarHeaderAt : isAnyHeader);
  }

  private lose(input: ByteQueue, reason: string): ArchiveError {
    this.isSearching = true;
    return badHeader(reason, input.position);
  }

  private *choose(input: ByteQueue): Parsing<FormatDecoder> {
    if (!input.has(HEAD_SIZE)) yield HEAD_SIZE;
    if (!input.has(1)) throw new ArchiveError("BALE_NOT_AN_ARCHIVE", "it is empty");
    const decoder = decoderFor(input.peek(HEAD_SIZE), this.options);
    if (!decoder) throw this.lose(input, "it does not start with a header of any known format");
    return decoder;
  }

  private *checkBlock(input: ByteQueue): Parsing<void> {
    if (!input.has(BLOCK)) yield BLOCK;
    if (!input.has(BLOCK) || hasValidChecksum(input.peek(BLOCK))) return;
    if (!isAllZero(input.peek(BLOCK))) throw this.lose(input, "a header is damaged: its checksum does not match");
    if (!input.has(2 * BLOCK)) yield 2 * BLOCK;
    if (!isAllZero(input.peek(2 * BLOCK))) throw this.lose(input, "a header is damaged: it is all zeros");
  }
}

function isTarHeaderAt(bytes: Uint8Array, at: number): boolean {
  if (bytes[at] === 0 || at + BLOCK > bytes.length) return false;
  // Few places hold a likely number, which saves summing a block for each byte.
  const stated = readNumber(bytes, { offset: at + FIELDS.checksum.offset, length: FIELDS.checksum.length });
  if (!(stated >= LEAST_SUM && stated <= GREATEST_SUM)) return false;
  // One byte into a header, the sum is often right too: the next block may start with the letter that was dropped.
  const block = bytes.subarray(at, at + BLOCK);
  const { offset, length } = FIELDS.magic;
  return (dialectOf(block) !== "v7" || isAllZero(block.subarray(offset, offset + length))) && hasValidChecksum(block);
}
