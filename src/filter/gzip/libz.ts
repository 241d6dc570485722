// Reads gzip members with zlib through FFI, into reused buffers.
import { lazy } from "../../format/lazy.js";
import { bindLibrary } from "../../os/ffi.js";
import { damaged, outOfMemory, truncated } from "../errors.js";
import type { Input } from "../input.js";
import { libraryNames } from "../native/call.js";
import { advance, decodeMember, type Stepper } from "../native/engine.js";
import { defineStruct } from "../native/struct.js";
import { OutputRing } from "../read-ahead.js";
import type { Inflater } from "./inflate.js";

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

export function zlibInflater(input: Input): Inflater | undefined {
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
