import { availableParallelism } from "node:os";
import { commandArguments, resetSignal } from "../os/process.js";
import { claimProcess } from "../os/threads.js";

/** Threads beyond the cores, for reads and writes that wait while every core compresses. */
const THREADS_FOR_IO = 4;

/** Runs a command's main function on the process's arguments, and ends with the status that it returns. */
export function start(main: (args: string[]) => Promise<number>): void {
  // Node would open its debugger's port on this one.
  resetSignal("SIGUSR1");
  claimProcess();
  // Node's pool has four threads, unless it is told otherwise before its first use.
  process.env.UV_THREADPOOL_SIZE ??= String(availableParallelism() + THREADS_FOR_IO);
  // If the event loop runs dry before the work is done, that must not look like success.
  process.exitCode = 2;
  void main(commandArguments()).then((status) => {
    process.exitCode = status;
  });
}
