import { throwIfAborted } from "../format/error.js";

const LONGEST_TURN_MILLISECONDS = 8;

/** Lets a synchronous loop give the event loop a turn now and then: `if (pace.due) await pace.rest()`. */
export class Pace {
  private deadline = performance.now() + LONGEST_TURN_MILLISECONDS;

  constructor(private readonly signal?: AbortSignal) {}

  get due(): boolean {
    return performance.now() > this.deadline;
  }

  /** Fails if the signal was aborted. */
  async rest(): Promise<void> {
    await new Promise(setImmediate);
    throwIfAborted(this.signal);
    this.deadline = performance.now() + LONGEST_TURN_MILLISECONDS;
  }
}
