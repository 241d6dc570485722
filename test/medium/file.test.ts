import { readdirSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { keepMemory } from "../../src/format/stream.js";
import { openFileSource } from "../../src/medium/file.js";
import { noise } from "../support/data.js";
import { scratch } from "../support/scratch.js";

const DATA = noise(20_000_000);
const step = fc.record({
  skip: fc.oneof(fc.constant(0), fc.nat(300_000), fc.nat(900_000), fc.nat(3_000_000)),
  keeps: fc.boolean(),
});

test.for([false, true])("a file gives its bytes through any reads and skips; prefetching: %s", async (prefetches) => {
  const path = `${scratch()}/data`;
  writeFileSync(path, DATA);
  const descriptors = readdirSync("/proc/self/fd").length;

  async function follow(steps) {
    const source = openFileSource(path, prefetches);
    const kept = [];
    let position = 0;
    for (const { skip, keeps } of steps) {
      if (skip > 0) position += await source.skip(skip);
      const bytes = await source.read();
      expect(bytes === undefined).toBe(position === DATA.length);
      if (!bytes) break;
      expect(DATA.subarray(position, position + bytes.length).equals(bytes)).toBe(true);
      if (keeps) keepMemory(bytes);
      if (keeps) kept.push({ bytes, position });
      position += bytes.length;
    }
    await source.close();
    for (const { bytes, position } of kept) expect(DATA.indexOf(bytes, position)).toBe(position);
    expect(readdirSync("/proc/self/fd")).toHaveLength(descriptors);
  }
  await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 5, maxLength: 40 }), follow), { seed: 1, numRuns: 25 });
});
