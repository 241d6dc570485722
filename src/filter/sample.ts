// Tells, in far less time than compressing takes, whether data is worth compressing. Both estimates lean to "yes".
import { DEFLATE_WINDOW } from "./gzip/member.js";

/** Below this there is too little to judge by, and too little time to save. */
const SMALLEST_SAMPLED = 32 * 1024;
/** The share of its size that data must promise to lose. */
const WORTHWHILE_GAIN = 0.01;

const POINTS = 1024;
const POINT_SIZE = 128;
/** How many pairs of equal bytes a point of random data has. */
const PAIRS_BY_CHANCE = (POINT_SIZE * (POINT_SIZE - 1)) / 2 / 256;
const GOLDEN_RATIO = 0.6180339887;

/** Any value would do: random data has it once in 256 bytes. */
const ANCHOR = 0xa7;
const LONGEST_GAP_BY_CHANCE = 3072;
const TABLE_BITS = 12;

/** Whether deflate would gain next to nothing. */
export function isIncompressible(data: Uint8Array): boolean {
  if (data.length < SMALLEST_SAMPLED) return false;
  const gain = gainFromSkew(data);
  return gain < WORTHWHILE_GAIN && gain + gainFromRepeats(data) < WORTHWHILE_GAIN;
}

/** Whether all byte values are about equally common everywhere. Such data may still repeat itself. */
export function looksRandom(data: Uint8Array): boolean {
  return data.length >= SMALLEST_SAMPLED && gainFromSkew(data) < WORTHWHILE_GAIN;
}

/** Estimates the entropy at points all over the data from how often two bytes there are equal. */
function gainFromSkew(data: Uint8Array): number {
  const points = Math.min(POINTS, Math.floor(data.length / POINT_SIZE));
  const stride = data.length / points;
  const counts = new Uint8Array(256);
  let gain = 0;
  // Plainly compressible data is known as such after a few points.
  for (let point = 0; point < points && gain < 4 * WORTHWHILE_GAIN; point++) {
    // Uneven steps, so that the points cannot fall in step with files of one size and miss all their headers.
    const start = Math.floor(point * stride + ((point * GOLDEN_RATIO) % 1) * (stride - POINT_SIZE));
    let pairs = 0;
    counts.fill(0);
    for (let at = start; at < start + POINT_SIZE; at++) {
      const byte = data[at] ?? 0;
      const seen = counts[byte] ?? 0;
      pairs += seen;
      counts[byte] = seen + 1;
    }
    // The half makes up for the logarithm's bias on small counts.
    gain += Math.log2((pairs + 0.5) / PAIRS_BY_CHANCE) / 8 / points;
  }
  return Math.max(0, gain);
}

/** Looks at what follows each anchor byte: a repeated stretch has its anchors in the same places as the original. */
function gainFromRepeats(data: Uint8Array): number {
  const bytes = Buffer.from(data.buffer, data.byteOffset, data.length);
  const lastSeen = new Int32Array(1 << TABLE_BITS).fill(-DEFLATE_WINDOW - 1);
  const end = bytes.length - 4;
  let saved = 0;
  for (let from = 0; from < end;) {
    const found = bytes.indexOf(ANCHOR, from);
    const at = found < 0 ? end : found;
    // A short pattern may repeat without holding an anchor at all.
    if (at - from > LONGEST_GAP_BY_CHANCE) saved += at - from;
    if (at >= end) break;
    const word = bytes.readInt32LE(at + 1);
    const slot = Math.imul(word, 0x9e3779b1) >>> (32 - TABLE_BITS);
    const earlier = lastSeen[slot] ?? 0;
    if (at - earlier <= DEFLATE_WINDOW && bytes.readInt32LE(earlier + 1) === word) saved += 256;
    if (saved > bytes.length * WORTHWHILE_GAIN) break;
    lastSeen[slot] = at;
    from = at + 1;
  }
  return saved / bytes.length;
}
