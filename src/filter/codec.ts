import type { Report } from "../format/error.js";
import type { Awaitable } from "../format/stream.js";
import type { Levels } from "./errors.js";
import type { Input } from "./input.js";

export type FilterName = "gzip" | "bzip2" | "xz" | "lzma" | "lzip" | "lzop" | "lz4" | "zstd" | "compress" | "uuencode";

/** A command line of the user's, as for GNU tar's `-I`. The shell runs it, with `-d` added to decompress. */
export interface ProgramSpec {
  readonly program: string;
  /** A descriptor for its standard error. Without one, what it says there goes into the error when it fails. */
  readonly stderr?: number;
}

export type FilterSpec = FilterName | { readonly name: FilterName; readonly level?: number } | ProgramSpec;

/** One link of a chain. `position` is live: the bytes so far on the side that faces the format. */
export interface FilterPosition {
  readonly code: number;
  readonly name: string;
  readonly position: number;
}

/** libarchive's codes for the two links that are not codecs. */
export const NO_FILTER = { code: 0, name: "none" } as const;
export const PROGRAM_CODE = 4;

export interface DecodeContext {
  readonly threads: number;
  /** The most history, in bytes, that the data may ask a decoder to keep. */
  readonly maxWindow: number;
  /** Aborted when the source is closed. */
  readonly signal: AbortSignal;
  readonly report: Report;
}

/** What is to be encoded, in blocks of one size but for the last. Iterating recycles each block at the next step. */
export interface Blocks extends AsyncIterable<Uint8Array> {
  /** The next block, which is the caller's until it is recycled, or `undefined` at the end. */
  take(): Promise<Uint8Array | undefined>;
  recycle(block: Uint8Array): void;
}

export interface Encoder {
  readonly blockSize?: number;
  /** Each chunk is written before the next is asked for, so one buffer may serve for all. */
  run(blocks: Blocks, signal: AbortSignal): AsyncGenerator<Uint8Array>;
}

export interface Codec {
  readonly name: FilterName;
  /** libarchive's `ARCHIVE_FILTER_*` number. */
  readonly code: number;
  /** What libarchive's reader calls it, where that is not `name`. */
  readonly readerName?: string;
  /** The first is the one to put after ".tar". */
  readonly suffixes: readonly string[];
  readonly levels?: Levels;
  /** How every member starts, if there is such a thing. */
  readonly magic?: Uint8Array;
  /** What the stock program reads besides, so that asking for this codec reads those too. */
  readonly alsoReads?: readonly FilterName[];
  /** How many bits of a signature `head` matches, or 0. To see further, peek at `input`. */
  bid(head: Uint8Array, input: Input): Awaitable<number>;
  /** Chunks are read ahead, so they come from an `OutputRing` or have memory of their own. */
  decode(input: Input, context: DecodeContext): AsyncGenerator<Uint8Array>;
  /** Picks a back end, or fails if there is none. Takes no resources until `run`. */
  encoder(level: number, threads: number): Encoder;
}
