import { viewOf } from "../../format/bytes.js";
import type { Codec, DecodeContext, Encoder } from "../codec.js";
import type { Levels } from "../errors.js";
import type { Input } from "../input.js";
import { agreesWith, bidOn, type MemberRules } from "../members.js";
import { nativeEncoder } from "../native/engine.js";
import { decodeWithProgram, type Program, programEncoder, stockProgram } from "../program.js";
import { type Container, decodeWithLiblzma, liblzma, memoryLimit, openEncoder } from "./liblzma.js";

const XZ_MAGIC = Uint8Array.of(0xfd, 0x37, 0x7a, 0x58, 0x5a, 0x00);
const LEVELS: Levels = { min: 0, max: 9, default: 6 };

export const xz: Codec = {
  name: "xz",
  code: 6,
  suffixes: [".xz", ".txz"],
  levels: LEVELS,
  magic: XZ_MAGIC,
  alsoReads: ["lzma", "lzip"],
  bid: bidOn(XZ_MAGIC),
  decode: (input, context) =>
    decode({ name: "xz", startsMember: (head) => agreesWith(head, XZ_MAGIC) }, input, context),
  encoder: (level, threads) => encoder("xz", level, threads),
};

export const lzma: Codec = {
  name: "lzma",
  code: 5,
  suffixes: [".lzma", ".tlz"],
  levels: LEVELS,
  alsoReads: ["xz", "lzip"],
  bid: (head) => (isLzmaHeader(head) ? 20 : 0),
  decode: (input, context) =>
    decode({ name: "lzma", startsMember: isLzmaHeader, report: context.report }, input, context),
  encoder: (level) => encoder("lzma", level, 1),
};

/** The format has no magic, so every field must be one that an encoder would write. */
function isLzmaHeader(head: Uint8Array): boolean {
  if (head.length < 14) return false;
  const view = viewOf(head);
  const properties = view.getUint8(0);
  const dictionary = view.getUint32(1, true);
  const size = view.getBigInt64(5, true);
  const isRound = [dictionary, dictionary / 3].some((part) => Number.isInteger(Math.log2(part)));
  return (
    properties < 9 * 5 * 5 &&
    dictionary >= 4096 &&
    (isRound || dictionary % 2 ** 20 === 0) &&
    size >= -1n &&
    size < 2n ** 48n &&
    // The range coder always starts with a zero.
    view.getUint8(13) === 0 &&
    // Fields that are nearly all zeros are more likely a short name in a tar header.
    (size !== 0n || properties === 0x5d)
  );
}

function xzProgram(container: Container, ...args: string[]): Program {
  return stockProgram("xz", "xz-utils", ["-c", `--format=${container}`, ...args]);
}

function decode(
  rules: MemberRules & { name: Container },
  input: Input,
  context: DecodeContext,
): AsyncGenerator<Uint8Array> {
  const lib = liblzma();
  if (lib) return decodeWithLiblzma(lib, rules, input, context);
  const program = xzProgram(rules.name, "-d", `--memlimit-decompress=${memoryLimit(context.maxWindow)}`);
  return decodeWithProgram(program, input, context);
}

function encoder(container: Container, level: number, threads: number): Encoder {
  const lib = liblzma();
  if (lib) return nativeEncoder(() => openEncoder(lib, container, level, threads));
  return programEncoder(xzProgram(container, `-${level}`, `-T${threads}`));
}
