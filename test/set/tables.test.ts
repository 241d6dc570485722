import fc from "fast-check";
import { expect, test } from "vitest";
import { JsonList, NameMap } from "../../src/set/read/tables.js";

const name = fc.string({ unit: fc.constantFrom("a", "/", "\n", '"', "é", "😀", "\udcff", "\ud800"), maxLength: 4 });

test("a map of names behaves as a Map does", () => {
  const steps = fc.array(fc.tuple(name, fc.nat(), name), { maxLength: 600, size: "max" });
  const property = fc.property(steps, (all) => {
    const [ours, model] = [new NameMap(), new Map()];
    for (const [key, value, asked] of all) {
      ours.set(key, value);
      model.set(key, value);
      expect(ours.get(asked)).toBe(model.get(asked));
    }
    expect(Array.from({ length: ours.names.size }, (_, i) => ours.names.at(i))).toEqual([...model.keys()]);
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

test("a list holds values of any size", () => {
  const values = [10, 300_000, 2_000_000, 0, 300_000, 300_000, 1].map((length) => ["日".repeat(length), length]);
  const list = new JsonList();
  expect(values.map((value) => list.add(value)).map((position) => list.at(position))).toEqual(values);
});
