import { ArchiveError } from "../../src/format/error.js";
import type { Random } from "./random.js";

export interface Target {
  /** How many cases `npm run fuzz` runs, if not a million; `npm test` runs a 500th. */
  cases?: number;
  /** The outcomes of cases that the parser's very first check refused. They test little, so they must be few. */
  shallow?: RegExp;
  /** Outcomes that even a short run must see, or the cases no longer reach that far. */
  reaches: RegExp[];
  /** Makes what the cases share, and returns what runs one. That names its outcome, or throws an ArchiveError. */
  prepare(folder: string): RunCase | Promise<RunCase>;
}

type RunCase = (random: Random) => string | Promise<string>;

/** The name of an error as an outcome. Anything but an ArchiveError is a failure, and is thrown on. */
export function outcomeOf(error: unknown) {
  if (!(error instanceof ArchiveError)) throw error;
  return `${error.code} ${error.reason.slice(0, 80).replace(/-?\d[\d.e+]*/g, "N")}`;
}

/** Unlike node:assert, this costs nothing while it holds. */
export function check(holds: unknown, what: string): asserts holds {
  if (!holds) throw new Error(`it does not hold that ${what}`);
}

/** Gives chunks of one size, always in the same memory, as a file's source does. */
export function chunked(bytes: Buffer, size: number) {
  const buffer = Buffer.allocUnsafe(Math.min(size, bytes.length));
  let at = 0;
  return {
    read() {
      if (at >= bytes.length) return void buffer.fill(0xee);
      const count = bytes.copy(buffer, 0, at);
      at += count;
      return buffer.subarray(0, count);
    },
    close() {},
  };
}
