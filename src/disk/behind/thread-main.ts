import type * as Fs from "node:fs";
import type { Koffi } from "../../os/ffi.js";
import type { Board } from "./board.js";

/** What runs on the second thread; see `startWorker`. It is given open files, and knows no names. */
export function threadMain(load: NodeJS.Require, board: Board): void {
  const { counters, jobs, times, content, state, phases, job, outcomes } = board;
  const fs = load("node:fs") as typeof Fs;
  const koffi = load("koffi") as Koffi;
  const libc = koffi.load(null);
  const futimens = libc.func("int futimens(int, void *)");
  const close = libc.func("int close(int)");
  const SECOND = 1_000_000_000n;
  const UTIME_OMIT = (1n << 30n) - 2n;
  /** Waking a thread costs more than a file does, so it is woken for a batch, and looks for stragglers by itself. */
  const NAP_MILLISECONDS = 20;
  const timespecs = new BigInt64Array(new ArrayBuffer(32));

  function putTime(at: number, time = board.noTime): void {
    timespecs[at] = time === board.noTime ? 0n : time / SECOND;
    timespecs[at + 1] = time === board.noTime ? UTIME_OMIT : time % SECOND;
  }

  function complete(slot: number): number {
    const field = (offset: number): number => jobs[slot * job.length + offset] ?? -1;
    const fd = field(job.fd);
    const size = field(job.size);
    try {
      if (size > 0 && fs.writeSync(fd, content, field(job.start), size, 0) < size) return outcomes.failed;
      if (field(job.uid) >= 0) fs.fchownSync(fd, field(job.uid), field(job.gid));
      if (field(job.mode) >= 0) fs.fchmodSync(fd, field(job.mode));
      putTime(0, times[2 * slot]);
      putTime(2, times[2 * slot + 1]);
      if (futimens(fd, timespecs) !== 0) return outcomes.failed;
    } catch {
      return outcomes.failed;
    }
    return close(fd) === 0 ? outcomes.done : -koffi.errno();
  }

  Atomics.compareExchange(counters, state.phase, phases.starting, phases.running);
  for (let done = 0; Atomics.load(counters, state.phase) === phases.running;) {
    if (done === Atomics.load(counters, state.posted)) {
      Atomics.wait(counters, state.posted, done, NAP_MILLISECONDS);
      continue;
    }
    const slot = done & (board.slots - 1);
    jobs[slot * job.length + job.outcome] = complete(slot);
    Atomics.store(counters, state.done, (done = (done + 1) | 0));
    Atomics.notify(counters, state.done);
  }
}
