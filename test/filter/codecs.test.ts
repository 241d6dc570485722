import { crc32, deflateRawSync } from "node:zlib";
import fc from "fast-check";
import { beforeAll, describe, expect, test } from "vitest";
import { noise, prose } from "../support/data.js";
import { need } from "../support/programs.js";
import { loadLayer, MODES } from "./back-ends.js";
import { decodeAll, encodeAll, MIB, programOf, same, sourceOf, STOCK, through } from "./streams.js";

const SMALL = prose(3000);
const MEDIUM = prose(900_000);
/** Fills more output buffers than a decoder has. */
const LARGE = Buffer.concat([prose(MIB), noise(200_000), ...[1, 2, 3, 4, 5].map((n) => Buffer.alloc(2 * MIB, `${n}`))]);
const WITH_CHECKSUM = ["gzip", "bzip2", "xz", "lzip", "lzop", "lz4", "zstd"];

const skippable = (size) =>
  Buffer.concat([Buffer.from("5e2a4d18", "hex"), Buffer.from(Uint32Array.of(size).buffer), noise(size)]);

const packedBefore = new Map();

/** The stock programs are slow, and many tests need the same bytes. Each gets a copy, which it may damage. */
function packedByStock(name, data) {
  const key = `${name} ${[SMALL, MEDIUM, LARGE].indexOf(data)} ${data.length}`;
  if (!packedBefore.has(key)) packedBefore.set(key, through(STOCK[name][0], data));
  return Buffer.from(packedBefore.get(key));
}

describe.each(MODES)("with %s", (mode) => {
  let layer;
  beforeAll(async () => {
    layer = await loadLayer(mode);
  });

  async function expectDecoded(from, expected, options?) {
    const result = await decodeAll(layer, from, options);
    expect(result.error).toBeUndefined();
    expect(result.data.length).toBe(expected.length);
    expect(same(result.data, expected)).toBe(true);
    return result;
  }

  describe.each(Object.keys(STOCK))("%s", (name) => {
    function stock(context, data) {
      need(context, programOf(name));
      return packedByStock(name, data);
    }
    // The xz program reads one .lzma member and nothing after it.
    const endsAtFirstMember = () => name === "lzma" && mode === "no FFI";

    test("reads what the stock program writes", async (context) => {
      for (const data of [Buffer.of(), SMALL, LARGE]) {
        const packed = stock(context, data);
        const { filters } = await expectDecoded(packed, data);
        expect(filters.map(({ position }) => position)).toEqual([data.length, packed.length]);
      }
      await expectDecoded(sourceOf(stock(context, SMALL), 1), SMALL, { filters: [name], detect: false });
    });

    test("writes what the stock program reads", async (context) => {
      need(context, programOf(name));
      const level = layer.FILTERS.find((filter) => filter.name === name).levels?.min;
      for (const [data, spec] of [
        [Buffer.of(), name],
        [SMALL, name],
        [LARGE, { name, level }],
      ]) {
        const { bytes, state } = await encodeAll(layer, data, [spec]);
        expect(state).toBe("closed");
        expect(same(through(STOCK[name][1], bytes), data)).toBe(true);
      }
    });

    test.skipIf(name === "compress")("reads joined members, and passes over padding", async (context) => {
      if (endsAtFirstMember()) context.skip();
      const members = [SMALL, Buffer.of(), MEDIUM].map((data) => stock(context, data));
      await expectDecoded(Buffer.concat([...members, Buffer.alloc(10_240)]), Buffer.concat([SMALL, MEDIUM]));
    });

    test.skipIf(name === "compress")("gives all the data before trailing garbage", async (context) => {
      const { data, error } = await decodeAll(
        layer,
        Buffer.concat([stock(context, SMALL), Buffer.from("some garbage, and more of it")]),
      );
      expect(same(data, SMALL)).toBe(true);
      expect(error?.code).toBe(["xz", "zstd"].includes(name) || endsAtFirstMember() ? "BALE_DAMAGED" : undefined);
    });

    test.skipIf(name === "compress")("fails on a cut, after the data before it", async (context) => {
      const packed = stock(context, MEDIUM);
      for (const length of [15, Math.floor(packed.length * 0.8), packed.length - 5, packed.length - 2]) {
        const { data, error } = await decodeAll(layer, packed.subarray(0, length), { filters: [name], path: "a" });
        expect(error).toMatchObject({ code: "BALE_TRUNCATED", path: "a" });
        expect(same(data, MEDIUM.subarray(0, data.length))).toBe(true);
        if (length > 15) expect(data.length).toBeGreaterThan(MEDIUM.length / 2);
      }
    });

    test.runIf(WITH_CHECKSUM.includes(name))("fails on damage, after the data before it", async (context) => {
      const packed = stock(context, MEDIUM);
      const at = Math.floor(packed.length * 0.8);
      const { data, error } = await decodeAll(layer, packed.fill(0xff, at, at + 200));
      expect(error.code).toBe("BALE_DAMAGED");
      expect(same(data.subarray(0, 400_000), MEDIUM.subarray(0, 400_000))).toBe(true);
    });

    test("passes on the errors of source and sink as they are", async (context) => {
      const fault = new Error("the caller's own");
      const fail = () => Promise.reject(fault);
      const packed = stock(context, MEDIUM);
      for (const length of [0, 20, packed.length >> 1, packed.length]) {
        expect((await decodeAll(layer, sourceOf(packed.subarray(0, length), 5000, fail))).error).toBe(fault);
      }
      const { sink } = layer.encodeFilters({ write: fail, close() {}, abort() {} }, [name]);
      await sink.write(SMALL);
      await expect(sink.close()).rejects.toBe(fault);
    });

    test("closes while a read waits on a silent source", async (context) => {
      const silent = sourceOf(stock(context, MEDIUM).subarray(0, 60_000), 5000, () => new Promise(() => {}));
      const { source } = await layer.decodeFilters(silent, { filters: [name], detect: false });
      const reading = (async () => {
        while (await source.read());
      })().catch((error) => error);
      while (silent.reads <= 12) await new Promise(setImmediate);
      await Promise.all([source.close(), source.close()]);
      expect([(await reading).code, silent.closed]).toEqual(["BALE_ABORTED", true]);
    });

    test("aborts while a write waits on a stalled sink", async (context) => {
      need(context, programOf(name));
      const stalled = {
        writes: 0,
        write: () => new Promise(() => stalled.writes++),
        abort: () => void (stalled.aborted = true),
      };
      const level = layer.FILTERS.find((filter) => filter.name === name).levels?.min;
      const { sink } = layer.encodeFilters(stalled, [{ name, level }], { threads: 1 });
      const writing = (async () => {
        for (;;) await sink.write(MEDIUM);
      })().catch((error) => error);
      while (stalled.writes === 0) await new Promise((done) => setTimeout(done, 5));
      await Promise.all([sink.abort(), sink.abort()]);
      expect([(await writing).code, stalled.aborted]).toEqual(["BALE_ABORTED", true]);
    });
  });

  test.for(["gzip", "zstd"])("%s bytes depend on neither threads nor writes", async (name, context) => {
    need(context, name);
    const one = await encodeAll(layer, LARGE, [name], { threads: 1, writeSize: 10_240 });
    const many = await encodeAll(layer, LARGE, [name], { threads: 3, writeSize: 5 * MIB });
    expect(same(one.bytes, many.bytes)).toBe(true);
  });

  test("gzip writes one member", async () => {
    const { bytes } = await encodeAll(layer, LARGE, ["gzip"]);
    expect([bytes.readUInt32LE(bytes.length - 8), bytes.readUInt32LE(bytes.length - 4)]).toEqual([
      crc32(LARGE),
      LARGE.length,
    ]);
  });

  test("gzip reads every field of a header, and checks the trailer after giving the data", async () => {
    const fields = Buffer.concat([
      Buffer.from("1f8b081e000000000003803e", "hex"),
      noise(16_000),
      Buffer.from("name\0comment\0"),
    ]);
    const headerCrc = Buffer.from(Uint16Array.of(crc32(fields)).buffer);
    const trailer = Buffer.from(Uint32Array.of(crc32(SMALL), SMALL.length).buffer);
    const member = Buffer.concat([fields, headerCrc, deflateRawSync(SMALL), trailer]);
    const { warnings } = await expectDecoded(
      sourceOf(Buffer.concat([member, member, Buffer.from("junk")]), 7),
      Buffer.concat([SMALL, SMALL]),
    );
    expect(warnings).toMatchObject([{ code: "BALE_DAMAGED", severity: "warn" }]);
    member[member.length - 8] ^= 1;
    const { data, error } = await decodeAll(layer, member);
    expect([same(data, SMALL), error.code]).toEqual([true, "BALE_DAMAGED"]);
  });

  test.for(["zstd", "lz4"])("%s has skippable frames anywhere", async (name, context) => {
    need(context, name);
    const frame = through(STOCK[name][0], SMALL);
    const packed = Buffer.concat([skippable(100_000), skippable(0), frame, skippable(5), frame, skippable(9)]);
    const { filters } = await expectDecoded(packed, Buffer.concat([SMALL, SMALL]));
    expect(filters[0].name).toBe(name);
    expect((await decodeAll(layer, packed.subarray(0, -1))).error.code).toBe("BALE_TRUNCATED");
  });

  test.for([
    ["zstd", "zstd -c --long=24"],
    ["xz", "xz -c --lzma2=preset=0,dict=16M"],
    ["lzma", "xz -c --format=lzma --lzma1=preset=0,dict=16M"],
  ])("%s keeps to the limit on the window", async ([name, commandLine], context) => {
    need(context, programOf(name));
    const packed = through(commandLine, MEDIUM);
    expect((await decodeAll(layer, packed, { maxWindow: 8 * MIB })).error.code).toBe("BALE_LIMIT");
    await expectDecoded(packed, MEDIUM, { maxWindow: 16 * MIB });
  });

  test.for([
    "lz4 -lc",
    "lz4 -c -BX -BD --no-frame-crc",
    "xz -0c -T2 --block-size=100000",
    "compress -cf -b 10",
    "compress -cf -b 12",
    "uuencode -m name",
    "uuencode name | tr '`' ' ' | sed 's/ *$//'",
    "(yes 'Dear reader,' | head -n 3000; uuencode name; echo Bye) | sed 's/$/\\r/'",
  ])("reads the output of %s", async (commandLine, context) => {
    need(context, "lz4", "xz", "compress", "uuencode");
    const data = LARGE.subarray(MIB - 100_000, MIB + 300_000);
    await expectDecoded(
      through(commandLine, Buffer.concat([data, Buffer.alloc(100)])),
      Buffer.concat([data, Buffer.alloc(100)]),
    );
  });

  test.for([0x89, 0x10, 0x90])("a .Z file with flags %i widens its codes as gzip expects", async (flags, context) => {
    need(context, "gzip");
    const data = noise(600);
    // Every code is a plain byte. Without block mode there is no code for clearing, so the table fills one code later.
    const narrow = flags & 0x80 ? 256 : 257;
    const bits = (bytes, width) =>
      [...bytes]
        .map((byte) => byte.toString(2).padStart(width, "0"))
        .reverse()
        .join("");
    const stream =
      bits(data.subarray(narrow), 10) + bits(data.subarray(0, narrow), 9).padStart(Math.ceil(narrow / 8) * 72, "0");
    const hex = BigInt(`0b${stream}`)
      .toString(16)
      .padStart(Math.ceil(stream.length / 8) * 2, "0");
    const packed = Buffer.concat([Buffer.of(0x1f, 0x9d, flags), Buffer.from(hex, "hex").reverse()]);
    expect(same(through("gzip -dc", packed), data)).toBe(true);
    await expectDecoded(packed, data);
  });

  test("uuencode refuses a line that is not valid", async (context) => {
    need(context, "uuencode");
    for (const commandLine of ["uuencode name", "uuencode -m name"]) {
      const { data, error } = await decodeAll(layer, through(commandLine, SMALL).fill("~", 2000, 2001));
      expect([error.code, data.length > 1000, same(data, SMALL.subarray(0, data.length))]).toEqual([
        "BALE_DAMAGED",
        true,
        true,
      ]);
    }
  });

  test.for(["gzip", "zstd", "compress", "uuencode"])(
    "any change to %s ends in data or an ArchiveError",
    async (name, context) => {
      need(context, programOf(name));
      const packed = through(STOCK[name][0], SMALL);
      const changes = fc.array(fc.tuple(fc.nat(packed.length - 1), fc.nat(255)), { maxLength: 4 });
      const property = fc.asyncProperty(changes, fc.nat(20), async (edits, cut) => {
        const bytes = Buffer.from(packed.subarray(0, packed.length - (cut > 10 ? 0 : cut)));
        for (const [at, value] of edits) bytes[at] = value;
        const { data, error } = await decodeAll(layer, bytes, { filters: [name] });
        if (error) expect(error.name).toBe("ArchiveError");
        else if (WITH_CHECKSUM.includes(name)) expect(same(data, SMALL)).toBe(true);
      });
      await fc.assert(property, { seed: 1, numRuns: 100 });
    },
  );
});
