// File names are bytes. They travel as strings, in which each byte that is not part of valid UTF-8 stands as a lone
// surrogate from U+DC80 to U+DCFF, so that every name comes back exactly.
import { concatBytes } from "./bytes.js";

const ESCAPE_BASE = 0xdc00;
const ESCAPED_BYTE = /([\udc80-\udcff])/u;
const NOT_ASCII = /[\u0080-\uffff]/;
const REPLACEMENT = "\ufffd";

/** V8 keeps typed arrays up to this length on its own heap, where they cost far less than those of a TextEncoder. */
const SHORT = 64;
const BATCH = 4096;

const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
const encoder = new TextEncoder();

export function isAscii(name: string): boolean {
  return !NOT_ASCII.test(name);
}

export function decodeName(bytes: Uint8Array): string {
  const text = decoder.decode(bytes);
  return text.includes(REPLACEMENT) ? decodeWithEscapes(bytes) : text;
}

function decodeWithEscapes(bytes: Uint8Array): string {
  const parts: string[] = [];
  const codes: number[] = [];
  for (let at = 0; at < bytes.length;) {
    const length = sequenceLength(bytes, at);
    const lead = bytes[at++] ?? 0;
    let code = length === 0 ? ESCAPE_BASE + lead : length === 1 ? lead : lead & (0x7f >> length);
    for (let i = 1; i < length; i++) code = (code << 6) | ((bytes[at++] ?? 0) & 0x3f);
    // In batches: a string that grew by one character at a time would take fifty times its length in memory.
    if (codes.push(code) === BATCH) parts.push(String.fromCodePoint(...codes.splice(0)));
  }
  return parts.join("") + String.fromCodePoint(...codes);
}

/** The length of the UTF-8 sequence at `at`, or 0 if it is overlong, a surrogate, out of range or cut short. */
function sequenceLength(bytes: Uint8Array, at: number): number {
  const lead = bytes[at] ?? 0;
  if (lead < 0x80) return 1;
  if (lead < 0xc2 || lead > 0xf4) return 0;
  const length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  const second = bytes[at + 1] ?? 0;
  if (second < (lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80)) return 0;
  if (second > (lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf)) return 0;
  for (let i = 2; i < length; i++) if (((bytes[at + i] ?? 0) & 0xc0) !== 0x80) return 0;
  return length;
}

export function encodeName(name: string): Uint8Array {
  if (name.length <= SHORT && isAscii(name)) return encodeAscii(name);
  if (name.isWellFormed()) return encoder.encode(name);
  // Splitting on a capturing group puts the escaped bytes at the odd positions.
  const parts = name.split(ESCAPED_BYTE);
  return concatBytes(
    parts.map((part, i) => (i % 2 === 1 ? Uint8Array.of(part.charCodeAt(0) - ESCAPE_BASE) : encoder.encode(part))),
  );
}

function encodeAscii(name: string): Uint8Array {
  const bytes = new Uint8Array(name.length);
  for (let i = 0; i < name.length; i++) bytes[i] = name.charCodeAt(i);
  return bytes;
}

/** The system would end a name at a NUL, so that is where it ends for listing too. */
export function beforeNul(text: string): string {
  const end = text.indexOf("\0");
  return end < 0 ? text : text.slice(0, end);
}

export function byteLength(name: string): number {
  return isAscii(name) ? name.length : encodeName(name).length;
}

/** Orders names by their bytes, as `LC_ALL=C sort` does. */
export function compareNames(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    const left = a.charCodeAt(i);
    const right = b.charCodeAt(i);
    if (left === right) continue;
    // Below the surrogates, UTF-16 and UTF-8 sort alike.
    return left < 0xd800 && right < 0xd800 ? left - right : compareBytes(encodeName(a), encodeName(b));
  }
  return a.length - b.length;
}

function compareBytes(a: Uint8Array, b: Uint8Array): number {
  const at = a.findIndex((byte, i) => byte !== b[i]);
  return at < 0 ? a.length - b.length : (a[at] ?? 0) - (b[at] ?? -1);
}
