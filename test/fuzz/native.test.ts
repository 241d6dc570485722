import { describe, expect, test } from "vitest";
import { callOffThread } from "../../src/filter/native/call.js";
import { defineStruct } from "../../src/filter/native/struct.js";
import { libzstd } from "../../src/filter/zstd/back-ends.js";
import { bindLibrary, loadKoffi } from "../../src/os/ffi.js";

const compare = bindLibrary([null], (libc) => libc.func("int memcmp(void *, void *other, size_t)"));

describe.runIf(compare)("a native call", () => {
  // The memory behind the views is ample, so a call that got through would do no harm.
  const memory = new Uint8Array(new ArrayBuffer(4096));
  const eight = memory.subarray(0, 8);

  test.for([0, 8, 8n])("takes a length of %s for 8 bytes", async (length) => {
    expect([compare(memory, eight, length), await callOffThread(compare, memory, eight, length)]).toEqual([0, 0]);
  });

  test.for([9, 9n, NaN, undefined])("is not made with a length of %s for 8 bytes", async (length) => {
    expect(() => compare(memory, eight, length)).toThrow(RangeError);
    await expect(callOffThread(compare, memory, eight, length)).rejects.toThrow(RangeError);
  });

  test("is not made with a length for a bare address", () => {
    expect(() => compare(memory, loadKoffi().address(memory), 1)).toThrow(RangeError);
  });

  test.runIf(libzstd())("to libzstd, which may be loaded its own way, has both its buffers checked", () => {
    const lib = libzstd();
    const context = lib.newDecompressor();
    expect(() => lib.decompress(context, eight, 9, eight, 8)).toThrow(RangeError);
    expect(() => lib.decompress(context, eight, 8, eight, 9)).toThrow(RangeError);
    lib.freeDecompressor(context);
  });

  test("on a stream finds a pointer with the length of its own bytes", () => {
    const stream = defineStruct(loadKoffi(), { next: "void *", available: "unsigned int" })();
    stream.point("next", "available", eight);
    expect(stream.get("available")).toBe(8);
  });
});
