// An archive that split(1) cut into parts: how they are named, and their bytes as one source.
import { statSync } from "node:fs";
import type { ByteSource } from "../format/stream.js";
import { systemPath } from "../os/paths.js";
import { openFileSource } from "./file.js";

const LETTERS = "abcdefghijklmnopqrstuvwxyz";
const DECIMAL = "0123456789";
const HEXADECIMAL = "0123456789abcdef";

/** Where a first part's counter ends: at the end of the name, or before what `--additional-suffix` adds. */
const FIRST_COUNTER = /(?:aa|0[01])(?=\.|$)|[a01]$/g;

/** The names of parts, as far as they go without a gap. */
export interface Series {
  readonly names: readonly string[];
  /** What the part after the last of those would be called. */
  readonly next: string;
  /** Whether a part beyond that one is there. */
  readonly hasGap: boolean;
}

/** What may follow a name that ends in a counter, the likeliest first. */
function successors(name: string, alphabet: string): string[] {
  const [zero, highest] = [alphabet.charAt(0), alphabet.charAt(alphabet.length - 1)];
  let at = name.length - 1;
  while (name[at] === highest) at--;
  const zeros = zero.repeat(name.length - 1 - at);
  // Numbers without leading zeros go from 9 to 10.
  const longer = alphabet === DECIMAL && zeros !== "" ? [`${name.slice(0, at + 1)}1${zeros}`] : [];
  const digit = at < 0 ? -1 : alphabet.indexOf(name.charAt(at));
  if (digit < 0) return longer;
  const raised = name.slice(0, at) + alphabet.charAt(digit + 1) + zeros;
  // Unless it is told a width, GNU split widens its counter before that runs out: yz, zaaa; 89, 9000.
  const widened = zeros !== "" && digit + 2 === alphabet.length ? [raised + zero + zero] : [];
  return [raised, ...widened, ...longer];
}

/** How many missing parts in a row are still taken for a gap, and not for the end. */
const WIDEST_GAP = 20;

function follow(first: string, end: number, alphabet: string, present: ReadonlySet<string>): Series {
  const ending = first.slice(end);
  const after = (name: string): string[] =>
    successors(name.slice(0, name.length - ending.length), alphabet).map((start) => start + ending);
  const isPresent = (name: string): boolean => present.has(name);
  const names = [];
  for (let name: string | undefined = first; name !== undefined; name = after(name).find(isPresent)) names.push(name);

  let beyond = after(names.at(-1) ?? first);
  const [next = ""] = beyond;
  for (let step = 0; step < WIDEST_GAP && !beyond.some(isPresent); step++) beyond = beyond.flatMap(after);
  return { names, next, hasGap: beyond.some(isPresent) };
}

/**
 * The parts that start with `first`, among the names in its folder; `undefined` if no first part is named like that.
 */
export function seriesFrom(first: string, present: ReadonlySet<string>): Series | undefined {
  const readings = [...first.matchAll(FIRST_COUNTER)].reverse().flatMap(({ 0: counter, index }) => {
    const alphabets = counter.endsWith("a") ? [LETTERS] : [DECIMAL, HEXADECIMAL];
    return alphabets.map((alphabet) => follow(first, index + counter.length, alphabet, present));
  });
  return readings.sort((a, b) => b.names.length - a.names.length)[0];
}

/** The series in which `name` comes after the first, if there is one. */
export function seriesWith(name: string, present: ReadonlySet<string>): Series | undefined {
  const passed = new Set<string>();
  for (const first of [...present].sort()) {
    const series = passed.has(first) ? undefined : seriesFrom(first, present);
    if (series?.names.includes(name, 1)) return series;
    for (const each of series?.names ?? []) passed.add(each);
  }
  return undefined;
}

/** The size of a regular file; 0 for anything else. */
export function sizeOfPart(path: string): number {
  const stat = statSync(systemPath(path), { throwIfNoEntry: false });
  return stat?.isFile() ? stat.size : 0;
}

/** The files one after the other. Only one is open at a time. */
export function joinedSource(paths: readonly string[]): ByteSource {
  const waiting = paths.toReversed();
  let part: ByteSource | undefined;

  function current(): ByteSource | undefined {
    const path = part ? undefined : waiting.pop();
    return path === undefined ? part : (part = openFileSource(path));
  }

  async function leave(): Promise<void> {
    const finished = part;
    part = undefined;
    await finished?.close();
  }

  return {
    async read() {
      for (let source = current(); source; source = current()) {
        const chunk = await source.read();
        if (chunk) return chunk;
        await leave();
      }
      return undefined;
    },
    async skip(length) {
      let left = length;
      for (let source = current(); source?.skip; source = current()) {
        left -= await source.skip(left);
        if (left === 0) break;
        await leave();
      }
      return length - left;
    },
    close() {
      waiting.length = 0;
      return leave();
    },
  };
}
