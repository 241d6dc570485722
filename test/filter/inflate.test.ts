// Every back end that reads gzip must give what zlib gives, however the input is cut into chunks.
import { constants, gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { isalInflater } from "../../src/filter/gzip/isal/inflater.js";
import { zlibInflater } from "../../src/filter/gzip/libz.js";
import { Input } from "../../src/filter/input.js";
import { noise, prose } from "../support/data.js";
import { sourceOf } from "./streams.js";

const DATA = Buffer.concat([prose(90_000), noise(70_000), Buffer.alloc(100_000), prose(40_000)]);
const AFTER = Buffer.from("what follows the member");
const numRuns = Number(process.env.FUZZ_RUNS ?? 60);

const members = fc
  .record({
    start: fc.nat(DATA.length),
    length: fc.oneof(fc.nat(400), fc.nat(DATA.length)),
    level: fc.nat(9),
    memLevel: fc.integer({ min: 1, max: 9 }),
    strategy: fc.constantFrom(0, constants.Z_FIXED, constants.Z_HUFFMAN_ONLY, constants.Z_RLE),
    chunks: fc.integer({ min: 1, max: 60 }),
  })
  .map(({ start, length, chunks, ...options }) => {
    const data = DATA.subarray(start, start + length);
    const packed = gzipSync(data, options);
    return { data, packed, chunkSize: Math.ceil(packed.length / chunks) };
  });

describe.each([
  ["ISA-L", isalInflater],
  ["zlib", zlibInflater],
])("%s", (name, open) => {
  async function inflate(bytes, chunkSize) {
    const input = new Input(sourceOf(bytes, chunkSize));
    const inflater = open(input, 1);
    const parts = [];
    let error;
    try {
      for await (const part of inflater.member()) parts.push(Buffer.from(part));
    } catch (caught) {
      error = caught;
    }
    inflater.free();
    return { data: Buffer.concat(parts), position: input.position, error };
  }

  function check(context, extra, predicate) {
    const inflater = open(new Input(sourceOf(AFTER, 1)));
    if (!inflater) context.skip(`${name} cannot be loaded`);
    inflater.free();
    return fc.assert(fc.asyncProperty(members, extra, predicate), { seed: 1, numRuns });
  }

  test("gives the data, and stops at the member's last byte", (context) =>
    check(context, fc.nat(AFTER.length), async ({ data, packed, chunkSize }, more) => {
      const result = await inflate(Buffer.concat([packed, AFTER.subarray(0, more)]), chunkSize);
      expect([result.error, result.position, result.data.equals(data)]).toEqual([undefined, packed.length, true]);
    }));

  test("fails on any cut, after a true start of the data", (context) =>
    check(context, fc.nat(), async ({ data, packed, chunkSize }, at) => {
      const result = await inflate(packed.subarray(0, packed.length - 1 - (at % packed.length)), chunkSize);
      expect(result.error?.code).toBe("BALE_TRUNCATED");
      expect(result.data.equals(data.subarray(0, result.data.length))).toBe(true);
    }));

  test("never takes a changed bit for other data", (context) =>
    check(context, fc.nat(), async ({ data, packed, chunkSize }, bit) => {
      const changed = Buffer.from(packed);
      changed[10 + ((bit >> 3) % (packed.length - 10))] ^= 1 << (bit & 7);
      const result = await inflate(changed, chunkSize);
      if (result.error) expect(result.error.code).toMatch(/^BALE_(DAMAGED|TRUNCATED)$/);
      else expect(result.data.equals(data)).toBe(true);
    }));

  test("gives all the data before a block that is invalid", (context) =>
    check(context, fc.nat(9), async ({ data, chunkSize }, level) => {
      const sound = gzipSync(data, { level, finishFlush: constants.Z_SYNC_FLUSH });
      const result = await inflate(Buffer.concat([sound, Buffer.alloc(20, 0xff)]), chunkSize);
      expect([result.error?.code, result.data.length]).toEqual(["BALE_DAMAGED", data.length]);
    }));
});
