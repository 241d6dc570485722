import { readdirSync } from "node:fs";
import { getPriority, setPriority } from "node:os";

const STEP = 5;
const LOWEST_PRIORITY = 19;

let ownsProcess = false;

/** Says that the process is one of bale's commands, and not a program that uses the library. */
export function claimProcess(): void {
  ownsProcess = true;
}

/**
 * For work that can go no faster than the main thread: where cores are short, it is the others that should wait.
 * On Linux, each thread has a priority of its own.
 */
export function favourMainThread(): void {
  if (!ownsProcess) return;
  try {
    const priority = Math.min(LOWEST_PRIORITY, getPriority() + STEP);
    const threads = readdirSync("/proc/self/task").map(Number);
    // A /proc of another PID namespace would give numbers that mean other processes here.
    if (!threads.includes(process.pid)) return;
    for (const thread of threads) if (thread !== process.pid) setPriority(thread, priority);
  } catch {
    // It is only slower without.
  }
}
