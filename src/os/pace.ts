import { throwIfAborted } from "../format/error.js";

// Timed by `process.uptime`, since the first use of `performance` costs 2 ms.
const LONGEST_TURN_SECONDS = 0.008;

/** Lets a synchronous loop give the event loop a turn now and then: `if (pace.due) await pace.rest()`. */
export class Pace {
  private deadline = process.uptime() + LONGEST_TURN_SECONDS;

  constructor(private readonly signal?: AbortSignal) {}

  get due(): boolean {
    return process.uptime() > this.deadline;
  }

  /** Fails if the signal was aborted. */
  async rest(): Promise<void> {
    await new Promise(setImmediate);
    throwIfAborted(this.signal);
    this.deadline = process.uptime() + LONGEST_TURN_SECONDS;
  }
}
