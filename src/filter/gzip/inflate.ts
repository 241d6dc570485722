// Reads gzip members with zlib: through FFI into reused buffers, or else through node:zlib.
import { startsWith, viewOf } from "../../format/bytes.js";
import { bindLibrary } from "../../os/ffi.js";
import { damaged, outOfMemory, truncated } from "../errors.js";
import type { Input } from "../input.js";
import { lazy, nodeZlib } from "../lazy.js";
import { need } from "../members.js";
import { libraryNames } from "../native/call.js";
import { advance, decodeMember, type Stepper } from "../native/engine.js";
import { defineStruct } from "../native/struct.js";
import { NodeDecoder } from "../node-stream.js";
import { OutputRing } from "../read-ahead.js";
import { GZIP_HEADER, gzipTrailer, TRAILER_SIZE } from "./member.js";

export interface Inflater {
  readonly member: () => AsyncGenerator<Uint8Array>;
  free(): void;
}

// Node exports its own zlib, which is quicker than most systems'.
const libz = lazy(() =>
  bindLibrary([null, ...libraryNames("z", "1")], (library, koffi) => ({
    version: library.func("const char *zlibVersion()"),
    init: library.func("int inflateInit2_(void *, int windowBits, const char *version, int size)"),
    reset: library.func("int inflateReset(void *)"),
    inflate: library.func("int inflate(void *, int flush)"),
    end: library.func("int inflateEnd(void *)"),
    newStream: defineStruct(koffi, {
      next_in: "void *",
      avail_in: "unsigned int",
      total_in: "unsigned long",
      next_out: "void *",
      avail_out: "unsigned int",
      total_out: "unsigned long",
      msg: "const char *",
      state: "void *",
      zalloc: "void *",
      zfree: "void *",
      opaque: "void *",
      data_type: "int",
      adler: "unsigned long",
      reserved: "unsigned long",
    }),
  })),
);

const Z = { ok: 0, streamEnd: 1, noMemory: -4, noProgress: -5, noFlush: 0 } as const;
/** A window of 2^15 bytes, plus 16 for gzip's header and trailer. */
const GZIP_WINDOW_BITS = 15 + 16;

export function openInflater(input: Input): Inflater {
  return libraryInflater(input) ?? { member: () => inflateWithNode(input), free: () => undefined };
}

function libraryInflater(input: Input): Inflater | undefined {
  const lib = libz();
  if (!lib) return undefined;
  const stream = lib.newStream();
  if (lib.init(stream.memory, GZIP_WINDOW_BITS, lib.version(), stream.memory.length) !== Z.ok) return undefined;
  const ring = new OutputRing();

  const step: Stepper = async (bytes, output, finish) => {
    const { status, ...progress } = await advance(stream, bytes, output, lib.inflate, Z.noFlush);
    const result = { ...progress, ended: status === Z.streamEnd };
    if (status === Z.ok || status === Z.streamEnd) return result;
    if (status === Z.noProgress) return { ...result, error: finish ? truncated("gzip") : undefined };
    return {
      ...result,
      error: status === Z.noMemory ? outOfMemory("gzip") : damaged("gzip", String(stream.get("msg"))),
    };
  };

  return {
    member() {
      lib.reset(stream.memory);
      return decodeMember(step, input, ring);
    },
    free: () => void lib.end(stream.memory),
  };
}

/** node:zlib drops the chunk in which it meets damage. This much is what the gzip program loses too. */
const NODE_CHUNK_SIZE = 32 * 1024;

/** Node's gunzip would drop good data over a wrong checksum or trailing garbage, so it gets the deflate data alone. */
async function* inflateWithNode(input: Input): AsyncGenerator<Uint8Array> {
  await skipHeader(input);
  const stream = nodeZlib().createInflateRaw({ chunkSize: NODE_CHUNK_SIZE });
  const decoder = new NodeDecoder("gzip", stream);
  let crc = 0;
  let size = 0;
  try {
    // The deflate data has ended once some input is left over.
    do {
      const before = stream.bytesWritten;
      for await (const chunk of decoder.write(await peekSome(input))) {
        crc = nodeZlib().crc32(chunk, crc);
        size += chunk.length;
        yield chunk;
      }
      input.consume(stream.bytesWritten - before);
    } while (input.buffered.length === 0);
  } finally {
    decoder.free();
  }
  if (!startsWith(await need("gzip", input, TRAILER_SIZE), gzipTrailer(crc, size)))
    throw damaged("gzip", "incorrect data check");
  input.consume(TRAILER_SIZE);
}

const FLAG = { headerCrc: 0x02, extra: 0x04, name: 0x08, comment: 0x10, reserved: 0xe0 } as const;

async function skipHeader(input: Input): Promise<void> {
  let crc = 0;
  async function take(length: number): Promise<DataView> {
    const bytes = await need("gzip", input, length);
    if (length > 0) crc = nodeZlib().crc32(bytes, crc);
    input.consume(length);
    return viewOf(bytes);
  }
  async function takeString(): Promise<void> {
    for (let end = -1; end < 0;) {
      const bytes = await peekSome(input);
      end = bytes.indexOf(0);
      await take(end < 0 ? bytes.length : end + 1);
    }
  }

  const flags = (await take(GZIP_HEADER.length)).getUint8(3);
  if (flags & FLAG.reserved) throw damaged("gzip", "unknown header flags set");
  if (flags & FLAG.extra) await take((await take(2)).getUint16(0, true));
  if (flags & FLAG.name) await takeString();
  if (flags & FLAG.comment) await takeString();
  const expected = crc & 0xffff;
  if (flags & FLAG.headerCrc && (await take(2)).getUint16(0, true) !== expected)
    throw damaged("gzip", "header crc mismatch");
}

async function peekSome(input: Input): Promise<Uint8Array> {
  await need("gzip", input, 1);
  return input.buffered;
}
