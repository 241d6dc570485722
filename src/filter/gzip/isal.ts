// Reads gzip members with the system's ISA-L, which takes about half of zlib's time.
import { startsWith } from "../../format/bytes.js";
import { lazy } from "../../format/lazy.js";
import { bindLibrary, type Koffi } from "../../os/ffi.js";
import type { NativeFunction } from "../../os/native-library.js";
import { damaged, truncated } from "../errors.js";
import type { Input } from "../input.js";
import { libraryNames } from "../native/call.js";
import { advance, decodeMember, type Stepper } from "../native/engine.js";
import { defineStruct, type Struct } from "../native/struct.js";
import { OutputRing } from "../read-ahead.js";
import { skipHeader } from "./header.js";
import type { Inflater } from "./inflate.js";
import { gzipTrailer, storeBlocks, storedSize } from "./member.js";

/** In `crc_flag`: deflate data with no header before it, and a gzip trailer to check after it. */
const GZIP_NO_HDR_VER = 6;
const BLOCK_FINISH = 5;
const FAULTS: Readonly<Record<number, string>> = {
  [-1]: "invalid block",
  [-2]: "invalid code",
  [-3]: "invalid distance too far back",
  [-6]: "incorrect data check",
};

type State = Struct<keyof ReturnType<typeof stateFields>>;

interface Isal {
  readonly init: NativeFunction;
  readonly inflate: NativeFunction;
  readonly newState: () => State;
}

/** `struct inflate_state`. The parts that only the library uses are given by size, the last with room to spare. */
// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- its keys are the type
function stateFields(koffi: Koffi) {
  return {
    next_out: "void *",
    avail_out: "uint32_t",
    total_out: "uint32_t",
    next_in: "void *",
    read_in: "uint64_t",
    avail_in: "uint32_t",
    read_in_length: "int32_t",
    tables: koffi.array("uint8_t", 21_120),
    block_state: "int",
    dict_length: "uint32_t",
    bfinal: "uint32_t",
    crc_flag: "uint32_t",
    rest: koffi.array("uint8_t", 2 ** 18),
  };
}

const libisal = lazy(() => {
  const lib = bindLibrary(libraryNames("isal", "2"), (library, koffi) => ({
    init: library.func("void isal_inflate_init(void *)"),
    inflate: library.func("int isal_inflate(void *)"),
    newState: defineStruct(koffi, stateFields(koffi)),
  }));
  return lib && hasKnownLayout(lib) ? lib : undefined;
});

function begin(lib: Isal, state: State): void {
  lib.init(state.memory);
  state.set("crc_flag", GZIP_NO_HDR_VER);
}

/**
 * The size of the tables is a build option. With another size, checksums would go unchecked, so that is tried first.
 */
function hasKnownLayout(lib: Isal): boolean {
  const text = Buffer.from("123456789");
  const CRC_OF_TEXT = 0xcbf43926;
  const blocks = new Uint8Array(storedSize(text.length));
  storeBlocks(text, blocks, true);
  const state = lib.newState();
  const isAccepted = (crc: number): boolean => {
    const output = Buffer.allocUnsafeSlow(text.length).fill(0);
    begin(lib, state);
    state.point("next_in", "avail_in", Buffer.concat([blocks, gzipTrailer(crc, text.length)]));
    state.point("next_out", "avail_out", output);
    return lib.inflate(state.memory) === 0 && state.get("block_state") === BLOCK_FINISH && startsWith(output, text);
  };
  return isAccepted(CRC_OF_TEXT) && !isAccepted(CRC_OF_TEXT + 1);
}

export function isalInflater(input: Input): Inflater | undefined {
  const lib = libisal();
  if (!lib) return undefined;
  const state = lib.newState();
  const ring = new OutputRing();

  const step: Stepper = async (bytes, output, finish) => {
    const { status, ...progress } = await advance(state, bytes, output, lib.inflate);
    if (status !== 0) return { ...progress, ended: false, error: damaged("gzip", FAULTS[status] ?? "invalid data") };
    const ended = state.get("block_state") === BLOCK_FINISH;
    return { ...progress, ended, error: finish && !ended && progress.produced === 0 ? truncated("gzip") : undefined };
  };

  return {
    async *member() {
      await skipHeader(input);
      begin(lib, state);
      yield* decodeMember(step, input, ring);
    },
    free: () => undefined,
  };
}
