// What the codecs share: signatures, and a file made of several members.
import { startsWith } from "../format/bytes.js";
import type { Report } from "../format/error.js";
import { damaged, trailingGarbage, truncated } from "./errors.js";
import type { Input } from "./input.js";

/** The bid counts matched bits, so that a longer signature beats a shorter one. */
export function bidOn(magic: Uint8Array): (head: Uint8Array) => number {
  return (head) => (startsWith(head, magic) ? magic.length * 8 : 0);
}

/** Whether `head` starts with the magic, or is a start of it that was cut short. */
export function agreesWith(head: Uint8Array, magic: Uint8Array): boolean {
  return startsWith(head, magic.subarray(0, head.length));
}

/** Peeks at bytes that must be there. */
export async function need(codec: string, input: Input, length: number): Promise<Uint8Array> {
  const bytes = await input.peek(length);
  if (bytes.length < length) throw truncated(codec);
  return bytes.subarray(0, length);
}

/** Consumes and yields bytes that must be there. */
export async function* takeAll(codec: string, input: Input, length: number): AsyncGenerator<Uint8Array> {
  if (!(yield* input.take(length))) throw truncated(codec);
}

export interface MemberRules {
  readonly name: string;
  /** Given enough bytes to tell, unless the input ends first. */
  startsMember(head: Uint8Array): boolean;
  /** Hears of other bytes after the last member. Without it they are damage. */
  readonly report?: Report;
}

const LONGEST_SIGNATURE = 14;
const ZEROS_AT_A_TIME = 256 * 1024;

/** Decodes member after member: stopping after the first would lose data silently. */
export async function* eachMember(
  input: Input,
  rules: MemberRules,
  decodeMember: () => AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  for (;;) {
    yield* decodeMember();
    await skipZeros(input);
    const head = await input.peek(LONGEST_SIGNATURE);
    if (head.length === 0) return;
    if (rules.startsMember(head)) continue;
    if (!rules.report) throw damaged(rules.name, "it is followed by something else");
    rules.report(trailingGarbage(rules.name));
    return;
  }
}

/** Tapes, and tar when it writes to a pipe or device, fill the last record with zeros. */
async function skipZeros(input: Input): Promise<void> {
  for (;;) {
    const bytes = (await input.peek(1)).subarray(0, ZEROS_AT_A_TIME);
    let zeros = 0;
    while (zeros < bytes.length && bytes[zeros] === 0) zeros++;
    if (zeros === 0) return;
    input.consume(zeros);
  }
}
