import type { Codec } from "./codec.js";
import { bidOn } from "./members.js";
import { decodeWithProgram, programEncoder, stockProgram } from "./program.js";

const MAGIC = Uint8Array.of(0x89, 0x4c, 0x5a, 0x4f, 0x00, 0x0d, 0x0a, 0x1a, 0x0a);

/** Given for a file of several parts, and for trailing garbage. All the data has come out. */
const WARNING_STATUS = 2;

export const lzop: Codec = {
  name: "lzop",
  code: 11,
  suffixes: [".lzo"],
  levels: { min: 1, max: 9, default: 3 },
  magic: MAGIC,
  bid: bidOn(MAGIC),
  decode: (input, context) =>
    decodeWithProgram({ ...stockProgram("lzop", "lzop", ["-dc"]), warningStatus: WARNING_STATUS }, input, context),
  encoder: (level) => programEncoder(stockProgram("lzop", "lzop", ["-c", `-${level}`])),
};
