// The system's ISA-L, and what bale must know of its state.
import { lazy } from "../../../format/lazy.js";
import { bindLibrary, type Koffi } from "../../../os/ffi.js";
import type { NativeFunction } from "../../../os/native-library.js";
import { libraryNames } from "../../native/call.js";
import { defineStruct, type Struct } from "../../native/struct.js";
import { storeBlocks, storedSize } from "../member.js";
import type { Layout, Span } from "./calls.js";

const BLOCK_FINISH = 5;

export type State = Struct<keyof ReturnType<typeof stateFields>>;

export interface Isal {
  readonly name: string;
  readonly init: NativeFunction;
  readonly inflate: NativeFunction;
  readonly crc32: NativeFunction;
  readonly newState: () => State;
  readonly spanOf: (bytes: Uint8Array) => Span;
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
    rest: koffi.array("uint8_t", 2 ** 18),
  };
}

export const libisal = lazy(() => {
  const lib = bindLibrary(libraryNames("isal", "2"), (library, koffi, name) => ({
    name,
    init: library.func("void isal_inflate_init(void *)"),
    inflate: library.func("int isal_inflate(void *)"),
    crc32: library.func("uint32_t crc32_gzip_refl(uint32_t crc, void *bytes, uint64_t length)"),
    newState: defineStruct(koffi, stateFields(koffi)),
    spanOf: (bytes: Uint8Array) => ({ address: koffi.address(bytes), length: bytes.length }),
  }));
  return lib && hasKnownLayout(lib) ? lib : undefined;
});

/** The size of the tables is a build option. With another size, `block_state` lies elsewhere, so it is tried first. */
function hasKnownLayout(lib: Isal): boolean {
  const text = Buffer.from("123456789");
  const state = lib.newState();
  const ends = (isFinal: boolean): boolean => {
    const blocks = new Uint8Array(new ArrayBuffer(storedSize(text.length)));
    storeBlocks(text, blocks, isFinal);
    lib.init(state.memory);
    state.point("next_in", "avail_in", blocks);
    state.point("next_out", "avail_out", Buffer.allocUnsafeSlow(2 * text.length));
    return lib.inflate(state.memory) === 0 && hasEnded(state);
  };
  return ends(true) && !ends(false);
}

export function hasEnded(state: State): boolean {
  return state.get("block_state") === BLOCK_FINISH;
}

/** The library reads up to 64 bits ahead, so at the end it holds the rest of a byte, and then whole ones. */
export function bytesReadAhead(state: State): Uint8Array {
  const bits = Number(state.get("read_in_length"));
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt(state.get("read_in") as number | bigint) >> BigInt(bits % 8));
  return bytes.subarray(0, bits >> 3);
}

export function layoutOf(lib: Isal, state: State): Layout {
  return {
    library: lib.name,
    state: lib.spanOf(state.memory).address,
    nextIn: state.addressOf("next_in"),
    availIn: state.addressOf("avail_in"),
    nextOut: state.addressOf("next_out"),
    availOut: state.addressOf("avail_out"),
    blockState: state.addressOf("block_state"),
    finished: BLOCK_FINISH,
  };
}
