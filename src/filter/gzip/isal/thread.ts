// A job on Node's thread pool starts only when the main thread has heard of the last one, and on another thread each
// time. For a long stream, one thread that already has its next buffers is quicker.
import { later } from "../../../format/stream.js";
import { CallingThread } from "../../../os/calling-thread.js";
import { failure } from "../../../os/errors.js";
import { closedEarly } from "../../errors.js";
import { whileInUse } from "../../native/call.js";
import { type IsalCalls, isalCalls, type Outcome, type ThreadOutcome } from "./calls.js";
import { type Isal, layoutOf, type State } from "./library.js";

interface Buffers<Input = Uint8Array> {
  readonly input: Input;
  readonly output: Uint8Array;
}

interface Job extends Buffers {
  readonly outcome: Promise<ThreadOutcome>;
}

export class InflatingThread {
  /** Stays false if the thread fails to start. */
  isReady = false;
  private readonly thread = new CallingThread<IsalCalls>(isalCalls);
  /** Calls are answered in order, so the thread is idle once this has settled. */
  private lastCall: Promise<unknown>;
  /** The call that is filling the next buffer. */
  private ahead: Job | undefined;

  constructor(
    private readonly lib: Isal,
    private readonly state: State,
  ) {
    this.lastCall = later(this.thread.call("attach", layoutOf(lib, state)).then(() => (this.isReady = true)));
  }

  /** The thread may go straight on with `next`, so the next call must be for those buffers. */
  async inflate(now: Buffers, next: Buffers<Uint8Array | undefined>): Promise<Outcome> {
    const filling = this.ahead ? joined(this.ahead, now) : this.begin(now);
    const following = this.goOn(now.input, next);
    const outcome = await filling.catch((cause: unknown) => {
      throw failure("decompress", cause, {});
    });
    const { lacks, consumed } = outcome;
    const input = lacks === "room" ? now.input.subarray(consumed) : lacks && next.input;
    this.ahead = input && { input, output: next.output, outcome: following };
    return outcome;
  }

  /** Waits first, so that the thread is not ended in the middle of native code. */
  async stop(): Promise<void> {
    await Promise.allSettled([this.lastCall]);
    await this.thread.stop(closedEarly());
  }

  private begin({ input, output }: Buffers): Promise<ThreadOutcome> {
    const { spanOf } = this.lib;
    return whileInUse([this.state.memory, input, output], this.thread.call("inflate", spanOf(input), spanOf(output)));
  }

  private goOn(lastInput: Uint8Array, { input, output }: Buffers<Uint8Array | undefined>): Promise<ThreadOutcome> {
    const { spanOf } = this.lib;
    const call = this.thread.call("goOn", spanOf(output), input && spanOf(input));
    const outcome = whileInUse([this.state.memory, lastInput, input, output], call);
    this.lastCall = later(outcome);
    return outcome;
  }
}

/** Work done on other buffers than the caller's would be wrong data. That can be so after the source has failed. */
function joined(job: Job, { input, output }: Buffers): Promise<ThreadOutcome> {
  if (startsWithMemory(input, job.input) && output === job.output) return job.outcome;
  throw new Error("the buffers are not those that were inflated ahead");
}

function startsWithMemory(bytes: Uint8Array, start: Uint8Array): boolean {
  return bytes.buffer === start.buffer && bytes.byteOffset === start.byteOffset && bytes.length >= start.length;
}
