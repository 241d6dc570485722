// zlib, libbz2, liblzma and libzstd all stream in one way: some input and some room in, progress and a status out.
import { NO_BYTES } from "../../format/bytes.js";
import type { ArchiveError } from "../../format/error.js";
import type { Awaitable } from "../../format/stream.js";
import type { NativeFunction } from "../../os/native-library.js";
import type { Blocks, Encoder } from "../codec.js";
import type { Input } from "../input.js";
import type { OutputRing } from "../read-ahead.js";
import { callOffThread } from "./call.js";
import type { Struct } from "./struct.js";

export interface Progress {
  consumed: number;
  produced: number;
}

export interface Step extends Progress {
  /** The member is complete. */
  ended: boolean;
  /** What was produced is good all the same. */
  error?: ArchiveError | undefined;
}

/** One call of the library, off the main thread. `finish` says that there is no more input, and stays set. */
export type Stepper = (input: Uint8Array, output: Uint8Array, finish: boolean) => Promise<Step>;

/** Well within the 32 bits that some of the libraries count in. */
const LARGEST_INPUT = 2 ** 30;
const ENCODED_CHUNK_SIZE = 2 ** 20;

/** Decodes one member. With `finish` and nothing to give, the stepper must in the end report an error. */
export async function* decodeMember(step: Stepper, input: Input, ring: OutputRing): AsyncGenerator<Uint8Array> {
  let finish = false;
  for (let filled = false; ;) {
    // After a full buffer there may be more to give, and that should not wait for a slow source.
    if (!filled) finish = (await input.peek(1)).length === 0;
    const output = ring.current;
    const { consumed, produced, ended, error } = await step(input.buffered.subarray(0, LARGEST_INPUT), output, finish);
    input.consume(consumed);
    if (produced > 0) yield ring.take(produced);
    if (error) throw error;
    if (ended) return;
    filled = produced === output.length;
  }
}

export interface NativeEncoder {
  step: Stepper;
  free(): Awaitable<unknown>;
}

export function nativeEncoder(open: () => NativeEncoder): Encoder {
  return {
    async *run(blocks: Blocks, signal: AbortSignal) {
      const encoder = open();
      const output = Buffer.allocUnsafeSlow(ENCODED_CHUNK_SIZE);

      async function* push(block: Uint8Array, finish: boolean): AsyncGenerator<Uint8Array> {
        for (let rest = block; rest.length > 0 || finish;) {
          signal.throwIfAborted();
          const { consumed, produced, ended, error } = await encoder.step(rest, output, finish);
          if (error) throw error;
          if (produced > 0) yield output.subarray(0, produced);
          if (ended) return;
          rest = rest.subarray(consumed);
        }
      }

      try {
        for await (const block of blocks) yield* push(block, false);
        yield* push(NO_BYTES, true);
      } finally {
        await encoder.free();
      }
    },
  };
}

type StreamField = "next_in" | "avail_in" | "next_out" | "avail_out";

/** Calls `native(stream, ...args)` for a stream struct in zlib's manner, which libbz2 and liblzma follow. */
export async function advance<Field extends string>(
  stream: Struct<Field | StreamField>,
  input: Uint8Array,
  output: Uint8Array,
  native: NativeFunction,
  ...args: number[]
): Promise<Progress & { status: number }> {
  stream.point("next_in", "avail_in", input);
  stream.point("next_out", "avail_out", output);
  const status = await callOffThread(native, stream.memory, ...args);
  const consumed = input.length - Number(stream.get("avail_in"));
  return { status, consumed, produced: output.length - Number(stream.get("avail_out")) };
}
