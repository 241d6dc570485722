// The records of pax's global headers, which hold for every member after them.
import { copyBytes } from "../bytes.js";
import type { PaxRecord } from "../codec.js";
import { checkLimit, type HeaderLimits } from "../limits.js";
import { isKnownKeyword } from "./pax-keywords.js";

/** The work on any record, counted in bytes. */
const COST_OF_A_RECORD = 64;
/**
 * A global record is gone through again for each member, so it counts this many times towards `extensionSize`.
 * That leaves 64 KiB of them by default, and keeps the time to read an archive in proportion to its length.
 */
const REPEATS = 512;

function costOf({ key, value }: PaxRecord): number {
  const isRead = key !== "comment" && isKnownKeyword(key);
  return (COST_OF_A_RECORD + key.length) * REPEATS + value.length * (isRead ? REPEATS : 1);
}

/** The global records after one more header. Of two with one keyword, the later stays. */
export function mergeGlobals(
  earlier: readonly PaxRecord[],
  added: readonly PaxRecord[],
  limits: HeaderLimits,
  offset: number,
): PaxRecord[] {
  const merged = new Map(earlier.map((record) => [record.key, record]));
  let cost = earlier.reduce((sum, record) => sum + costOf(record), 0);
  for (const record of added) {
    const replaced = merged.get(record.key);
    cost += costOf(record) - (replaced ? costOf(replaced) : 0);
    checkLimit(limits, "extensionSize", cost, offset);
    // A view would keep the whole of its header in memory.
    merged.set(record.key, { key: record.key, value: copyBytes(record.value) });
  }
  return [...merged.values()];
}
