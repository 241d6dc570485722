// Bundles the targets, and runs one at a time under watch.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { Worker } from "node:worker_threads";
import { bundle } from "../../scripts/bundle.js";

/** Cases take microseconds. These are there to catch a hang or a runaway, and allow for a loaded machine. */
const MOST_SECONDS_FOR_A_CASE = 60;
const MOST_HEAP_MB = 256;
const MOST_MEMORY = 2 ** 30;

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
// Within node_modules, so that the bundle finds the packages.
const cache = here("../../node_modules/.cache");
mkdirSync(cache, { recursive: true });
const bundled = join(cache, "bale-fuzz.mjs");
const [{ code }] = await bundle(here("worker.ts"), { output: { codeSplitting: false } });
writeFileSync(bundled, code);

export const { TARGETS } = await import(pathToFileURL(bundled).href);

export function fullCount(name) {
  return TARGETS[name].cases ?? 1_000_000;
}

/** Says how many cases had each outcome, and what share got past the first check. Fails at the first case that does. */
export async function fuzz(name, { seed = 1, from = 0, cases }) {
  const progress = new Int32Array(new SharedArrayBuffer(4)).fill(from);
  const folder = mkdtempSync(join(tmpdir(), "bale-fuzz-"));
  const worker = new Worker(bundled, {
    workerData: { name, seed, from, cases, folder, progress },
    resourceLimits: { maxOldGenerationSizeMb: MOST_HEAP_MB },
    execArgv: [],
    trackUnmanagedFds: false,
  });
  try {
    const { outcomes, slowest } = await watch(worker, progress);
    const shallow = [...outcomes].filter(([outcome]) => TARGETS[name].shallow?.test(outcome));
    return { outcomes, slowest, deepShare: 1 - shallow.reduce((sum, [, count]) => sum + count, 0) / cases };
  } catch (cause) {
    const again = `npm run fuzz -- ${name} --seed ${seed} --from ${Atomics.load(progress, 0)} --cases 1`;
    throw new Error(`${name}: ${cause.message}\nTo run this case alone: ${again}`, { cause });
  } finally {
    await worker.terminate();
    rmSync(folder, { recursive: true, force: true });
  }
}

function watch(worker, progress) {
  const memoryAtStart = process.memoryUsage.rss();
  let timer;
  return new Promise((resolve, reject) => {
    worker.on("message", resolve).on("error", reject);
    worker.on("exit", () => reject(new Error("a case waits for something that never comes")));
    let [current, seconds] = [-1, 0];
    timer = setInterval(() => {
      const index = Atomics.load(progress, 0);
      [current, seconds] = [index, index === current ? seconds + 1 : 0];
      if (seconds > MOST_SECONDS_FOR_A_CASE) reject(new Error("a case does not end"));
      if (process.memoryUsage.rss() - memoryAtStart > MOST_MEMORY) reject(new Error("memory use has no bound"));
    }, 1000);
  }).finally(() => clearInterval(timer));
}
