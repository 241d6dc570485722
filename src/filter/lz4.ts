import { isAllZero, startsWith, viewOf } from "../format/bytes.js";
import type { Codec } from "./codec.js";
import type { Input } from "./input.js";
import { agreesWith, eachMember, need, takeAll } from "./members.js";
import { decodeWithProgram, programEncoder, stockProgram } from "./program.js";
import { dropSkippable, isSkippable, peekPastSkippable } from "./skippable.js";

const MAGIC = Uint8Array.of(0x04, 0x22, 0x4d, 0x18);
/** From `lz4 -l`, which the Linux kernel uses. Such a frame has no end mark. */
const LEGACY_MAGIC = Uint8Array.of(0x02, 0x21, 0x4c, 0x18);

export const lz4: Codec = {
  name: "lz4",
  code: 13,
  suffixes: [".lz4"],
  levels: { min: 1, max: 12, default: 1 },
  magic: MAGIC,
  async bid(head, input) {
    const first = isSkippable(head) ? await peekPastSkippable(input) : head;
    return startsWith(first, MAGIC) || startsWith(first, LEGACY_MAGIC) ? 32 : 0;
  },
  decode(input, context) {
    // The program fails without a word on padding and garbage, and overlooks some cuts, so it gets whole frames only.
    const frames = eachMember(input, { name: "lz4", startsMember, report: context.report }, () => frameBytes(input));
    return decodeWithProgram(stockProgram("lz4", "lz4", ["-dc"]), frames, context);
  },
  encoder: (level) => programEncoder(stockProgram("lz4", "lz4", ["-c", `-${level}`])),
};

function startsMember(head: Uint8Array): boolean {
  return agreesWith(head, MAGIC) || agreesWith(head, LEGACY_MAGIC) || isSkippable(head);
}

const FLAG = { dictionary: 0x01, contentChecksum: 0x04, contentSize: 0x08, blockChecksum: 0x10 } as const;
/** The size of every magic, length and checksum. */
const WORD = 4;
const STORED_BIT = 2 ** 31;
/** The most that a legacy block of 8 MiB can grow to. A larger number is the magic of whatever comes next. */
const LARGEST_LEGACY_BLOCK = 2 ** 23 + 2 ** 23 / 255 + 16;

async function* frameBytes(input: Input): AsyncGenerator<Uint8Array> {
  if (await dropSkippable("lz4", input)) return;
  const head = await input.peek(WORD + 1);
  if (startsWith(head, LEGACY_MAGIC)) {
    yield* legacyFrameBytes(input);
    return;
  }
  const flags = head[WORD] ?? 0;
  yield* takeAll("lz4", input, WORD + 3 + (flags & FLAG.contentSize ? 8 : 0) + (flags & FLAG.dictionary ? WORD : 0));
  for (let word = await peekWord(input); word !== 0; word = await peekWord(input)) {
    yield* takeAll("lz4", input, WORD + (word % STORED_BIT) + (flags & FLAG.blockChecksum ? WORD : 0));
  }
  yield* takeAll("lz4", input, WORD + (flags & FLAG.contentChecksum ? WORD : 0));
}

async function* legacyFrameBytes(input: Input): AsyncGenerator<Uint8Array> {
  yield* takeAll("lz4", input, WORD);
  while (!isAllZero((await input.peek(WORD)).subarray(0, WORD))) {
    const size = await peekWord(input);
    if (size > LARGEST_LEGACY_BLOCK) return;
    yield* takeAll("lz4", input, WORD + size);
  }
}

async function peekWord(input: Input): Promise<number> {
  return viewOf(await need("lz4", input, WORD)).getUint32(0, true);
}
