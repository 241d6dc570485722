import type { ByteQueue } from "./byte-queue.js";
import type { Parsing } from "./codec.js";

/**
 * Drops bytes until `isHeader` knows the next ones, and says whether it did before the input ended. The test is shown
 * `lookAhead` bytes from `at`, or all that are left.
 */
export function* searchFor(
  input: ByteQueue,
  lookAhead: number,
  isHeader: (bytes: Uint8Array, at: number) => boolean,
): Parsing<boolean> {
  // Twice as much, so that each round moves on by at least as much as it keeps.
  const window = 2 * lookAhead;
  for (;;) {
    if (!input.has(window)) yield window;
    const isLast = !input.has(window);
    const bytes = input.peek(input.available);
    const end = isLast ? bytes.length : bytes.length - lookAhead;
    let at = 0;
    while (at < end && !isHeader(bytes, at)) at++;
    input.drop(at);
    if (at < end || isLast) return at < end;
  }
}
