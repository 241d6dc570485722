// npm run bench -- [SUITE]... [--only REGEX] [--rounds N] [--source FOLDER] [--folder FOLDER]
import { availableParallelism, cpus } from "node:os";
import { parseArgs } from "node:util";
import { Bench } from "./harness.js";

/** Each is a module whose default export is given a Bench. */
const SUITES = ["sets", "tar", "library", "others", "scale"];

const text = { type: "string" };
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { only: text, source: text, folder: text, rounds: { ...text, default: "3" } },
});
const unknown = positionals.find((name) => !SUITES.includes(name));
if (unknown) {
  console.error(`there is no suite "${unknown}"; the suites are ${SUITES.join(", ")}`);
  process.exit(2);
}

const bench = new Bench({ ...values, rounds: Number(values.rounds) });
console.log(`Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0].model}, in ${bench.work}`);
console.log(`Medians of ${bench.rounds} rounds; each ratio is to the fastest peer.`);
try {
  for (const name of positionals.length > 0 ? positionals : SUITES) (await import(`./${name}.js`)).default(bench);
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  bench.close();
}
