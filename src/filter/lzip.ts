import type { Codec } from "./codec.js";
import { windowTooLarge } from "./errors.js";
import { bidOn } from "./members.js";
import { decodeWithProgram, programEncoder, stockProgram } from "./program.js";

/** "LZIP". A version follows, then the size of the dictionary. */
const MAGIC = Uint8Array.of(0x4c, 0x5a, 0x49, 0x50);

export const lzip: Codec = {
  name: "lzip",
  code: 9,
  suffixes: [".lz"],
  levels: { min: 0, max: 9, default: 6 },
  magic: MAGIC,
  bid: (head) => (head[4] === 0 || head[4] === 1 ? bidOn(MAGIC)(head) : 0),
  async *decode(input, context) {
    // The program has no limit to set, so only the first member is held to ours. The format ends at 512 MiB.
    const code = (await input.peek(6))[5] ?? 0;
    const window = 2 ** (code & 0x1f) * (1 - (code >> 5) / 16);
    if (window > context.maxWindow) throw windowTooLarge("lzip", context.maxWindow);
    yield* decodeWithProgram(stockProgram("lzip", "lzip", ["-dc"]), input, context);
  },
  encoder: (level) => programEncoder(stockProgram("lzip", "lzip", ["-c", `-${level}`])),
};
