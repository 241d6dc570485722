import { promisify } from "node:util";
import { startsWith } from "../../format/bytes.js";
import { lazy } from "../../format/lazy.js";
import { describeError } from "../../os/errors.js";
import { bindLibrary } from "../../os/ffi.js";
import { nodeZlib } from "../../os/on-need.js";
import { damaged, type Levels, wrongFrameSize } from "../errors.js";
import type { FrameCoder } from "../frame-codec.js";
import { callOffThread, Contexts, libraryNames } from "../native/call.js";
import { isIncompressible } from "../sample.js";
import { GZIP_HEADER, gzipTrailer, storeBlocks, storedSize, TRAILER_SIZE } from "./member.js";

export const GZIP_FRAME_LEVELS: Levels = { min: 1, max: 9, default: 5 };

interface BackEnd extends Pick<FrameCoder, "decode" | "free"> {
  /** One member, or nothing if it would be longer than `scratch`. */
  compress(data: Uint8Array, scratch: Uint8Array): Promise<Uint8Array | undefined>;
}

export function gzipFrames(level: number): FrameCoder {
  const backEnd = libdeflateBackEnd(level) ?? nodeBackEnd(level);
  return {
    suffix: ".gz",
    bound: storedMemberSize,
    async encode(data, scratch) {
      const member = isIncompressible(data) ? undefined : await backEnd.compress(data, scratch);
      return member ?? storeMember(data, scratch);
    },
    decode: backEnd.decode,
    free: backEnd.free,
  };
}

function storedMemberSize(size: number): number {
  return GZIP_HEADER.length + storedSize(size) + TRAILER_SIZE;
}

function storeMember(data: Uint8Array, scratch: Uint8Array): Uint8Array {
  const size = storedMemberSize(data.length);
  scratch.set(GZIP_HEADER);
  storeBlocks(data, scratch.subarray(GZIP_HEADER.length), true);
  scratch.set(gzipTrailer(nodeZlib().crc32(data), data.length), size - TRAILER_SIZE);
  return scratch.subarray(0, size);
}

const libdeflate = lazy(() =>
  bindLibrary(libraryNames("deflate", "0"), (library) => ({
    newCompressor: library.func("void *libdeflate_alloc_compressor(int level)"),
    freeCompressor: library.func("void libdeflate_free_compressor(void *)"),
    compress: library.func("size_t libdeflate_gzip_compress(void *, void *in, size_t, void *out, size_t)"),
    newDecompressor: library.func("void *libdeflate_alloc_decompressor()"),
    freeDecompressor: library.func("void libdeflate_free_decompressor(void *)"),
    decompress: library.func(
      "int libdeflate_gzip_decompress_ex(void *, void *in, size_t, void *out, size_t, _Out_ size_t *read, void *)",
    ),
  })),
);

const LIBDEFLATE_BAD_DATA = 1;

function libdeflateBackEnd(level: number): BackEnd | undefined {
  const lib = libdeflate();
  if (!lib) return undefined;
  const compressors = new Contexts("gzip", () => lib.newCompressor(level), lib.freeCompressor);
  const decompressors = new Contexts("gzip", lib.newDecompressor, lib.freeDecompressor);
  return {
    async compress(data, scratch) {
      const size = await compressors.use((context) =>
        callOffThread(lib.compress, context, data, data.length, scratch, scratch.length),
      );
      return size === 0 ? undefined : scratch.subarray(0, size);
    },
    async decode(frame, scratch) {
      const read = [0];
      // Given no place for the size of the output, libdeflate insists on filling the buffer exactly.
      const status = await decompressors.use((context) =>
        callOffThread(lib.decompress, context, frame, frame.length, scratch, scratch.length, read, null),
      );
      if (status === LIBDEFLATE_BAD_DATA) throw damaged("gzip", "a frame does not decode to what its checksum says");
      if (status !== 0 || read[0] !== frame.length) throw wrongFrameSize("gzip");
      return scratch;
    },
    free() {
      compressors.free();
      decompressors.free();
    },
  };
}

function nodeBackEnd(level: number): BackEnd {
  return {
    async compress(data, scratch) {
      // With room for all the output, the frame is a single job for the thread pool.
      const member = await promisify(nodeZlib().gzip)(data, { level, chunkSize: scratch.length + 64 });
      if (member.length > scratch.length) return undefined;
      scratch.set(member);
      return scratch.subarray(0, member.length);
    },
    decode: inflateFrame,
    free: () => undefined,
  };
}

/** What node:zlib gives when asked for `info`. */
interface ZlibResult {
  buffer: Uint8Array;
  engine: { bytesWritten: number };
}

/** Node's gunzip would go on into further members and pass over padding, so the wrapping is checked here. */
async function inflateFrame(frame: Uint8Array, scratch: Uint8Array): Promise<Uint8Array> {
  if (!startsWith(frame, GZIP_HEADER.subarray(0, 4))) throw damaged("gzip", "a frame has a wrong header");
  const body = frame.subarray(GZIP_HEADER.length, -TRAILER_SIZE);
  const options = { info: true, chunkSize: scratch.length + 64, maxOutputLength: scratch.length + 1 };
  const { buffer, engine } = (await promisify(nodeZlib().inflateRaw)(body, options).catch((cause: unknown) => {
    throw damaged("gzip", describeError(cause));
  })) as unknown as ZlibResult;
  if (buffer.length !== scratch.length || engine.bytesWritten !== body.length) throw wrongFrameSize("gzip");
  const trailer = gzipTrailer(nodeZlib().crc32(buffer), buffer.length);
  if (!startsWith(frame, trailer, frame.length - TRAILER_SIZE)) throw damaged("gzip", "a checksum does not match");
  scratch.set(buffer);
  return scratch;
}
