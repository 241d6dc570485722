// zstd and lz4 have the same frames for foreign data, so only what follows those tells the two apart.
import { viewOf } from "../format/bytes.js";
import { truncated } from "./errors.js";
import type { Input } from "./input.js";

const MAGIC = 0x184d2a50;
const HEADER_SIZE = 8;
const FURTHEST_LOOK = 16 * 2 ** 20;
const MOST_FRAMES_LOOKED_PAST = 1000;

export function isSkippable(head: Uint8Array): boolean {
  return head.length >= 4 && (viewOf(head).getUint32(0, true) & ~0xf) === MAGIC;
}

function frameSize(head: Uint8Array): number {
  return HEADER_SIZE + (head.length < HEADER_SIZE ? 0 : viewOf(head).getUint32(4, true));
}

/** Looks at what comes after any skippable frames, as far as that is cheap. */
export async function peekPastSkippable(input: Input): Promise<Uint8Array> {
  let head = await input.peek(HEADER_SIZE);
  for (let at = 0, frames = 0; isSkippable(head) && frames < MOST_FRAMES_LOOKED_PAST; frames++) {
    at += frameSize(head);
    if (at > FURTHEST_LOOK) break;
    head = (await input.peek(at + HEADER_SIZE)).subarray(at);
  }
  return head;
}

/** Consumes a skippable frame if one is next, and says whether it was. */
export async function dropSkippable(codec: string, input: Input): Promise<boolean> {
  const head = await input.peek(HEADER_SIZE);
  if (!isSkippable(head)) return false;
  if (!(await input.discard(frameSize(head)))) throw truncated(codec);
  return true;
}
