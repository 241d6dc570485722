import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ArchiveReader } from "../../src/archive/reader.js";
import { ArchiveWriter } from "../../src/archive/writer.js";
import { encoderFor } from "../../src/format/encoders.js";
import { dataSize, makeEntry } from "../../src/format/entry.js";
import { ArchiveError } from "../../src/format/error.js";
import { noise } from "../support/data.js";

/** Gives chunks of the lengths in turn, all in one buffer that it spoils before each. */
function chunked(bytes, lengths, { seeks = false, waits = false } = {}) {
  const reused = Buffer.alloc(Math.max(...lengths));
  let [at, turn] = [0, 0];
  function read() {
    if (at === bytes.length) return undefined;
    const count = bytes.copy(reused.fill(0xee), 0, at, at + lengths[turn++ % lengths.length]);
    at += count;
    return reused.subarray(0, count);
  }
  function skip(length) {
    const count = Math.min(length, bytes.length - at);
    at += count;
    return count;
  }
  return { read: waits ? async () => read() : read, skip: seeks ? skip : undefined, close() {} };
}

async function archiveOf(entries, format = "pax") {
  const chunks = [];
  const sink = { write: (bytes) => void chunks.push(Buffer.from(bytes)), close() {}, abort() {} };
  const writer = new ArchiveWriter(sink, encoderFor(format), { chunkSize: 4096 });
  for (const entry of entries) {
    const data = noise(dataSize(entry), entry.path);
    await writer.add(entry, {
      read: (target, at, length, position) => data.copy(target, at, position, position + length),
    });
  }
  await writer.close();
  return Buffer.concat(chunks);
}

function contentOf(entry) {
  const [data, content] = [noise(dataSize(entry), entry.path), Buffer.alloc(entry.size)];
  let at = 0;
  for (const { offset, length } of entry.extents ?? [{ offset: 0, length: entry.size }]) {
    at += data.copy(content, offset, at, at + length);
  }
  return content.toString("hex");
}

async function readContent(reader, size) {
  const content = Buffer.alloc(size);
  let end = 0;
  for (let block = await reader.read(); block; block = await reader.read()) {
    if (block.offset < end || block.data.length === 0) throw new Error("a block is empty, or does not rise");
    content.set(block.data, block.offset);
    end = block.offset + block.data.length;
  }
  return content.toString("hex");
}

/** All that a reader tells of the source: members, errors and the end. */
async function storyOf(source) {
  const reader = new ArchiveReader(source);
  const story = [];
  while (!reader.end) {
    try {
      const member = await reader.next();
      story.push(member && [member.entry, member.offset, await readContent(reader, Math.min(member.dataSize, 1e5))]);
    } catch (error) {
      if (!(error instanceof ArchiveError)) throw error;
      story.push(error.code);
      if (error.severity === "fatal") break;
    }
  }
  return [story, reader.end];
}

const path = fc
  .tuple(fc.nat(99), fc.constantFrom(1, 98, 700))
  .map(([number, length]) => `${number}${"n".repeat(length)}`);
const size = fc.oneof(fc.constantFrom(0, 1, 511, 512, 513), fc.nat(5000));
const plainEntry = fc.record({ path, size }).map(makeEntry);
const sparseEntry = fc
  .tuple(path, fc.array(fc.integer({ min: 1, max: 900 }), { maxLength: 5 }))
  .map(([path, lengths]) =>
    makeEntry({ path, size: 6000, extents: lengths.map((length, i) => ({ offset: 1000 * i + 7, length })) }),
  );
const plainArchive = fc.tuple(
  fc.array(plainEntry, { maxLength: 5 }),
  fc.constantFrom("pax", "gnu", "cpio", "sv4crc", "bcpio"),
);
const anyArchive = fc.oneof(plainArchive, fc.tuple(fc.array(fc.oneof(plainEntry, sparseEntry)), fc.constant("pax")));
const lengths = fc.array(fc.oneof(fc.integer({ min: 1, max: 2000 }), fc.constantFrom(3, 511, 512, 513)), {
  minLength: 1,
});
const manner = fc.record({ seeks: fc.boolean(), waits: fc.boolean() });

test("any chunking gives the members that were written, however much of each is read", async () => {
  const ways = fc.array(fc.constantFrom("all", "one block", "skip", "nothing"), { minLength: 1 });
  const property = fc.asyncProperty(
    anyArchive,
    lengths,
    manner,
    ways,
    async ([entries, format], lengths, manner, ways) => {
      const bytes = await archiveOf(entries, format);
      const reader = new ArchiveReader(chunked(bytes, lengths, manner));
      for (const [i, written] of entries.entries()) {
        const { entry } = await reader.next();
        expect([entry.path, entry.size]).toEqual([written.path, written.size]);
        const way = ways[i % ways.length];
        if (way === "all") expect(await readContent(reader, entry.size)).toBe(contentOf(written));
        else if (way === "one block") await reader.read();
        else if (way === "skip") await reader.skip();
      }
      expect([await reader.next(), await reader.next(), reader.end.marker]).toEqual([undefined, undefined, "whole"]);
      await reader.drain();
      expect(reader.position).toBe(bytes.length);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

test("any chunking tells the same of an archive that is damaged and cut", async () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 6 });
  const property = fc.asyncProperty(
    plainArchive,
    lengths,
    manner,
    damage,
    fc.nat(3000),
    async (archive, lengths, manner, damage, cut) => {
      const whole = await archiveOf(...archive);
      for (const [at, value] of damage) whole[at % whole.length] = value;
      const bytes = whole.subarray(0, whole.length - (cut % whole.length));
      expect(await storyOf(chunked(bytes, lengths, manner))).toEqual(await storyOf(chunked(bytes, [bytes.length])));
    },
  );
  await fc.assert(property, { seed: 2, numRuns: 300 });
});

describe("a reader", () => {
  const ENTRIES = [makeEntry({ path: "a", size: 600 }), makeEntry({ path: "b", size: 3 })];

  test("makes no promise while the bytes are at hand", async () => {
    const reader = new ArchiveReader(chunked(await archiveOf(ENTRIES), [1e4]));
    await reader.start();
    expect([reader.next().entry.path, reader.next().entry.path, reader.read().data.length]).toEqual(["a", "b", 3]);
  });

  test.for([true, false])("that skips past a cut fails, and stays failed (seeking: %s)", async (seeks) => {
    const bytes = (await archiveOf(ENTRIES)).subarray(0, 1000);
    const reader = new ArchiveReader(chunked(bytes, [512], { seeks }), { path: "cut.tar" });
    await reader.next();
    const error = await (async () => reader.next())().catch((error) => error);
    expect(error).toMatchObject({ code: "BALE_TRUNCATED", path: "cut.tar", offset: 1000 });
    expect(() => reader.read()).toThrow(error);
    await expect(reader.drain()).rejects.toBe(error);
  });

  test.for([
    [0, "whole"],
    [512, "partial"],
    [1024, "missing"],
  ])("finds, with %d bytes cut off, an end marker that is %s", async ([cut, marker]) => {
    const bytes = await archiveOf(ENTRIES);
    const [, end] = await storyOf(chunked(bytes.subarray(0, bytes.length - cut), [700]));
    expect(end).toEqual({ offset: 2560, marker });
  });

  test("counts offsets from the position that it is given", async () => {
    const reader = new ArchiveReader(chunked((await archiveOf(ENTRIES)).subarray(1536), [100]), { position: 1536 });
    expect(await reader.next()).toMatchObject({ offset: 1536, entry: { path: "b" } });
  });
});
