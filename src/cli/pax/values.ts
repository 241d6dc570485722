// Reads the values of options.
import { ArchiveError } from "../../format/error.js";
import { system } from "../../os/index.js";

const SECTOR = 512;
const LARGEST_BLOCK = 64512;
const MULTIPLIERS: Readonly<Record<string, number>> = { "": 1, w: 4, b: SECTOR, k: 2 ** 10, m: 2 ** 20, g: 2 ** 30 };

export function wrongUsage(reason: string): ArchiveError {
  return new ArchiveError("BALE_INVALID_ARGUMENT", reason, { nextStep: "Try 'bale-pax --help'." });
}

/** Numbers with an optional unit, multiplied by "x". NaN if the text is none. */
function parseProduct(text: string): number {
  const product = text.split(/[x*]/).reduce((result, factor) => {
    const [, digits, unit = ""] = /^(\d+)(\D?)$/.exec(factor) ?? [];
    return result * Number(digits) * (MULTIPLIERS[unit.toLowerCase()] ?? NaN);
  }, 1);
  return product > 0 && Number.isSafeInteger(product) ? product : NaN;
}

export function parseBlockSize(text: string): number {
  const size = parseProduct(text);
  if (size % SECTOR === 0 && size <= LARGEST_BLOCK) return size;
  throw wrongUsage(`Invalid block size ${text}: it must be a multiple of ${SECTOR}, and at most ${LARGEST_BLOCK}`);
}

/** The block size that an archive of this length was most likely written with. */
export function guessBlockSize(length: number): number {
  let size = LARGEST_BLOCK;
  while (size > SECTOR && length % size !== 0) size -= SECTOR;
  return size;
}

export function parseVolumeSize(text: string): number {
  const size = parseProduct(text);
  if (size >= SECTOR) return size;
  throw wrongUsage(`Invalid write limit ${text}: it must be a number of bytes, at least ${SECTOR}`);
}

export function parseFaultLimit(text: string): number {
  if (text.toUpperCase() === "NONE") return Infinity;
  if (/^\d+$/.test(text)) return Number(text);
  throw wrongUsage(`Invalid error limit ${text}: it must be a number or NONE`);
}

/** A name, or "#" and a number. */
export function parseOwner(text: string, kind: "user" | "group"): number {
  if (/^#\d+$/.test(text)) return Number(text.slice(1));
  const name = text.replace(/^\\#/, "#");
  const id = kind === "user" ? system().accounts.userId(name) : system().accounts.groupId(name);
  if (id === undefined) throw wrongUsage(`Unable to find the ${kind} ${name}`);
  return id;
}
