// Tables for an entry per file. They keep their values as JSON outside the JavaScript heap, where a million objects
// would take several times the memory, and the garbage collector would want as much again.
import { hashName } from "../layout/name-filter.js";

const CHUNK_SIZE = 1 << 20;
/** The most bytes of UTF-8 for one unit of UTF-16. */
const WIDEST = 3;
const NEWLINE = 0x0a;

/** Whole numbers below 2^32, by position. One that was never set is 0. */
export class NumberList {
  private values = new Uint32Array(64);

  at(position: number): number {
    return this.values[position] ?? 0;
  }

  set(position: number, value: number): void {
    if (position >= this.values.length) {
      const larger = new Uint32Array(2 * position);
      larger.set(this.values);
      this.values = larger;
    }
    this.values[position] = value;
  }
}

/** A list of values that JSON can hold. */
export class JsonList<T> {
  length = 0;
  /** Each has whole lines, a value to a line. */
  private readonly chunks: Buffer[] = [];
  private readonly chunkNumbers = new NumberList();
  private readonly starts = new NumberList();
  private used = 0;

  /** Returns the value's position. */
  add(value: T): number {
    const line = `${JSON.stringify(value)}\n`;
    let chunk = this.chunks.at(-1);
    if (!chunk || this.used + line.length * WIDEST > chunk.length) {
      this.chunks.push((chunk = Buffer.allocUnsafeSlow(Math.max(CHUNK_SIZE, line.length * WIDEST))));
      this.used = 0;
    }
    this.chunkNumbers.set(this.length, this.chunks.length - 1);
    this.starts.set(this.length, this.used);
    this.used += chunk.write(line, this.used);
    return this.length++;
  }

  at(position: number): T {
    const chunk = this.chunks[this.chunkNumbers.at(position)];
    const start = this.starts.at(position);
    return JSON.parse(chunk?.toString("utf8", start, chunk.indexOf(NEWLINE, start)) ?? "") as T;
  }
}

/** Gives each name a number, counting from 0. */
export class NameTable {
  private readonly names = new JsonList<string>();
  private readonly hashes = new NumberList();
  /** A name's number plus one, in the first free slot from where its hash points. */
  private slots = new Uint32Array(64);
  /** So that nobody can choose names that collide. */
  private readonly seed = Math.floor(Math.random() * 2 ** 32);

  get size(): number {
    return this.names.length;
  }

  at(number: number): string {
    return this.names.at(number);
  }

  find(name: string): number | undefined {
    const held = this.size === 0 ? 0 : (this.slots[this.slotFor(hashName(name, this.seed), name)] ?? 0);
    return held === 0 ? undefined : held - 1;
  }

  /** The name's number, which is new if the name is. */
  add(name: string): number {
    if (2 * this.size >= this.slots.length) this.grow();
    const hash = hashName(name, this.seed);
    const slot = this.slotFor(hash, name);
    const held = this.slots[slot] ?? 0;
    if (held > 0) return held - 1;
    const number = this.names.add(name);
    this.hashes.set(number, hash);
    this.slots[slot] = number + 1;
    return number;
  }

  /** The slot that has the name, or else a free one for it. */
  private slotFor(hash: number, name?: string): number {
    const { slots } = this;
    // The product's high bits depend on all those of the hash.
    let slot = Math.floor((Math.imul(hash, 0x9e3779b1) >>> 0) / (2 ** 32 / slots.length));
    for (let held = slots[slot]; held; held = slots[(slot = (slot + 1) % slots.length)]) {
      if (this.hashes.at(held - 1) === hash && this.at(held - 1) === name) break;
    }
    return slot;
  }

  private grow(): void {
    this.slots = new Uint32Array(2 * this.slots.length);
    for (let number = 0; number < this.size; number++) this.slots[this.slotFor(this.hashes.at(number))] = number + 1;
  }
}

/** A map from names to whole numbers below 2^32. */
export class NameMap {
  readonly names = new NameTable();
  private readonly values = new NumberList();

  get(name: string): number | undefined {
    const number = this.names.find(name);
    return number === undefined ? undefined : this.values.at(number);
  }

  /** Returns the number that the name has in `names`. */
  set(name: string, value: number): number {
    const number = this.names.add(name);
    this.values.set(number, value);
    return number;
  }
}
