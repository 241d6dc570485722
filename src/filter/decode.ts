// Builds the chain of decoders for a source: first those asked for, then those that the content calls for.
import { NO_BYTES } from "../format/bytes.js";
import { amend, ArchiveError, type Report } from "../format/error.js";
import { refuseForeign } from "../format/foreign.js";
import type { ByteSource } from "../format/stream.js";
import { type Codec, type FilterPosition, type FilterSpec, NO_FILTER, PROGRAM_CODE } from "./codec.js";
import { truncated, withPath } from "./errors.js";
import { Input } from "./input.js";
import { agreesWith } from "./members.js";
import { checkThreads, defaultThreads } from "./pool.js";
import { decodeWithProgram, shellProgram } from "./program.js";
import { ReadAhead } from "./read-ahead.js";

export interface DecodeOptions {
  /** Filters known to be there, in the order that `encodeFilters` takes: the first is next to the format. */
  filters?: readonly FilterSpec[];
  /** Whether to look for (further) filters in the content. The default is to look. */
  detect?: boolean;
  /** Asked first, about up to 512 bytes, so that a tar whose first name starts like a signature is left alone. */
  looksLikeArchive?: (head: Uint8Array) => boolean;
  threads?: number;
  /** How many filters may be stacked. The default is 16. */
  maxFilters?: number;
  /** The most history, in bytes, that the data may ask a decoder to keep. The default is 512 MiB. */
  maxWindow?: number;
  /** Names the archive in errors. */
  path?: string;
  /** Hears of trailing garbage, as a `BALE_DAMAGED` warning. If it throws, the source fails there. */
  report?: Report;
}

const HEAD_SIZE = 512;
/** No member that fails to win a bid can be whole in fewer bytes. */
const SHORTEST_MEMBER = 14;
const DEFAULT_MAX_FILTERS = 16;
const DEFAULT_MAX_WINDOW = 512 * 2 ** 20;

type Decoder = Pick<Codec, "code" | "readerName" | "decode"> & { name: string };

/**
 * Returns the decoded source, and the chain: `filters[0]` is next to the format, and the last is the raw source.
 * Checksums come at the end of the data, so read the source to its end. If this fails, `source` has been closed.
 */
export async function decodeFilters(
  source: ByteSource,
  options: DecodeOptions = {},
): Promise<{ source: ByteSource; filters: FilterPosition[] }> {
  let input = new Input(source);
  const filters = [positionOf(NO_FILTER.code, NO_FILTER.name, input)];
  const { path, maxFilters = DEFAULT_MAX_FILTERS } = options;
  const named = [...(options.filters ?? [])];
  try {
    for (;;) {
      const spec = named.pop();
      const decoder = spec === undefined ? await detect(input, options) : await chooseNamed(spec, input);
      if (!decoder) return { source: input, filters };
      if (filters.length > maxFilters) {
        const nextStep = "If you trust the archive, raise the limit on nested filters.";
        throw new ArchiveError("BALE_LIMIT", `more than ${maxFilters} filters are nested`, { nextStep });
      }
      input = new Input(startDecoder(decoder, input, options));
      filters.unshift(positionOf(decoder.code, decoder.readerName ?? decoder.name, input));
    }
  } catch (error) {
    // A failure to close would only hide the first one.
    await Promise.allSettled([(async () => input.close())()]);
    throw input.failure ? input.failure.error : withPath(error, path);
  }
}

function positionOf(code: number, name: string, input: Input): FilterPosition {
  return {
    code,
    name,
    get position() {
      return input.position;
    },
  };
}

function startDecoder(decoder: Decoder, input: Input, options: DecodeOptions): ByteSource {
  const { path, maxWindow = DEFAULT_MAX_WINDOW } = options;
  const threads = checkThreads(options.threads ?? defaultThreads());
  const report: Report = (problem) => options.report?.(amend(problem, { path }));
  return new ReadAhead(input, (signal) => decoder.decode(input, { threads, maxWindow, signal, report }), path);
}

async function chooseNamed(spec: FilterSpec, input: Input): Promise<Decoder> {
  if (typeof spec === "object" && "program" in spec) {
    const program = shellProgram(spec, "-d");
    const name = `Program: ${spec.program}`;
    return { code: PROGRAM_CODE, name, decode: (from, context) => decodeWithProgram(program, from, context) };
  }
  const { codecNamed } = await import("./codecs.js");
  const codec = codecNamed(typeof spec === "string" ? spec : spec.name);
  const winner = await bestBidder([codec, ...(codec.alsoReads ?? []).map(codecNamed)], input);
  if (winner) return winner;
  const head = input.buffered;
  refuseForeign(head);
  if (agreesWith(head, codec.magic ?? NO_BYTES)) {
    if (head.length < SHORTEST_MEMBER) throw truncated(codec.name);
    return codec;
  }
  throw new ArchiveError("BALE_NOT_AN_ARCHIVE", `not in ${codec.name} format`);
}

async function detect(input: Input, { detect = true, looksLikeArchive }: DecodeOptions): Promise<Codec | undefined> {
  if (!detect) return undefined;
  const head = await input.peek(HEAD_SIZE);
  if (head.length === 0 && input.failure) throw input.failure.error;
  if (looksLikeArchive?.(head.subarray(0, HEAD_SIZE))) return undefined;
  refuseForeign(head);
  // Loaded only now, since a plain archive needs none of them.
  const { CODECS } = await import("./codecs.js");
  return bestBidder(CODECS, input);
}

async function bestBidder(codecs: readonly Codec[], input: Input): Promise<Codec | undefined> {
  let best: { codec?: Codec; bid: number } = { bid: 0 };
  for (const codec of codecs) {
    const bid = await codec.bid(await input.peek(HEAD_SIZE), input);
    if (bid > best.bid) best = { codec, bid };
  }
  return best.codec;
}
