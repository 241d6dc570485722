import type { Blocks } from "./codec.js";
import { JobPool } from "./pool.js";

/** Encodes blocks on several threads and yields the results in order. `encode` is called in order too. */
export async function* encodeInParallel(
  blocks: Blocks,
  threads: number,
  encode: (block: Uint8Array) => Promise<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  const pool = new JobPool(threads);
  const results: Promise<Uint8Array>[] = [];
  try {
    for (let next = await blocks.take(); next; next = await blocks.take()) {
      const block = next;
      const result = pool.run(() => encode(block));
      // A failure is thrown when its turn comes.
      result.then(
        () => blocks.recycle(block),
        () => undefined,
      );
      results.push(result);
      // Some blocks wait, so that one slow block does not leave the other threads idle.
      const oldest = results.length > threads * 2 ? results.shift() : undefined;
      if (oldest) yield await oldest;
    }
    for (const result of results) yield await result;
  } finally {
    await pool.idle();
  }
}
