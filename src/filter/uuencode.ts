// The two forms of uuencode in POSIX: the historical one, and base64. Text around the encoded parts is passed over.
import type { Blocks, Codec } from "./codec.js";
import { damaged, truncated } from "./errors.js";
import type { Input } from "./input.js";
import { OutputRing } from "./read-ahead.js";
import { turn } from "./waiting.js";

const BEGIN = /^begin(-base64)? +[0-7]{1,6} +[^\n]/;
/** How far into a mail or other text the first "begin" is looked for. */
const LONGEST_PREAMBLE = 128 * 1024;
const LONGEST_LINE = 2 ** 20;
/** How much is decoded in one go. Trimmed lines grow 23-fold at most, which an output buffer still holds. */
const BATCH_SIZE = 64 * 1024;
const BYTES_PER_LINE = 45;
/** The bell; no text has the control characters before it. */
const FIRST_IN_TEXT = 0x07;
const NEWLINE = 0x0a;
const SPACE = 0x20;
const BACKTICK = 0x60;

export const uuencode: Codec = {
  name: "uuencode",
  code: 7,
  readerName: "uu",
  suffixes: [".uu"],
  bid,
  decode,
  encoder: () => ({ blockSize: BYTES_PER_LINE * 8192, run: encode }),
};

function latin1(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1");
}

/** Reads on only while all that it has seen is text. */
async function bid(head: Uint8Array, input: Input): Promise<number> {
  for (let bytes = head, more = true; ;) {
    const seen = bytes.subarray(0, LONGEST_PREAMBLE);
    const binary = seen.findIndex((byte) => byte < FIRST_IN_TEXT);
    const lines = latin1(binary < 0 ? seen : seen.subarray(0, binary)).split("\n");
    if (lines.slice(0, -1).some((line) => BEGIN.test(line))) return 30;
    if (!more || binary >= 0 || seen.length === LONGEST_PREAMBLE) return 0;
    const wanted = seen.length * 2 + 1;
    bytes = await input.peek(wanted);
    more = bytes.length >= wanted;
  }
}

async function* decode(input: Input): AsyncGenerator<Uint8Array> {
  const ring = new OutputRing();
  const decoder = new LineDecoder();
  for (let text = await takeLines(input); text !== ""; text = await takeLines(input)) {
    const output = ring.current;
    decoder.produced = 0;
    const lines = text.split("\n");
    // What follows the last newline is nothing, or a line that has no end.
    const unended = lines.pop() ?? "";
    const good = lines.every((line) => decoder.read(line.endsWith("\r") ? line.slice(0, -1) : line, output));
    if (decoder.produced > 0) yield ring.take(decoder.produced);
    if (!good) throw damaged("uuencode", "a line is not valid");
    if (unended !== "" && !decoder.readUnended(unended)) {
      throw unended.length < LONGEST_LINE ? truncated("uuencode") : damaged("uuencode", "a line is too long");
    }
    await turn();
  }
  if (decoder.form) throw truncated("uuencode");
  if (!decoder.began) throw damaged("uuencode", 'there is no "begin" line');
}

/** Consumes a batch of whole lines; or one line that the input ends in, or the start of one that is too long. */
async function takeLines(input: Input): Promise<string> {
  let bytes = await input.peek(1);
  for (let wanted = 1; bytes.length >= wanted && bytes.length < LONGEST_LINE && !bytes.includes(NEWLINE);) {
    wanted = bytes.length + 1 + (bytes.length >> 3);
    bytes = await input.peek(wanted);
  }
  bytes = bytes.subarray(0, LONGEST_LINE);
  const length = bytes.lastIndexOf(NEWLINE, BATCH_SIZE) + 1 || bytes.indexOf(NEWLINE) + 1 || bytes.length;
  input.consume(length);
  return latin1(bytes.subarray(0, length));
}

class LineDecoder {
  /** Set between a "begin" line and its end. */
  form: "historical" | "base64" | undefined;
  began = false;
  produced = 0;
  /** Old encoders write zeros as spaces, and mailers trim those from the ends of lines. Newer ones use backticks. */
  private usesBackticks = false;
  /** Base64 digits that do not yet make a group of four. */
  private carried = "";

  /** Says whether the line was valid. */
  read(line: string, output: Uint8Array): boolean {
    if (this.form)
      return (
        this.readEnd(line) ||
        (this.form === "base64" ? this.readBase64(line, output) : this.readHistorical(line, output))
      );
    const begin = BEGIN.exec(line);
    if (begin) {
      this.form = begin[1] ? "base64" : "historical";
      this.began = true;
      this.usesBackticks = false;
    }
    return true;
  }

  /** Only the end mark, or text outside the encoded parts, may lack its newline. */
  readUnended(line: string): boolean {
    return this.form ? this.readEnd(line) : !BEGIN.test(line);
  }

  private readEnd(line: string): boolean {
    if (line.trimEnd() !== (this.form === "base64" ? "====" : "end") || this.carried !== "") return false;
    this.form = undefined;
    return true;
  }

  private readBase64(line: string, output: Uint8Array): boolean {
    const digits = this.carried + line;
    if (!/^[A-Za-z0-9+/]*={0,2}$/.test(digits)) return false;
    const whole = digits.length - (digits.length % 4);
    this.carried = digits.slice(whole);
    const bytes = Buffer.from(digits.slice(0, whole), "base64");
    output.set(bytes, this.produced);
    this.produced += bytes.length;
    return true;
  }

  private readHistorical(line: string, output: Uint8Array): boolean {
    if (/[^ -`]/.test(line)) return false;
    // Past the end of the line, NaN turns into the zero that a trimmed space stood for.
    const digit = (at: number): number => (line.charCodeAt(at) - SPACE) & 0x3f;
    const length = digit(0);
    this.usesBackticks ||= line.includes("`");
    const isShort = line.length < 1 + Math.ceil((length * 4) / 3);
    if (length > 0 && isShort && (this.usesBackticks || length > BYTES_PER_LINE)) return false;
    for (let at = 1, to = this.produced; to < this.produced + length; at += 4, to += 3) {
      const bits = (digit(at) << 18) | (digit(at + 1) << 12) | (digit(at + 2) << 6) | digit(at + 3);
      output[to] = bits >> 16;
      output[to + 1] = bits >> 8;
      output[to + 2] = bits;
    }
    this.produced += length;
    return true;
  }
}

async function* encode(blocks: Blocks): AsyncGenerator<Uint8Array> {
  yield Buffer.from("begin 644 -\n");
  for await (const block of blocks) yield encodeLines(block);
  yield Buffer.from("`\nend\n");
}

function encodeLines(block: Uint8Array): Uint8Array {
  const text = new Uint8Array(Math.ceil(block.length / 3) * 4 + Math.ceil(block.length / BYTES_PER_LINE) * 2);
  let to = 0;
  const put = (bits: number): void => {
    text[to++] = bits & 0x3f ? (bits & 0x3f) + SPACE : BACKTICK;
  };
  for (let start = 0; start < block.length; start += BYTES_PER_LINE) {
    const end = Math.min(start + BYTES_PER_LINE, block.length);
    put(end - start);
    for (let at = start; at < end; at += 3) {
      const bits = ((block[at] ?? 0) << 16) | ((block[at + 1] ?? 0) << 8) | (block[at + 2] ?? 0);
      for (let shift = 18; shift >= 0; shift -= 6) put(bits >> shift);
    }
    text[to++] = NEWLINE;
  }
  return text;
}
