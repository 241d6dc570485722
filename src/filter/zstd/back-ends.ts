// The three ways to reach zstd: the system's library, node:zlib from Node 22.15 on, and the program.
import type { Transform } from "node:stream";
import { lazy } from "../../format/lazy.js";
import { bindLibrary, type Koffi } from "../../os/ffi.js";
import { type NativeFunction, type NativeLibrary, withCheckedLengths } from "../../os/native-library.js";
import { nodeZlib } from "../../os/on-need.js";
import { callOffThread, libraryNames } from "../native/call.js";
import type { Progress } from "../native/engine.js";
import { defineStruct } from "../native/struct.js";
import { type Program, stockProgram } from "../program.js";

/** Numbers of zstd's parameters, the same in the library and in node:zlib. */
export const PARAMETER = {
  level: 100,
  windowLog: 101,
  hashLog: 102,
  chainLog: 103,
  checksum: 201,
  workers: 400,
  windowLogMax: 100,
} as const;

function processExports(symbol: string): boolean {
  return bindLibrary([null], (self): unknown => self.symbol(symbol)) !== undefined;
}

/**
 * A Node that has zstd exports its symbols, and the system's library would then call into that other version, and
 * crash. With glibc it can be loaded so that it prefers its own. Otherwise Node's copy serves, which has no threads.
 */
function bindZstd<T>(bind: (library: NativeLibrary, koffi: Koffi) => T): T | undefined {
  const names = libraryNames("zstd", "1");
  if (!processExports("ZSTD_createCCtx")) return bindLibrary(names, bind);
  const isolated = processExports("gnu_get_libc_version")
    ? bindLibrary([null], (_, koffi) => bind(withCheckedLengths(koffi.load(names[0], { deep: true })), koffi))
    : undefined;
  return isolated ?? bindLibrary([null], bind);
}

export const libzstd = lazy(() =>
  bindZstd((library, koffi) => ({
    newCompressor: library.func("void *ZSTD_createCCtx()"),
    freeCompressor: library.func("size_t ZSTD_freeCCtx(void *)"),
    setCompressor: library.func("size_t ZSTD_CCtx_setParameter(void *, int parameter, int value)"),
    resetCompressor: library.func("size_t ZSTD_CCtx_reset(void *, int what)"),
    compressBound: library.func("size_t ZSTD_compressBound(size_t)"),
    compress: library.func("size_t ZSTD_compress2(void *, void *out, size_t, void *in, size_t)"),
    compressStream: library.func("size_t ZSTD_compressStream2(void *, void *out, void *in, int directive)"),
    newDecompressor: library.func("void *ZSTD_createDCtx()"),
    freeDecompressor: library.func("size_t ZSTD_freeDCtx(void *)"),
    setDecompressor: library.func("size_t ZSTD_DCtx_setParameter(void *, int parameter, int value)"),
    decompress: library.func("size_t ZSTD_decompressDCtx(void *, void *out, size_t, void *in, size_t)"),
    decompressStream: library.func("size_t ZSTD_decompressStream(void *, void *out, void *in)"),
    isError: library.func("unsigned int ZSTD_isError(size_t)"),
    errorName: library.func("const char *ZSTD_getErrorName(size_t)"),
    newBuffer: defineStruct(koffi, { bytes: "void *", size: "size_t", position: "size_t" }),
  })),
);

export type Libzstd = NonNullable<ReturnType<typeof libzstd>>;

/** A count, or an error code. */
export type ZstdResult = number | bigint;

/** What went wrong, if the result is an error. */
export function faultOf(lib: Libzstd, result: ZstdResult): string | undefined {
  return lib.isError(result) ? (lib.errorName(result) as string).toLowerCase() : undefined;
}

type StreamCall = (
  input: Uint8Array,
  output: Uint8Array,
  ...args: number[]
) => Promise<Progress & { ended: boolean; fault: string | undefined }>;

/** Wraps the streaming function of either direction. `ended` means that the library holds nothing back. */
export function streamCall(lib: Libzstd, native: NativeFunction, context: unknown): StreamCall {
  const from = lib.newBuffer();
  const to = lib.newBuffer();
  return async (input, output, ...args) => {
    from.point("bytes", "size", input);
    from.set("position", 0);
    to.point("bytes", "size", output);
    to.set("position", 0);
    const result = await callOffThread<ZstdResult>(native, context, to.memory, from.memory, ...args);
    const progress = { consumed: Number(from.get("position")), produced: Number(to.get("position")) };
    return { ...progress, ended: Number(result) === 0, fault: faultOf(lib, result) };
  };
}

interface NodeZstdOptions {
  chunkSize: number;
  params?: Record<number, number>;
  pledgedSrcSize?: number;
  maxOutputLength?: number;
}

type NodeZstdCall = (
  data: Uint8Array,
  options: NodeZstdOptions,
  done: (error: Error | null, out: Buffer) => void,
) => void;

export interface NodeZstd {
  zstdCompress: NodeZstdCall;
  zstdDecompress: NodeZstdCall;
  createZstdDecompress: (options: NodeZstdOptions) => Transform;
}

export function nodeZstd(): NodeZstd | undefined {
  const zlib = nodeZlib();
  return "zstdCompress" in zlib ? (zlib as unknown as NodeZstd) : undefined;
}

export function zstdProgram(...args: string[]): Program {
  return stockProgram("zstd", "zstd", ["-c", "-q", ...args]);
}
