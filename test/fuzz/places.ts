// Where the tests of damage cut and change a file.
import { BLOCK } from "../../src/format/tar/layout.js";
import { Random } from "./random.js";

export function every(step: number, length: number) {
  return Array.from({ length: Math.ceil(length / step) }, (_, i) => i * step);
}

/**
 * The start of every block of a file, and the `edges` of its regions, of which negative ones count from the end.
 * Unless FUZZ_RUNS is set, only `count` of them, chosen by the `seed`: as many edges as blocks.
 */
export function placesIn(length: number, edges: number[], count: number, seed: number) {
  const random = new Random(seed);
  const own = edges.map((at) => (at < 0 ? length + at : at)).filter((at) => at < length);
  const blocks = every(BLOCK, length);
  if (process.env.FUZZ_RUNS) return [...new Set([...own, ...blocks])];
  return random.several(count, count, (i) => random.pick((i + seed) % 2 === 0 ? own : blocks));
}
