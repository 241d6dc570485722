import type * as Threads from "node:worker_threads";
import { workerThreads } from "./on-need.js";

/**
 * Runs a function on a thread of its own, which does not keep the process alive. The function is sent there as source
 * text, which works however bale is bundled, so it may use nothing from outside itself but its arguments and the
 * globals.
 */
export function startWorker<Data>(main: (load: NodeJS.Require, data: Data) => void, data: Data): Threads.Worker {
  const { Worker } = workerThreads();
  const source = `const { base, data } = require("worker_threads").workerData;
    (${main.toString()})(require("module").createRequire(base), data);`;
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
