import { type ArchiveError, invalid } from "../format/error.js";

const KIB = 1024;
const MIB = KIB * KIB;
const GIB = KIB * MIB;
const SECTOR = 2048;

/** Named sizes. Each is safe: a file of exactly that many bytes fits. */
export const SIZE_PRESETS = {
  fat32: { bytes: 4 * GIB - 1, reason: "the largest file that FAT32 can hold" },
  cd: { bytes: 360_000 * SECTOR - 8 * MIB, reason: "an 80-minute CD, less 8 MiB for its file system" },
  // DVD+R is the smaller of the two kinds of blank.
  dvd: { bytes: 2_295_104 * SECTOR - 32 * MIB, reason: "a single-layer DVD, less 32 MiB for its file system (UDF)" },
  // Formatting sets spare sectors aside, which leaves 11,826,176 of 12,219,392.
  bluray: {
    bytes: 11_826_176 * SECTOR - 64 * MIB,
    reason: "a formatted single-layer Blu-ray disc, less 64 MiB for its file system (UDF)",
  },
  // The limit is given as "5 GB"; the decimal reading is safe with every provider.
  s3: { bytes: 5_000_000_000, reason: "the most that S3 takes in one PUT" },
  // Base64 turns 57 bytes into a line of 78, so this becomes 24.6 MB.
  email: { bytes: 18_000_000, reason: "fits a 25 MB message once it is encoded in base64" },
} as const satisfies Record<string, { bytes: number; reason: string }>;

const PREFIXES = "kmgtpezy";
const EXAMPLES = `Write it like 700M, 4G or 4.7GB, or use one of ${Object.keys(SIZE_PRESETS).join(", ")}.`;

/** The smallest volume. A bare number below it was surely meant to have a unit. */
const SMALLEST_BARE_NUMBER = 64 * KIB;

/**
 * Reads a size as split(1) does: a bare number is bytes, `4G` and `4GiB` are 4 × 2^30, `4GB` is 4 × 10^9. Case and a
 * space before the unit do not matter, a fraction is rounded down to whole bytes, and presets go by name.
 */
export function parseSize(text: string): number {
  const refuse = (cause: string, nextStep = EXAMPLES): ArchiveError => invalid(`the size "${text}" ${cause}`, nextStep);
  const typed = text.trim();
  const preset = Object.entries(SIZE_PRESETS).find(([name]) => name === typed.toLowerCase().replace("-", ""));
  if (preset) return preset[1].bytes;

  const [, number, unit = ""] = /^\+?([.,]?\d[\d.,]*)\s*(\p{L}*)$/u.exec(typed) ?? [];
  if (number === undefined) throw refuse(/^-[\d.]/.test(typed) ? "is negative" : "is not a number with a unit");
  if (number.includes(","))
    throw refuse("is ambiguous: a comma may separate thousands or decimals", withoutComma(number, unit));
  const [whole = "", fraction = "", ...extra] = number.split(".");
  if (extra.length > 0) throw refuse("has more than one decimal point");
  const multiplier = bytesPerUnit(unit);
  if (multiplier === undefined) throw refuse(`has an unknown unit, "${unit}"`);
  if (unit === "b") throw refuse('is ambiguous: "b" may mean bytes or blocks of 512', `Write ${number}B for bytes.`);

  const bytes = (BigInt(whole + fraction) * multiplier) / 10n ** BigInt(fraction.length);
  if (bytes === 0n && !(unit === "" && /[1-9]/.test(fraction))) throw refuse("is less than one byte");
  if (unit === "" && (fraction !== "" || bytes < SMALLEST_BARE_NUMBER)) {
    throw refuse(
      `has no unit, so it means ${number} bytes; the smallest volume is 64 KiB`,
      `Add a unit, as in ${number}M or ${number}G.`,
    );
  }
  if (bytes > Number.MAX_SAFE_INTEGER) throw refuse("is too large: sizes must be under 8 PiB");
  return Number(bytes);
}

/** Advice with what may have been meant. */
function withoutComma(number: string, unit: string): string {
  const [, whole, rest = ""] = /^(\d+),(\d+)$/.exec(number) ?? [];
  if (whole === undefined) return "Write it without commas.";
  const decimal = `${Number(`${whole}.${rest}`)}${unit}`;
  return rest.length === 3 ? `Write ${whole}${rest}${unit} or ${decimal}.` : `Write ${decimal}.`;
}

function bytesPerUnit(unit: string): bigint | undefined {
  if (/^(b|bytes?)?$/i.test(unit)) return 1n;
  const [, prefix = "", ending] = /^(.)(|i|ib|b)$/.exec(unit.toLowerCase()) ?? [];
  if (ending === undefined || !PREFIXES.includes(prefix)) return undefined;
  return (ending === "b" ? 1000n : 1024n) ** BigInt(PREFIXES.indexOf(prefix) + 1);
}

const UNITS = ["KiB", "MiB", "GiB", "TiB", "PiB"];

/** A size for people: "512 B", "64 KiB", "1.5 GiB". */
export function formatSize(bytes: number): string {
  let amount = bytes;
  let shown = Math.round(bytes);
  let unit = "B";
  for (const larger of UNITS) {
    if (shown < KIB) break;
    amount /= KIB;
    shown = Math.round(amount * 10) / 10;
    unit = larger;
  }
  return `${shown} ${unit}`;
}
