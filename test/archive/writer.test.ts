import fc from "fast-check";
import { expect, test } from "vitest";
import { ArchiveWriter } from "../../src/archive/writer.js";
import { encoderFor } from "../../src/format/encoders.js";
import { makeEntry } from "../../src/format/entry.js";
import { noise } from "../support/data.js";

const DATA = noise(9000);
const content = { read: (target, at, length, position) => DATA.copy(target, at, position, position + length) };

/** Looks at the bytes only at the last moment that a sink may. */
function lateSink() {
  const writes = [];
  let isBusy = false;
  async function write(bytes) {
    if (isBusy) throw new Error("two writes at once");
    isBusy = true;
    await new Promise(setImmediate);
    writes.push(Buffer.from(bytes));
    isBusy = false;
  }
  return { writes, write, close() {}, abort() {} };
}

test("any chunk and record size gives the same members, in writes of whole records", async () => {
  const sizes = fc.array(fc.oneof(fc.constantFrom(0, 512, 1024), fc.nat(9000)), { maxLength: 6 });
  const options = fc.record({
    chunkSize: fc.integer({ min: 300, max: 9000 }),
    recordSize: fc.constantFrom(1, 512, 10240),
  });
  const property = fc.asyncProperty(
    sizes,
    options,
    fc.constantFrom("pax", "sv4crc"),
    async (sizes, options, format) => {
      const [sink, encoder] = [lateSink(), encoderFor(format)];
      const writer = new ArchiveWriter(sink, encoderFor(format), options);
      let expected = Buffer.alloc(0);
      for (const size of sizes) {
        const entry = makeEntry({ path: `file${size}`, size });
        await writer.add(entry, content);
        const { header, padding } = encoder.encode(entry, content);
        expected = Buffer.concat([expected, header, DATA.subarray(0, size), Buffer.alloc(padding)]);
        expect(writer.position).toBe(expected.length);
      }
      await writer.close();
      expected = Buffer.concat([expected, encoder.trailer()]);
      const length = Math.ceil(expected.length / options.recordSize) * options.recordSize;
      expect(Buffer.concat(sink.writes).equals(Buffer.concat([expected], length))).toBe(true);
      expect(sink.writes.filter((bytes) => bytes.length % options.recordSize !== 0)).toEqual([]);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 200 });
});

test("a member that fits the buffer costs no promise, and one that is refused no byte", () => {
  const writer = new ArchiveWriter(lateSink(), encoderFor("ustar"), { position: 512 });
  expect(writer.add(makeEntry({ path: "a", size: 1 }), content)).toBeUndefined();
  expect(() => writer.add(makeEntry({ path: "a".repeat(300) }))).toThrow(/cannot hold/);
  expect(() => writer.add(makeEntry({ path: "a", size: 1 }))).toThrow(/no content/);
  expect(writer.position).toBe(1536);
});

test("a write that fails in the background fails the close", async () => {
  const error = new Error("broken");
  const sink = { ...lateSink(), write: () => Promise.reject(error) };
  const writer = new ArchiveWriter(sink, encoderFor("ustar"), { chunkSize: 512 });
  await writer.add(makeEntry({ path: "a" }));
  await expect(writer.close()).rejects.toBe(error);
});
