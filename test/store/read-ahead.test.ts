import fc from "fast-check";
import { expect, test } from "vitest";
import { readRange } from "../../src/store/files.js";
import { RemoteFile } from "../../src/store/remote/read-ahead.js";
import { Requests } from "../../src/store/remote/requests.js";
import { noise } from "../support/data.js";
import { KiB, MiB } from "./support.js";

/** A file that only notes what is fetched. */
function watched(size: number, fetch = async () => {}) {
  const fetches = [];
  const file = new RemoteFile("file", size, new Requests(), (target, position, signal) => {
    fetches.push({ position, length: target.length });
    return fetch(target, position, signal);
  });
  return { file, fetches, fetched: () => fetches.reduce((sum, { length }) => sum + length, 0) };
}

test("scattered reads and short runs fetch just what they ask for", async () => {
  const { file, fetches } = watched(100 * MiB);
  const reads = [99, 10, 11, 12, 50, 70, 3].map((at) => ({ position: at * MiB, length: MiB }));
  for (const { position, length } of reads) await readRange(file, position, length);
  expect(fetches).toEqual(reads);
});

test.for([
  ["small reads", 16 * KiB, (i) => i * 16 * KiB],
  ["large reads", 4 * MiB, (i) => i * 4 * MiB],
  ["reads that overlap", 320 * KiB, (i) => i * 256 * KiB],
  ["reads with gaps", 200 * KiB, (i) => i * 256 * KiB],
  ["reads in swapped pairs", MiB, (i) => (i ^ 1) * MiB],
])("a pass of %s takes few requests, and holds little", async ([, length, positionOf]) => {
  const size = 256 * MiB;
  const { file, fetches, fetched } = watched(size);
  const target = Buffer.alloc(length);
  let lead = 0;
  for (let i = 0; positionOf(i) + length <= size; i++) {
    await file.read(target, positionOf(i));
    lead = Math.max(lead, fetches.at(-1).position + fetches.at(-1).length - positionOf(i) - length);
  }
  expect(fetches.length).toBeLessThan(45);
  expect(fetched()).toBeLessThan(size * 1.02);
  expect(lead).toBeLessThanOrEqual(32 * MiB);
});

test.for([4, 5, 10, 40])("a run of %i reads wastes no more than it uses", async (count) => {
  const { file, fetched } = watched(1000 * MiB);
  for (let i = 0; i < count; i++) await readRange(file, (100 + i) * MiB, MiB);
  expect(fetched()).toBeLessThanOrEqual(2 * count * MiB);
});

test("a fault ahead of the reads spoils only the read that reaches it", async () => {
  const { file } = watched(20 * MiB, async (target, position) => {
    if (position + target.length > 10 * MiB) throw new Error("bad block");
  });
  for (let at = 0; at < 10 * MiB; at += 256 * KiB) await readRange(file, at, 256 * KiB);
  await expect(readRange(file, 10 * MiB, 1)).rejects.toThrow("bad block");
});

test("closing cancels what is being fetched ahead", async () => {
  let cancelled = 0;
  const { file } = watched(100 * MiB, async (_, position, signal) => {
    if (position < 4 * MiB) return;
    await new Promise((resolve) => signal.addEventListener("abort", resolve));
    cancelled++;
  });
  for (let i = 0; i < 4; i++) await readRange(file, i * MiB, MiB);
  await file.close();
  expect(cancelled).toBe(1);
});

test("any mix of reads gives the right bytes, in whatever order the fetches end", async () => {
  const bytes = noise(4 * MiB);
  const step = fc.record({
    skip: fc.oneof({ weight: 4, arbitrary: fc.constant(0) }, fc.integer({ min: -400 * KiB, max: 400 * KiB })),
    length: fc.integer({ min: 0, max: 300 * KiB }),
  });
  const property = fc.asyncProperty(fc.scheduler(), fc.array(step, { size: "medium" }), async (scheduler, steps) => {
    const { file } = watched(bytes.length, async (target, position, signal) => {
      await scheduler.schedule(Promise.resolve());
      signal?.throwIfAborted();
      expect(bytes.copy(target, 0, position)).toBe(target.length);
    });
    let end = 0;
    const reads = steps.map(async ({ skip, length }) => {
      const position = Math.abs(end + skip) % (bytes.length - length + 1);
      end = position + length;
      return (await readRange(file, position, length)).equals(bytes.subarray(position, position + length));
    });
    expect(await scheduler.waitFor(Promise.all(reads))).not.toContain(false);
  });
  await fc.assert(property, { seed: 1, numRuns: 60 });
});
