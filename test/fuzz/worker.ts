// Runs the cases of one target, on a thread that can be stopped and whose heap has a limit.
import { setImmediate } from "node:timers/promises";
import { parentPort, workerData } from "node:worker_threads";
import { Random } from "./random.js";
import { outcomeOf, type Target } from "./target.js";
import { ARCHIVES } from "./targets/archives.js";
import { FILTERS } from "./targets/filters.js";
import { SET_FILES } from "./targets/set-files.js";
import { TEXTS } from "./targets/texts.js";
import { WHOLE_SET } from "./targets/whole-set.js";

export const TARGETS: Record<string, Target> = { ...ARCHIVES, ...FILTERS, ...SET_FILES, ...WHOLE_SET, ...TEXTS };

async function runCases({ name, seed, from, cases, folder, progress }) {
  const runCase = await TARGETS[name].prepare(folder);
  // Stacks would take half the time, and a case that is run alone has them.
  if (cases > 1) Error.stackTraceLimit = 0;
  const outcomes = new Map<string, number>();
  let slowest = 0;
  for (let index = from; index < from + cases; index++) {
    // node:zlib frees a failed stream only once the event loop turns.
    if (index % 1024 === 0) await setImmediate();
    Atomics.store(progress, 0, index);
    const start = performance.now();
    let outcome;
    try {
      outcome = await runCase(new Random(seed, index));
    } catch (error) {
      outcome = outcomeOf(error);
    }
    slowest = Math.max(slowest, performance.now() - start);
    outcomes.set(outcome, (outcomes.get(outcome) ?? 0) + 1);
  }
  return { outcomes, slowest };
}

if (workerData?.progress) parentPort.postMessage(await runCases(workerData));
