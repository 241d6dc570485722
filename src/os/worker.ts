import type * as Threads from "node:worker_threads";
import { workerThreads } from "./on-need.js";

/**
 * Runs `main` on a thread of its own, which does not keep the process alive, and then `after` with what it returned.
 * The functions are sent there as source text, which works however bale is bundled, so they may use nothing from
 * outside themselves but their arguments and the globals.
 */
export function startWorker<Data, Result>(
  main: (load: NodeJS.Require, data: Data) => Result,
  data: Data,
  after: (load: NodeJS.Require, result: Result) => void = () => undefined,
): Threads.Worker {
  const { Worker } = workerThreads();
  const source = `const { base, data } = require("worker_threads").workerData;
    const load = require("module").createRequire(base);
    (${after.toString()})(load, (${main.toString()})(load, data));`;
  const worker = new Worker(source, {
    eval: true,
    workerData: { base: import.meta.url, data },
    // The host's flags could make the text an ES module, or load its hooks here.
    execArgv: [],
    // Descriptors are opened on one thread and closed on another.
    trackUnmanagedFds: false,
  });
  worker.unref();
  return worker;
}
