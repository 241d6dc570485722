// Choices and changes that depend on a seed alone, so that any case can be run again by its number.

export class Random {
  private state: number;

  constructor(seed: number, index = 0) {
    this.state = mix(mix(seed) + index);
  }

  /** From 0 up to, and without, `limit`. */
  below(limit: number) {
    this.state = (this.state + 0x9e3779b9) | 0;
    return Math.floor((mix(this.state) / 2 ** 32) * limit);
  }

  oneIn(count: number) {
    return this.below(count) === 0;
  }

  pick<T>(items: ArrayLike<T>): T {
    return items[this.below(items.length)];
  }

  /** From `least` to `most` results of `make`. */
  several<T>(least: number, most: number, make: (index: number) => T): T[] {
    const items = [];
    for (let count = least + this.below(most - least + 1); items.length < count;) items.push(make(items.length));
    return items;
  }

  /** Up to `most` of the words, in a row. */
  words(words: readonly string[], most: number) {
    return this.several(0, most, () => this.pick(words)).join("");
  }

  bytes(length: number) {
    const bytes = Buffer.allocUnsafe(length);
    for (let at = 0; at < length; at++) bytes[at] = this.below(256);
    return bytes;
  }
}

function mix(value: number) {
  value = Math.imul(value ^ (value >>> 16), 0x21f0aaad);
  value = Math.imul(value ^ (value >>> 15), 0x735a2d97);
  return (value ^ (value >>> 15)) >>> 0;
}

const EDGE_BYTES = Buffer.from("\0\0\x01\n /07=\x7f\x80\xff\xff", "latin1");
const EDGE_WORDS = [0, 1, 2, 255, 256, 511, 512, 65535, 65536, 2 ** 24, 2 ** 31 - 1, 2 ** 31, 2 ** 32 - 1];

/** What stands where a decimal number should. */
export const EDGE_NUMBERS = [
  ...["", "0", "1", "2", "-1", "-0", "+1", "511", "512", "513", "1.5", "1e3", "0x10", " 1", "NaN", "9".repeat(40)],
  ...[21n, 31n, 32n, 53n, 63n, 64n].flatMap((bits) => [`${2n ** bits - 1n}`, `${2n ** bits}`, `-${2n ** bits}`]),
];

/** One change that keeps the length. */
export function overwrite(random: Random, bytes: Buffer) {
  if (bytes.length === 0) return;
  const at = random.below(bytes.length);
  const kind = random.below(7);
  if (kind === 0) bytes[at] ^= 1 << random.below(8);
  else if (kind === 1) bytes[at] = random.below(256);
  else if (kind === 2) bytes[at] += random.pick([-4, -1, 1, 4]);
  else if (kind === 3) bytes.fill(random.pick(EDGE_BYTES), at, Math.min(bytes.length, at + 1 + random.below(12)));
  else if (kind === 4) bytes.copy(bytes, random.below(bytes.length), at, at + 1 + random.below(16));
  else if (kind === 5 && at + 4 <= bytes.length) bytes.writeUInt32LE(random.pick(EDGE_WORDS), at);
  else bytes[at] = random.pick(EDGE_BYTES);
}

/** A copy with up to `most` changes, of which some add, drop or repeat bytes. */
export function mutate(random: Random, original: Uint8Array, most = 3) {
  let bytes = Buffer.from(original);
  for (let left = 1 + random.below(most); left > 0; left--) {
    const kind = random.below(12);
    if (kind > 3) {
      overwrite(random, bytes);
      continue;
    }
    const at = random.below(bytes.length + 1);
    const [before, after] = [bytes.subarray(0, at), bytes.subarray(at)];
    const length = 1 + random.below(24);
    if (kind === 0) bytes = before;
    else if (kind === 1) bytes = Buffer.concat([before, after.subarray(length)]);
    else bytes = Buffer.concat([before, kind === 2 ? random.bytes(length) : after.subarray(0, length), after]);
  }
  return bytes;
}

/** For text: another number in place of one of its own, or else any change. */
export function mutateText(random: Random, bytes: Uint8Array) {
  const parts = Buffer.from(bytes).toString("latin1").split(/(\d+)/);
  if (parts.length === 1 || random.oneIn(2)) return mutate(random, bytes, 2);
  parts[1 + 2 * random.below(parts.length >> 1)] = random.pick(EDGE_NUMBERS);
  return Buffer.from(parts.join(""), "latin1");
}

/** A copy of the list with one item dropped, repeated, moved or taken from `others`. */
export function rearrange<T>(random: Random, items: readonly T[], others = items): T[] {
  const at = random.below(items.length);
  const kind = random.below(4);
  if (kind === 0 || items.length === 0) return items.toSpliced(at, 1);
  const added = kind === 1 && others.length > 0 ? random.pick(others) : items[at];
  return (kind === 2 ? items.toSpliced(at, 1) : items).toSpliced(random.below(items.length + 1), 0, added);
}

/** No text here is a path outside the folder in hand, or the address of a server. */
const EDGE_VALUES = [
  ...[undefined, null, true, false, [], {}, [0, 0], [1, 2 ** 52], -1, 0.5, 1e308],
  ...["", ".", "s", "d", "d/a", "a\0b", "\ud800", "f", "h", "l", "-", "!", "9".repeat(30), "0".repeat(32), "gzip"],
];
const EDGE_COUNTS = [...EDGE_WORDS, 3, 100, 101, 1024, 2 ** 32, 2 ** 53 - 1];

/** A copy of a JSON value with one part changed, mostly to another of its type. */
export function mutateValue(random: Random, value: unknown): unknown {
  if (random.oneIn(16)) return random.pick(EDGE_VALUES);
  if (typeof value === "number") return random.oneIn(4) ? value + random.pick([-1, 1]) : random.pick(EDGE_COUNTS);
  if (typeof value === "boolean") return !value;
  if (typeof value === "string") return random.pick(EDGE_VALUES.filter((each) => typeof each === "string"));
  if (value === null || typeof value !== "object" || Object.keys(value).length === 0) return random.pick(EDGE_VALUES);
  if (Array.isArray(value) && random.oneIn(6)) return rearrange(random, value);
  const key = random.pick(Object.keys(value));
  return Object.assign(Array.isArray(value) ? [] : {}, value, { [key]: mutateValue(random, value[key]) });
}
