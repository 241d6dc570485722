import fc from "fast-check";
import { expect, test } from "vitest";
import { ByteQueue } from "../../src/format/byte-queue.js";
import { noise } from "../support/data.js";

test("gives the input in order, however it arrives and is asked for", () => {
  const input = noise(600);
  const lengths = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });
  const steps = fc.array(fc.tuple(fc.constantFrom(1, 8, 8, 30, 100), fc.nat(100)), { minLength: 30 });
  const property = fc.property(lengths, steps, (lengths, steps) => {
    const queue = new ByteQueue();
    const reused = Buffer.alloc(40);
    let [arrived, turn] = [0, 0];
    for (const [wanted, taken] of steps) {
      while (!queue.has(wanted) && arrived < input.length) {
        queue.release(wanted);
        const count = input.copy(reused.fill(0), 0, arrived, arrived + lengths[turn++ % lengths.length]);
        arrived += count;
        queue.push(reused.subarray(0, count));
      }
      const { position } = queue;
      expect(Buffer.from(queue.peek(wanted))).toEqual(input.subarray(position, position + wanted));
      const count = Math.min(taken, queue.available);
      expect(Buffer.from(queue.take(count))).toEqual(input.subarray(position, position + count));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test("copies only what spans two chunks", () => {
  const [first, second] = [new Uint8Array(100), new Uint8Array(100)];
  const queue = new ByteQueue(1000);
  queue.push(first);
  expect(queue.take(98).buffer).toBe(first.buffer);
  queue.release(4);
  queue.push(second);
  expect([queue.take(4).length, queue.available, queue.position]).toEqual([4, 98, 1102]);
  expect(queue.take(98).buffer).toBe(second.buffer);
});
