import { promisify } from "node:util";
import { concatBytes } from "../../format/bytes.js";
import { ArchiveError } from "../../format/error.js";
import { describeError } from "../../os/errors.js";
import { cannotCompress, damaged, type Levels, wrongFrameSize } from "../errors.js";
import type { FrameCoder } from "../frame-codec.js";
import { callOffThread, Contexts } from "../native/call.js";
import { decodeWithProgram, encodeWithProgram } from "../program.js";
import { looksRandom } from "../sample.js";
import { faultOf, type Libzstd, libzstd, type NodeZstd, nodeZstd } from "./back-ends.js";
import { PARAMETER, zstdProgram, type ZstdResult } from "./back-ends.js";
import { CHECKSUM_SIZE, isOneFrame, storedFrameSize, storeFrame } from "./layout.js";

export const ZSTD_LEVELS: Levels = { min: 1, max: 22, default: 3 };

/** The sizes are powers of two; 0 leaves one to the level. */
type Effort = Record<"level" | "windowLog" | "hashLog" | "chainLog", number>;

const BY_LEVEL = { windowLog: 0, hashLog: 0, chainLog: 0 };
/** Tables that stay in the processor's cache, and a window of a whole frame: a fifth faster, for 1% more output. */
const DEFAULT_EFFORT: Effort = { level: ZSTD_LEVELS.default, windowLog: 22, hashLog: 16, chainLog: 14 };

/** Up to this level, zstd itself hurries through data that does not compress. */
const QUICK_LEVEL = 3;
/** A quick try that sees repeats anywhere in a frame, as the high levels would. */
const PROBE: Effort = { ...BY_LEVEL, level: QUICK_LEVEL, windowLog: 23 };
const PROBE_GAIN = 0.005;
/** zstd's own frame of raw blocks may have a longer header than ours. It should fit too, or the work is done twice. */
const HEADER_SLACK = 16;

interface BackEnd extends Pick<FrameCoder, "free"> {
  /** A frame with content size and checksum. It may be longer than `scratch`, and is then elsewhere. */
  compress(data: Uint8Array, effort: Effort, scratch: Uint8Array): Promise<Uint8Array>;
  /** Says how many bytes the frame gave. It fails, or stops, once that is more than `scratch` holds. */
  decompress(frame: Uint8Array, scratch: Uint8Array): Promise<number>;
}

export function zstdFrames(level: number): FrameCoder {
  const backEnd = chooseBackEnd();

  async function compress(data: Uint8Array, scratch: Uint8Array): Promise<Uint8Array> {
    if (level > QUICK_LEVEL && looksRandom(data)) {
      const frame = await backEnd.compress(data, PROBE, scratch);
      if (frame.length > data.length * (1 - PROBE_GAIN)) return frame;
    }
    return backEnd.compress(data, level === DEFAULT_EFFORT.level ? DEFAULT_EFFORT : { ...BY_LEVEL, level }, scratch);
  }

  return {
    suffix: ".zst",
    bound: (size) => storedFrameSize(size) + HEADER_SLACK,
    async encode(data, scratch) {
      const frame = await compress(data, scratch);
      // The checksum is of the content, so the frame that is too long has the right one.
      if (frame.length > scratch.length) return storeFrame(data, frame.subarray(-CHECKSUM_SIZE), scratch);
      if (frame.buffer !== scratch.buffer) scratch.set(frame);
      return scratch.subarray(0, frame.length);
    },
    async decode(frame, scratch) {
      const whole = isOneFrame(frame, scratch.length) && (await backEnd.decompress(frame, scratch)) === scratch.length;
      if (!whole) throw wrongFrameSize("zstd");
      return scratch;
    },
    free: backEnd.free,
  };
}

function parametersOf(effort: Effort): [parameter: number, value: number][] {
  const names = Object.keys(effort) as (keyof Effort)[];
  return [[PARAMETER.checksum, 1], ...names.map((name): [number, number] => [PARAMETER[name], effort[name]])];
}

function chooseBackEnd(): BackEnd {
  const lib = libzstd();
  if (lib) return libraryBackEnd(lib);
  const node = nodeZstd();
  return node ? nodeBackEnd(node) : programBackEnd();
}

const RESET_SESSION = 1;

function libraryBackEnd(lib: Libzstd): BackEnd {
  const compressors = new Contexts("zstd", lib.newCompressor, lib.freeCompressor);
  const decompressors = new Contexts("zstd", lib.newDecompressor, lib.freeDecompressor);

  function compressInto(target: Uint8Array, data: Uint8Array, effort: Effort): Promise<ZstdResult> {
    return compressors.use((context) => {
      // After a frame that did not fit, the context would refuse new parameters.
      lib.resetCompressor(context, RESET_SESSION);
      for (const [parameter, value] of parametersOf(effort)) lib.setCompressor(context, parameter, value);
      return callOffThread<ZstdResult>(lib.compress, context, target, target.length, data, data.length);
    });
  }

  return {
    async compress(data, effort, scratch) {
      let target = scratch;
      let result = await compressInto(target, data, effort);
      if (faultOf(lib, result)) {
        target = new Uint8Array(lib.compressBound(data.length) as number);
        result = await compressInto(target, data, effort);
      }
      const fault = faultOf(lib, result);
      if (fault) throw cannotCompress("zstd", fault);
      return target.subarray(0, Number(result));
    },
    async decompress(frame, scratch) {
      const result = await decompressors.use((context) =>
        callOffThread<ZstdResult>(lib.decompress, context, scratch, scratch.length, frame, frame.length),
      );
      const fault = faultOf(lib, result);
      if (fault) throw damaged("zstd", fault);
      return Number(result);
    },
    free() {
      compressors.free();
      decompressors.free();
    },
  };
}

function nodeBackEnd(node: NodeZstd): BackEnd {
  return {
    compress: (data, effort, scratch) =>
      promisify(node.zstdCompress)(data, {
        chunkSize: scratch.length + 64,
        pledgedSrcSize: data.length,
        params: Object.fromEntries(parametersOf(effort)),
      }),
    async decompress(frame, scratch) {
      const options = { chunkSize: scratch.length + 64, maxOutputLength: scratch.length + 1 };
      const data = await promisify(node.zstdDecompress)(frame, options).catch((cause: unknown) => {
        throw damaged("zstd", describeError(cause));
      });
      scratch.set(data.subarray(0, scratch.length));
      return data.length;
    },
    free: () => undefined,
  };
}

function programBackEnd(): BackEnd {
  const decoder = zstdProgram("-d");
  return {
    async compress(data, { level, windowLog, hashLog, chainLog }) {
      const sizes = `--zstd=wlog=${windowLog},hlog=${hashLog},clog=${chainLog}`;
      const program = zstdProgram("--ultra", `-${level}`, "--single-thread", `--stream-size=${data.length}`, sizes);
      const parts = [];
      for await (const part of encodeWithProgram(program, [data])) parts.push(part);
      return concatBytes(parts);
    },
    async decompress(frame, scratch) {
      let size = 0;
      try {
        for await (const part of decodeWithProgram(decoder, [frame])) {
          if (size + part.length > scratch.length) return size + part.length;
          scratch.set(part, size);
          size += part.length;
        }
      } catch (error) {
        // The frame is known to be whole, so whatever the program dislikes in it is damage.
        const disliked = error instanceof ArchiveError && ["BALE_TRUNCATED", "BALE_LIMIT"].includes(error.code);
        throw disliked ? damaged("zstd", "a frame does not decode", error) : error;
      }
      return size;
    },
    free: () => undefined,
  };
}
