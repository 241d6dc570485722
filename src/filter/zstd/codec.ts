import { NO_BYTES, startsWith } from "../../format/bytes.js";
import type { Codec, Encoder } from "../codec.js";
import { cannotCompress, outOfMemory } from "../errors.js";
import { callOffThread } from "../native/call.js";
import { nativeEncoder, type NativeEncoder } from "../native/engine.js";
import { encodeInParallel } from "../parallel.js";
import { programEncoder } from "../program.js";
import { isSkippable } from "../skippable.js";
import { type Libzstd, libzstd, nodeZstd, PARAMETER, streamCall, zstdProgram } from "./back-ends.js";
import { decodeZstd } from "./decode.js";
import { ZSTD_LEVELS, zstdFrames } from "./frames.js";
import { ZSTD_MAGIC } from "./layout.js";

export const zstd: Codec = {
  name: "zstd",
  code: 14,
  suffixes: [".zst", ".tzst"],
  levels: ZSTD_LEVELS,
  magic: ZSTD_MAGIC,
  alsoReads: ["gzip", "xz", "lzma", "lz4"],
  // A skippable frame has 28 fixed bits; lz4 outbids that if one of its own frames follows.
  bid: (head) => (startsWith(head, ZSTD_MAGIC) ? 32 : isSkippable(head) ? 28 : 0),
  decode: decodeZstd,
  encoder(level, threads) {
    const lib = libzstd();
    if (lib) return nativeEncoder(() => openCompressor(lib, level, threads));
    return nodeZstd()
      ? frameEncoder(level, threads)
      : programEncoder(zstdProgram("--ultra", `-${level}`, `-T${threads}`));
  },
};

const DIRECTIVE = { continue: 0, end: 2 } as const;

function openCompressor(lib: Libzstd, level: number, threads: number): NativeEncoder {
  const compressor: unknown = lib.newCompressor();
  if (!compressor) throw outOfMemory("zstd");
  lib.setCompressor(compressor, PARAMETER.level, level);
  lib.setCompressor(compressor, PARAMETER.checksum, 1);
  // Any number of workers but 0 gives the same bytes. A library built without threads refuses, and works alone.
  lib.setCompressor(compressor, PARAMETER.workers, threads);
  const call = streamCall(lib, lib.compressStream, compressor);
  return {
    async step(input, output, finish) {
      const { fault, ended, ...progress } = await call(input, output, finish ? DIRECTIVE.end : DIRECTIVE.continue);
      return {
        ...progress,
        ended: finish && ended,
        error: fault === undefined ? undefined : cannotCompress("zstd", fault),
      };
    },
    // This waits for the workers.
    free: () => callOffThread(lib.freeCompressor, compressor),
  };
}

/** Node's zstd has no workers, so the cores each take frames of their own. */
function frameEncoder(level: number, threads: number): Encoder {
  return {
    blockSize: 8 * 2 ** 20,
    async *run(blocks) {
      const coder = zstdFrames(level);
      let frames = 0;
      const encode = (block: Uint8Array): Promise<Uint8Array> => {
        frames++;
        return coder.encode(block, Buffer.allocUnsafeSlow(coder.bound(block.length)));
      };
      try {
        yield* encodeInParallel(blocks, threads, encode);
        if (frames === 0) yield await encode(NO_BYTES);
      } finally {
        coder.free();
      }
    },
  };
}
