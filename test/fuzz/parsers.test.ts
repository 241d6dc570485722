import { expect, test } from "vitest";
import { fullCount, fuzz, TARGETS } from "./runner.js";

test.for(Object.keys(TARGETS))("%s: any input ends in a result or an ArchiveError", async (name) => {
  const { outcomes, deepShare } = await fuzz(name, { cases: Math.max(15, fullCount(name) / 500) });
  expect(deepShare).toBeGreaterThan(0.6);
  const unreached = TARGETS[name].reaches.filter((wanted) => ![...outcomes.keys()].some((seen) => wanted.test(seen)));
  expect(unreached).toEqual([]);
});
