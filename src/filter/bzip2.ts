import { startsWith } from "../format/bytes.js";
import type { ArchiveError } from "../format/error.js";
import { lazy } from "../format/lazy.js";
import { bindLibrary } from "../os/ffi.js";
import type { Codec } from "./codec.js";
import { cannotCompress, damaged, outOfMemory, truncated } from "./errors.js";
import type { Input } from "./input.js";
import { agreesWith, eachMember } from "./members.js";
import { libraryNames } from "./native/call.js";
import { advance, decodeMember, nativeEncoder, type NativeEncoder, type Stepper } from "./native/engine.js";
import { defineStruct } from "./native/struct.js";
import { decodeWithProgram, programEncoder, stockProgram } from "./program.js";
import { OutputRing } from "./read-ahead.js";

/** "BZh". A digit for the block size follows, then one of the two marks. */
const MAGIC = Uint8Array.of(0x42, 0x5a, 0x68);
const BLOCK_MARK = Uint8Array.of(0x31, 0x41, 0x59, 0x26, 0x53, 0x59);
const END_MARK = Uint8Array.of(0x17, 0x72, 0x45, 0x38, 0x50, 0x90);

export const bzip2: Codec = {
  name: "bzip2",
  code: 2,
  suffixes: [".bz2", ".tbz", ".tbz2", ".tz2"],
  levels: { min: 1, max: 9, default: 9 },
  magic: MAGIC,
  bid: (head) =>
    startsWith(head, MAGIC) && (startsWith(head, BLOCK_MARK, 4) || startsWith(head, END_MARK, 4)) ? 72 : 0,
  decode(input, context) {
    const lib = libbz2();
    if (!lib) return decodeWithProgram(stockProgram("bzip2", "bzip2", ["-dc"]), input, context);
    const ring = new OutputRing();
    const rules = {
      name: "bzip2",
      startsMember: (head: Uint8Array) => agreesWith(head, MAGIC),
      report: context.report,
    };
    return eachMember(input, rules, () => decodeStream(lib, input, ring));
  },
  encoder(level) {
    const lib = libbz2();
    return lib
      ? nativeEncoder(() => openCompressor(lib, level))
      : programEncoder(stockProgram("bzip2", "bzip2", ["-c", `-${level}`]));
  },
};

const libbz2 = lazy(() =>
  bindLibrary([...libraryNames("bz2", "1"), ...libraryNames("bz2", "1.0")], (library, koffi) => ({
    initCompressor: library.func("int BZ2_bzCompressInit(void *, int blockSize, int verbosity, int workFactor)"),
    compress: library.func("int BZ2_bzCompress(void *, int action)"),
    endCompressor: library.func("int BZ2_bzCompressEnd(void *)"),
    initDecompressor: library.func("int BZ2_bzDecompressInit(void *, int verbosity, int small)"),
    decompress: library.func("int BZ2_bzDecompress(void *)"),
    endDecompressor: library.func("int BZ2_bzDecompressEnd(void *)"),
    newStream: defineStruct(koffi, {
      next_in: "void *",
      avail_in: "unsigned int",
      total_in: koffi.array("unsigned int", 2),
      next_out: "void *",
      avail_out: "unsigned int",
      total_out: koffi.array("unsigned int", 2),
      stateAndAllocator: koffi.array("void *", 4),
    }),
  })),
);

type Libbz2 = NonNullable<ReturnType<typeof libbz2>>;

/** Errors are negative. */
const STATUS = { ok: 0, streamEnd: 4, noMemory: -3 } as const;
const ACTION = { run: 0, finish: 2 } as const;

async function* decodeStream(lib: Libbz2, input: Input, ring: OutputRing): AsyncGenerator<Uint8Array> {
  const stream = lib.newStream();
  if (lib.initDecompressor(stream.memory, 0, 0) !== STATUS.ok) throw outOfMemory("bzip2");
  const step: Stepper = async (bytes, output, finish) => {
    const { status, ...progress } = await advance(stream, bytes, output, lib.decompress);
    return {
      ...progress,
      ended: status === STATUS.streamEnd,
      error: decodeError(status, finish && progress.produced === 0),
    };
  };
  try {
    yield* decodeMember(step, input, ring);
  } finally {
    lib.endDecompressor(stream.memory);
  }
}

function decodeError(status: number, stuck: boolean): ArchiveError | undefined {
  if (status === STATUS.noMemory) return outOfMemory("bzip2");
  if (status < 0) return damaged("bzip2", "data integrity error");
  return status === STATUS.ok && stuck ? truncated("bzip2") : undefined;
}

function openCompressor(lib: Libbz2, level: number): NativeEncoder {
  const stream = lib.newStream();
  if (lib.initCompressor(stream.memory, level, 0, 0) !== STATUS.ok) throw outOfMemory("bzip2");
  return {
    async step(input, output, finish) {
      const { status, ...progress } = await advance(
        stream,
        input,
        output,
        lib.compress,
        finish ? ACTION.finish : ACTION.run,
      );
      const error = status < 0 ? cannotCompress("bzip2", `error ${status}`) : undefined;
      return { ...progress, ended: status === STATUS.streamEnd, error };
    },
    free: () => void lib.endCompressor(stream.memory),
  };
}
