// The system's liblzma, for both the xz container and the older lzma one.
import { totalmem } from "node:os";
import type { ArchiveError } from "../../format/error.js";
import { lazy } from "../../format/lazy.js";
import { bindLibrary } from "../../os/ffi.js";
import type { DecodeContext } from "../codec.js";
import { cannotCompress, damaged, outOfMemory, truncated, windowTooLarge } from "../errors.js";
import type { Input } from "../input.js";
import { eachMember, type MemberRules } from "../members.js";
import { callOffThread, libraryNames } from "../native/call.js";
import { advance, decodeMember, type NativeEncoder, type Stepper } from "../native/engine.js";
import { defineStruct } from "../native/struct.js";
import { OutputRing } from "../read-ahead.js";

export type Container = "xz" | "lzma";

const NAMES = libraryNames("lzma", "5");

export const liblzma = lazy(() =>
  bindLibrary(NAMES, (library, koffi) => ({
    xzEncoder: library.func("int lzma_stream_encoder_mt(void *, void *options)"),
    xzEncoderMemory: library.func("uint64_t lzma_stream_encoder_mt_memusage(void *options)"),
    xzDecoder: library.func("int lzma_stream_decoder(void *, uint64_t memoryLimit, uint32_t flags)"),
    preset: library.func("uint8_t lzma_lzma_preset(void *options, uint32_t preset)"),
    lzmaEncoder: library.func("int lzma_alone_encoder(void *, void *options)"),
    lzmaDecoder: library.func("int lzma_alone_decoder(void *, uint64_t memoryLimit)"),
    code: library.func("int lzma_code(void *, int action)"),
    end: library.func("void lzma_end(void *)"),
    newStream: defineStruct(koffi, {
      next_in: "void *",
      avail_in: "size_t",
      total_in: "uint64_t",
      next_out: "void *",
      avail_out: "size_t",
      total_out: "uint64_t",
      internal: koffi.array("uint64_t", 16),
    }),
    newThreadOptions: defineStruct(koffi, {
      flags: "uint32_t",
      threads: "uint32_t",
      block_size: "uint64_t",
      timeout: "uint32_t",
      preset: "uint32_t",
      filters: "void *",
      check: "int",
      reservedInts: koffi.array("uint32_t", 7),
      memlimit_threading: "uint64_t",
      memlimit_stop: "uint64_t",
      reserved: koffi.array("uint64_t", 6),
    }),
  })),
);

/** Since version 5.4. */
const threadedDecoder = lazy(() =>
  bindLibrary(NAMES, (library) => library.func("int lzma_stream_decoder_mt(void *, void *options)")),
);

type Liblzma = NonNullable<ReturnType<typeof liblzma>>;
type Stream = ReturnType<Liblzma["newStream"]>;

const STATUS = { ok: 0, streamEnd: 1, noMemory: 5, overLimit: 6, unknownOptions: 8, noProgress: 10 } as const;
const ACTION = { run: 0, finish: 3 } as const;
const CHECK_CRC64 = 4;
/** More than `lzma_options_lzma` takes on any platform. */
const LZMA_OPTIONS_SIZE = 256;
/** A call that waits for the library's threads comes back this often, so that closing never waits long. */
const TIMEOUT_MS = 100;
/** Threads decode whole blocks; the library uses fewer of them, or one, to stay within this. */
const MEMORY_FOR_DECODING_THREADS = 96 * 2 ** 20;
const MOST_THREADS = 16384;

/** The memory that a decoder takes to keep this window. */
export function memoryLimit(maxWindow: number): number {
  return Math.min(Math.floor(maxWindow), 2 ** 40) + 2 ** 20;
}

function stepper(lib: Liblzma, stream: Stream, explain: (status: number) => ArchiveError): Stepper {
  return async (input, output, finish) => {
    const { status, ...progress } = await advance(stream, input, output, lib.code, finish ? ACTION.finish : ACTION.run);
    const fine = status === STATUS.ok || status === STATUS.streamEnd || (status === STATUS.noProgress && !finish);
    return { ...progress, ended: status === STATUS.streamEnd, error: fine ? undefined : explain(status) };
  };
}

export async function* decodeWithLiblzma(
  lib: Liblzma,
  rules: MemberRules & { name: Container },
  input: Input,
  context: DecodeContext,
): AsyncGenerator<Uint8Array> {
  const { name } = rules;
  function explain(status: number): ArchiveError {
    if (status === STATUS.noProgress) return truncated(name);
    if (status === STATUS.noMemory) return outOfMemory(name);
    if (status === STATUS.overLimit) return windowTooLarge(name, context.maxWindow);
    return damaged(name, status === STATUS.unknownOptions ? "unsupported options" : "compressed data is corrupt");
  }
  const stream = lib.newStream();
  const ring = new OutputRing();
  try {
    yield* eachMember(input, rules, () => {
      const status = startDecoder(lib, name, stream, context);
      if (status !== STATUS.ok) throw explain(status);
      return decodeMember(stepper(lib, stream, explain), input, ring);
    });
  } finally {
    await callOffThread(lib.end, stream.memory);
  }
}

function startDecoder(
  lib: Liblzma,
  container: Container,
  stream: Stream,
  { threads, maxWindow }: DecodeContext,
): number {
  const limit = memoryLimit(maxWindow);
  if (container === "lzma") return lib.lzmaDecoder(stream.memory, limit) as number;
  const threaded = threads > 1 ? threadedDecoder() : undefined;
  if (!threaded) return lib.xzDecoder(stream.memory, limit, 0) as number;
  const options = lib.newThreadOptions();
  options.set("threads", Math.min(threads, MOST_THREADS));
  options.set("timeout", TIMEOUT_MS);
  options.set("memlimit_threading", MEMORY_FOR_DECODING_THREADS);
  options.set("memlimit_stop", limit);
  return threaded(stream.memory, options.memory) as number;
}

export function openEncoder(lib: Liblzma, container: Container, level: number, threads: number): NativeEncoder {
  const explain = (status: number): ArchiveError =>
    status === STATUS.noMemory ? outOfMemory(container) : cannotCompress(container, `error ${status}`);
  const stream = lib.newStream();
  const status =
    container === "xz" ? startXzEncoder(lib, stream, level, threads) : startLzmaEncoder(lib, stream, level);
  if (status !== STATUS.ok) throw explain(status);
  return { step: stepper(lib, stream, explain), free: () => callOffThread(lib.end, stream.memory) };
}

/** The threaded encoder gives the same bytes with any number of threads, one included. */
function startXzEncoder(lib: Liblzma, stream: Stream, level: number, threads: number): number {
  const options = lib.newThreadOptions();
  options.set("timeout", TIMEOUT_MS);
  options.set("preset", level);
  options.set("check", CHECK_CRC64);
  options.set("threads", 1);
  // As the xz program does, use fewer threads sooner than more than a quarter of the memory.
  const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  const affordable = Math.floor(memory / 4 / Number(lib.xzEncoderMemory(options.memory)));
  options.set("threads", Math.max(1, Math.min(threads, affordable, MOST_THREADS)));
  return lib.xzEncoder(stream.memory, options.memory) as number;
}

function startLzmaEncoder(lib: Liblzma, stream: Stream, level: number): number {
  const options = new Uint8Array(LZMA_OPTIONS_SIZE);
  return lib.preset(options, level) ? STATUS.unknownOptions : (lib.lzmaEncoder(stream.memory, options) as number);
}
