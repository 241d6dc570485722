// Reads gzip members with ISA-L, which takes about half of zlib's time.
import { damaged, truncated } from "../../errors.js";
import type { Input } from "../../input.js";
import { advance, decodeMember, type Stepper } from "../../native/engine.js";
import { OutputRing } from "../../read-ahead.js";
import { skipHeader } from "../header.js";
import type { Inflater } from "../inflate.js";
import { Tally } from "../tally.js";
import type { Outcome } from "./calls.js";
import { bytesReadAhead, hasEnded, type Isal, libisal, type State } from "./library.js";
import { InflatingThread } from "./thread.js";

/**
 * A thread takes some 40 ms to start, and helps only where one chunk of input fills several buffers. So it is started
 * when this many have been filled.
 */
const FULL_BUFFERS_FOR_A_THREAD = 32;
const FAULTS: Readonly<Record<number, string>> = {
  [-1]: "invalid block",
  [-2]: "invalid code",
  [-3]: "invalid distance too far back",
};

export function isalInflater(input: Input, threads: number): Inflater | undefined {
  const lib = libisal();
  return lib && new IsalInflater(lib, input, threads > 1);
}

class IsalInflater implements Inflater {
  private readonly state: State;
  private readonly ring = new OutputRing();
  private thread: InflatingThread | undefined;
  private fullBuffers = 0;

  constructor(
    private readonly lib: Isal,
    private readonly input: Input,
    private readonly mayStartThread: boolean,
  ) {
    this.state = lib.newState();
  }

  async *member(): AsyncGenerator<Uint8Array> {
    const { lib, input, state } = this;
    await skipHeader(input);
    lib.init(state.memory);
    // The library could keep the checksum, but on the thread that everything else waits for.
    const tally = new Tally((bytes, crc) => lib.crc32(crc, bytes, bytes.length) as number);
    for await (const chunk of decodeMember(this.step, input, this.ring)) {
      tally.add(chunk);
      yield chunk;
    }
    await tally.checkTrailer(input, bytesReadAhead(state));
  }

  async free(): Promise<void> {
    await this.thread?.stop();
  }

  private readonly step: Stepper = async (input, output, finish) => {
    const { status, ended, ...progress } = await (this.thread?.isReady
      ? this.thread.inflate({ input, output }, { input: this.input.afterBuffered, output: this.ring.next })
      : this.inflateOnPool(input, output));
    if (status !== 0) return { ...progress, ended: false, error: damaged("gzip", FAULTS[status] ?? "invalid data") };
    return { ...progress, ended, error: finish && !ended && progress.produced === 0 ? truncated("gzip") : undefined };
  };

  private async inflateOnPool(input: Uint8Array, output: Uint8Array): Promise<Outcome> {
    const progress = await advance(this.state, input, output, this.lib.inflate);
    if (progress.produced === output.length && ++this.fullBuffers === FULL_BUFFERS_FOR_A_THREAD) this.startThread();
    return { ...progress, ended: hasEnded(this.state) };
  }

  private startThread(): void {
    try {
      if (this.mayStartThread) this.thread = new InflatingThread(this.lib, this.state);
    } catch {
      // Where threads are not allowed, the pool does all the work.
    }
  }
}
