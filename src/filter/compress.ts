// The .Z format of compress(1): LZW with codes that widen from 9 bits. It has no checksum and no end mark.
import type { Codec } from "./codec.js";
import { damaged, truncated } from "./errors.js";
import type { Input } from "./input.js";
import { bidOn } from "./members.js";
import { programEncoder, stockProgram } from "./program.js";
import { OutputRing } from "./read-ahead.js";
import { turn } from "./waiting.js";

const MAGIC = Uint8Array.of(0x1f, 0x9d);
const HEADER_SIZE = 3;
const WIDTH_MASK = 0x1f;
const BLOCK_MODE = 0x80;
const FIRST_WIDTH = 9;
const LARGEST_WIDTH = 16;
/** In block mode, this code empties the table. */
const CLEAR = 256;
/** Codes are written eight at a time, and the rest of a group is wasted when their width changes. */
const CODES_PER_GROUP = 8;
/** How much is read, or made, in one go on the main thread. One more group makes at most 512 KiB. */
const BATCH_SIZE = 256 * 1024;

export const compress: Codec = {
  name: "compress",
  code: 3,
  readerName: "compress (.Z)",
  suffixes: [".Z", ".taZ"],
  magic: MAGIC,
  bid: bidOn(MAGIC),
  decode,
  // Without -f, the status is 2 when the data grows.
  encoder: () => programEncoder(stockProgram("compress", "ncompress", ["-c", "-f"])),
};

async function* decode(input: Input): AsyncGenerator<Uint8Array> {
  const flags = (await input.peek(HEADER_SIZE))[2];
  if (flags === undefined) throw truncated("compress");
  const largestWidth = flags & WIDTH_MASK;
  if (largestWidth < FIRST_WIDTH || largestWidth > LARGEST_WIDTH)
    throw damaged("compress", `codes of ${largestWidth} bits`);
  input.consume(HEADER_SIZE);

  const table = new Table(largestWidth, (flags & BLOCK_MODE) !== 0);
  const ring = new OutputRing();
  for (let last = false; !last;) {
    const bytes = await input.peek(table.width);
    last = bytes.length < table.width;
    const output = ring.current;
    let at = 0;
    table.produced = 0;
    do {
      const size = Math.min(table.width, bytes.length - at);
      table.decodeGroup(bytes, at, size, output);
      at += size;
    } while (!table.fault && at + table.width <= bytes.length && Math.max(at, table.produced) < BATCH_SIZE);
    input.consume(at);
    if (table.produced > 0) yield ring.take(table.produced);
    if (table.fault)
      throw table.fault === "cut" ? truncated("compress") : damaged("compress", "a code is not in the table");
    await turn();
  }
}

/** Each string is an earlier one and one more byte. */
class Table {
  /** The bits in a code, and so the bytes in a group. */
  width = FIRST_WIDTH;
  produced = 0;
  fault: "cut" | "unknown code" | undefined;
  private readonly prefixes = new Uint16Array(1 << LARGEST_WIDTH);
  private readonly lastBytes = new Uint8Array(1 << LARGEST_WIDTH);
  private readonly lengths = new Uint32Array(1 << LARGEST_WIDTH).fill(1, 0, 256);
  private size: number;
  private previous = -1;

  constructor(
    private readonly largestWidth: number,
    private readonly blockMode: boolean,
  ) {
    this.size = blockMode ? CLEAR + 1 : CLEAR;
  }

  decodeGroup(bytes: Uint8Array, start: number, size: number, output: Uint8Array): void {
    const { width } = this;
    const count = Math.min(CODES_PER_GROUP, Math.floor((size * 8) / width));
    for (let i = 0; i < count; i++) {
      const at = start + ((i * width) >> 3);
      const bits = (bytes[at] ?? 0) | ((bytes[at + 1] ?? 0) << 8) | ((bytes[at + 2] ?? 0) << 16);
      const code = (bits >> ((i * width) & 7)) & ((1 << width) - 1);
      if (code === CLEAR && this.blockMode) {
        this.clear();
        return;
      }
      if (!this.expand(code, output)) {
        this.fault = "unknown code";
        return;
      }
      // compress(1) always widens once, even when the limit is 9 bits.
      if (this.size >= 1 << width && (width < this.largestWidth || width === FIRST_WIDTH)) {
        this.width++;
        return;
      }
    }
    // The writer pads its last code to a byte; a whole byte beyond that is the start of a lost code, or padding.
    if (size * 8 - count * width >= 8 && bytes[start + size - 1] !== 0) this.fault = "cut";
  }

  private clear(): void {
    this.size = CLEAR + 1;
    this.width = FIRST_WIDTH;
    this.previous = -1;
  }

  /** Writes the code's string and learns a new one. Says whether the code was a valid one. */
  private expand(code: number, output: Uint8Array): boolean {
    const { prefixes, lastBytes, lengths, previous, produced, size } = this;
    // The writer may use the string that it has only just made: the previous one and its own first byte.
    const learns = previous >= 0 && size < 1 << this.largestWidth;
    const isNew = code === size && learns;
    if (code >= size && !isNew) return false;
    let link = isNew ? previous : code;
    let end = produced + (lengths[link] ?? 0);
    for (let at = end - 1; at > produced; at--) {
      output[at] = lastBytes[link] ?? 0;
      link = prefixes[link] ?? 0;
    }
    output[produced] = link;
    if (isNew) output[end++] = link;
    if (learns) {
      prefixes[size] = previous;
      lastBytes[size] = link;
      lengths[size] = (lengths[previous] ?? 0) + 1;
      this.size++;
    }
    this.previous = code;
    this.produced = end;
    return true;
  }
}
