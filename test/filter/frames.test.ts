import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { JobPool } from "../../src/filter/pool.js";
import { isIncompressible } from "../../src/filter/sample.js";
import { storeFrame, storedFrameSize } from "../../src/filter/zstd/layout.js";
import { noise, prose } from "../support/data.js";
import { need, run } from "../support/programs.js";
import { loadLayer, MODES } from "./back-ends.js";

const MIB = 2 ** 20;
const same = (a, b) => Buffer.compare(a, b) === 0;

describe.each(MODES)("frames with %s", (mode) => {
  let layer;
  beforeAll(async () => {
    layer = await loadLayer(mode);
  });

  function open(name, level?) {
    const codec = layer.openFrameCodec(name, { level, threads: 2 });
    onTestFinished(() => codec.close());
    return codec;
  }
  const encode = (codec, data) => codec.encode(data, new Uint8Array(codec.bound(data.length)));

  describe.each(["zstd", "gzip"])("%s", (name) => {
    test("frames keep to the bound, decode alone, and join into a stream for the stock program", async (context) => {
      need(context, name);
      const codec = open(name);
      const sizes = [0, 1, 255, 256, 5000, 65535, 65536, 131072, 131073, MIB];
      const inputs = sizes.flatMap((size) => [noise(size), prose(size)]);
      const frames = await Promise.all(inputs.map((data) => encode(codec, data)));
      for (const [i, data] of inputs.entries()) {
        expect(frames[i].length).toBeLessThanOrEqual(codec.bound(data.length));
        expect(codec.bound(data.length)).toBeLessThanOrEqual(data.length * 1.0003 + 64);
        expect(same(await codec.decode(frames[i], new Uint8Array(data.length)), data)).toBe(true);
      }
      const stock = run(name, ["-dc"], { input: Buffer.concat(frames) });
      expect(stock.status).toBe(0);
      expect(same(stock.bytes, Buffer.concat(inputs))).toBe(true);
    });

    test.for([prose(100_000), noise(100_000)])("a frame that is not exactly right is damaged (%#)", async (data) => {
      const codec = open(name);
      const frame = Buffer.from(await encode(codec, data));
      const flipped = (at) => frame.map((byte, i) => (i === at ? byte ^ 0x10 : byte));
      const wrong = [
        [frame, data.length - 1],
        [frame, data.length + 1],
        [frame, 0],
        ...[0, 3, 20, frame.length - 1].map((length) => [frame.subarray(0, length), data.length]),
        ...[0, 12, 5000, frame.length - 1].map((at) => [flipped(at), data.length]),
        [Buffer.concat([frame, Buffer.of(0)]), data.length],
        [Buffer.concat([frame, await encode(codec, Buffer.of())]), data.length],
      ];
      for (const [bytes, size] of wrong) {
        await expect(codec.decode(bytes, new Uint8Array(size))).rejects.toMatchObject({ code: "BALE_DAMAGED" });
      }
    });

    test("a frame that hides far more than it should stops at the size asked for", async (context) => {
      need(context, name);
      const bomb = run(name, ["-c"], { input: Buffer.alloc(32 * MIB) }).bytes;
      await expect(open(name).decode(bomb, new Uint8Array(1000))).rejects.toMatchObject({ code: "BALE_DAMAGED" });
    });

    test("repeated noise is compressed at a high level too", async () => {
      const block = noise(name === "gzip" ? 30_000 : 600_000);
      const data = Buffer.concat([block, block, block]);
      expect((await encode(open(name, 9), data)).length).toBeLessThan(data.length * 0.4);
    });

    test("close waits for the calls under way, and refuses later ones", async () => {
      const codec = open(name);
      let done = 0;
      for (let i = 0; i < 5; i++) void encode(codec, prose(200_000)).then(() => done++);
      await codec.close();
      await expect(encode(codec, prose(10))).rejects.toMatchObject({ code: "BALE_INVALID_ARGUMENT" });
      expect(done).toBe(5);
    });
  });

  test("none hands its input back", async () => {
    const codec = open("none");
    const data = prose(100);
    expect(await encode(codec, data)).toBe(data);
    expect(await codec.decode(data, new Uint8Array(100))).toBe(data);
    await expect(codec.decode(data, new Uint8Array(99))).rejects.toMatchObject({ code: "BALE_DAMAGED" });
  });

  test.each([
    ["zstd", 23],
    ["zstd", 0],
    ["gzip", 10],
    ["gzip", 1.5],
    ["none", 1],
    ["xz", undefined],
  ])("%s at level %s is refused", (name, level) => {
    expect(() => open(name, level)).toThrow(expect.objectContaining({ code: "BALE_INVALID_ARGUMENT" }));
  });
});

test.for([0, 1, 300_000])("zstd reads a stored frame of %i bytes", (size, context) => {
  need(context, "zstd");
  const data = noise(size);
  const checksum = run("zstd", ["-c"], { input: data }).bytes.subarray(-4);
  const frame = storeFrame(data, checksum, new Uint8Array(storedFrameSize(size)));
  expect(frame.length).toBe(storedFrameSize(size));
  const { status, bytes } = run("zstd", ["-dc"], { input: frame });
  expect([status, same(bytes, data)]).toEqual([0, true]);
});

describe("the sample", () => {
  function spoil(every, length, fill) {
    const data = noise(4 * MIB);
    for (let at = every - length; at + length <= data.length; at += every) data.set(fill(data, at, length), at);
    return data;
  }

  test.each([40_000, MIB, 4 * MIB])("finds %i bytes of noise incompressible", (size) => {
    expect(isIncompressible(noise(size))).toBe(true);
  });

  test.each([
    ["prose", () => prose(MIB)],
    ["one island of prose", () => spoil(4 * MIB, 130_000, (_, __, length) => prose(length))],
    ["padding between small files", () => spoil(32_768, 900, (_, __, length) => Buffer.alloc(length))],
    ["a few repeats", () => spoil(300_000, 9000, (data, at, length) => data.subarray(at - 25_000).subarray(0, length))],
    ["a short pattern of all different bytes", () => Buffer.alloc(MIB).map((_, i) => i % 160)],
    ["a slightly small alphabet", () => noise(MIB).map((byte, i) => (byte < 210 ? byte : (byte * i) % 210))],
  ])("sees the gain in %s", (_, make) => {
    expect(isIncompressible(make())).toBe(false);
  });
});

test("the pool runs no more jobs than its size, urgent ones first", async () => {
  const pool = new JobPool(2);
  const started = [];
  let running = 0;
  let most = 0;
  for (const name of ["a", "b", "c", "d", "urgent"]) {
    void pool.run(async () => {
      started.push(name);
      most = Math.max(most, ++running);
      await new Promise(setImmediate);
      running--;
    }, name === "urgent");
  }
  await pool.idle();
  expect([started, most]).toEqual([["a", "b", "urgent", "c", "d"], 2]);
});
