// A Bloom filter of the paths in a listing, and of the folders above them. It lets a search for a few names pass over
// nearly all listings unread, in whatever order the members came.
import { encodeName, isAscii } from "../../format/names.js";

/** With these, one name in 300 that is not there passes. */
const BITS_PER_KEY = 12;
const PROBES = 8;

/** The most that a filter takes for each path. One for a few paths in many folders is less sharp for it. */
export const FILTER_BYTES_PER_PATH = 8;

const FNV = { basis: 0x811c9dc5, prime: 0x01000193 } as const;
const STEP = { factor: 1664525, increment: 1013904223 } as const;

/** The 32-bit FNV-1a hash of a name's bytes. Given that of some text as `start`, of that text and then the name. */
export function hashName(name: string, start: number = FNV.basis): number {
  let hash = start;
  if (isAscii(name)) for (let i = 0; i < name.length; i++) hash = Math.imul(hash ^ name.charCodeAt(i), FNV.prime);
  else for (const byte of encodeName(name)) hash = Math.imul(hash ^ byte, FNV.prime);
  return hash >>> 0;
}

function nextProbe(probe: number): number {
  return (Math.imul(probe, STEP.factor) + STEP.increment) >>> 0;
}

/** By the high bits of the probe, since the low ones soon repeat. */
function bitOf(probe: number, filter: Uint8Array): number {
  return Math.floor(((probe >>> 8) * filter.length) / 2 ** 21);
}

/** The hashes of each path, and of each folder above one with its closing slash. */
function keysOf(paths: readonly string[]): number[] {
  const keys: number[] = [];
  const folders = new Set<number>();
  let [folder, folderKey] = ["", hashName("")];
  for (const path of paths) {
    const cut = path.lastIndexOf("/") + 1;
    if (cut !== folder.length || !path.startsWith(folder)) {
      [folder, folderKey] = [path.slice(0, cut), hashName("")];
      for (const name of folder.split("/").slice(0, -1)) folders.add((folderKey = hashName(`${name}/`, folderKey)));
    }
    keys.push(hashName(path.slice(cut), folderKey));
  }
  return keys.concat([...folders]);
}

export function encodeFilter(paths: readonly string[]): Uint8Array {
  const keys = keysOf(paths);
  const size = Math.min(Math.ceil((keys.length * BITS_PER_KEY) / 8), paths.length * FILTER_BYTES_PER_PATH);
  const filter = new Uint8Array(size);
  for (let probe of keys) {
    for (let i = 0; i < PROBES; i++) {
      const bit = bitOf((probe = nextProbe(probe)), filter);
      filter[bit >>> 3] = (filter[bit >>> 3] ?? 0) | (1 << (bit & 7));
    }
  }
  return filter;
}

/** False only if the name with this hash is not there. An empty filter rules nothing out. */
export function mayHave(filter: Uint8Array, key: number): boolean {
  for (let i = 0, probe = key; i < PROBES && filter.length > 0; i++) {
    const bit = bitOf((probe = nextProbe(probe)), filter);
    if (((filter[bit >>> 3] ?? 0) & (1 << (bit & 7))) === 0) return false;
  }
  return true;
}
