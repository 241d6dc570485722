// What runs on the inflating thread; see `CallingThread`. It works in the main thread's memory, by address.
import type { Koffi } from "../../../os/ffi.js";
import type { NativeFunction } from "../../../os/native-library.js";
import type { Progress } from "../../native/engine.js";

/** The name that ISA-L was found under, and the addresses of its state and of the state's fields. */
export interface Layout {
  library: string;
  state: bigint;
  nextIn: bigint;
  availIn: bigint;
  nextOut: bigint;
  availOut: bigint;
  blockState: bigint;
  /** What `blockState` holds at the end of a member. */
  finished: number;
}

export interface Span {
  address: bigint;
  length: number;
}

/** What one call of `isal_inflate` came to. */
export interface Outcome extends Progress {
  status: number;
  ended: boolean;
}

export interface ThreadOutcome extends Outcome {
  /** What the inflater lacks to go on into the next buffer. Nothing, if it is done, has failed or left this one empty. */
  lacks: "room" | "input" | undefined;
}

export interface IsalCalls {
  attach(layout: Layout): void;
  inflate(input: Span, output: Span): ThreadOutcome;
  /** Goes on if it is given what the last call lacked. Otherwise it touches nothing, and makes no progress. */
  goOn(output: Span, moreInput: Span | undefined): ThreadOutcome;
}

export function isalCalls(load: NodeJS.Require): IsalCalls {
  const koffi = load("koffi") as Koffi;
  const numberAt = (address: bigint): number => koffi.decode(address, "uint32_t") as number;
  let at: Layout;
  let isalInflate: NativeFunction;
  let lacks: ThreadOutcome["lacks"];

  function point(pointer: bigint, length: bigint, span: Span): void {
    koffi.encode(pointer, "void *", span.address);
    koffi.encode(length, "uint32_t", span.length);
  }

  function fill(output: Span): ThreadOutcome {
    const given = numberAt(at.availIn);
    point(at.nextOut, at.availOut, output);
    const status = isalInflate(at.state) as number;
    const produced = output.length - numberAt(at.availOut);
    const ended = numberAt(at.blockState) === at.finished;
    const consumed = given - numberAt(at.availIn);
    if (status !== 0 || ended || produced === 0) lacks = undefined;
    else if (produced === output.length) lacks = "room";
    else lacks = consumed === given ? "input" : undefined;
    return { status, ended, consumed, produced, lacks };
  }

  function inflate(input: Span, output: Span): ThreadOutcome {
    point(at.nextIn, at.availIn, input);
    return fill(output);
  }

  return {
    attach(layout) {
      at = layout;
      isalInflate = koffi.load(layout.library).func("int isal_inflate(void *)");
    },
    inflate,
    goOn(output, moreInput) {
      if (lacks === "room") return fill(output);
      if (lacks === "input" && moreInput) return inflate(moreInput, output);
      return { status: 0, ended: false, consumed: 0, produced: 0, lacks };
    },
  };
}
