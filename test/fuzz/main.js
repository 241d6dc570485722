// npm run fuzz -- [TARGET]... [--cases N] [--seed N] [--from N] [--outcomes]
import { parseArgs } from "node:util";
import { fullCount, fuzz, TARGETS } from "./runner.js";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    cases: { type: "string" },
    seed: { type: "string", default: "1" },
    from: { type: "string", default: "0" },
    outcomes: { type: "boolean" },
  },
});

async function runTarget(name) {
  if (!(name in TARGETS)) throw new Error(`there is no target ${name}, only ${Object.keys(TARGETS).join(", ")}`);
  const cases = Number(values.cases ?? fullCount(name));
  const before = process.cpuUsage();
  const options = { cases, seed: Number(values.seed), from: Number(values.from) };
  const { outcomes, slowest, deepShare } = await fuzz(name, options);
  const { user, system } = process.cpuUsage(before);
  const reach = TARGETS[name].shallow ? `, ${Math.round(100 * deepShare)}% past the first check` : "";
  const cost = `${((user + system) / 1e6).toFixed(1)} s of CPU, the slowest ${Math.ceil(slowest)} ms`;
  console.log(`${name}: ${cases} cases${reach}, ${outcomes.size} outcomes, ${cost}`);
  if (!values.outcomes) return;
  for (const [outcome, count] of [...outcomes].sort((a, b) => b[1] - a[1])) {
    console.log(`${String(count).padStart(9)} ${JSON.stringify(outcome)}`);
  }
}

for (const name of positionals.length > 0 ? positionals : Object.keys(TARGETS)) {
  await runTarget(name).catch((error) => {
    console.error(error.message, error.cause?.stack ? `\n${error.cause.stack}` : "");
    process.exitCode = 1;
  });
}
