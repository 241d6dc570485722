// A listing: the rows of the members that start in one frame, deflated, after a filter of their names.
import { promisify } from "node:util";
import { deflateRaw, inflateRawSync } from "node:zlib";
import { NO_BYTES } from "../../format/bytes.js";
import { damaged } from "./json.js";
import { encodeFilter, FILTER_BYTES_PER_PATH } from "./name-filter.js";
import { decodeRows, type EncodedRow, type PlacedRow } from "./rows.js";

const LARGEST_LISTING = 1 << 28;
/** A listing is long only by its names. One that is all punctuation would take gigabytes to parse. */
const MOST_VALUES = 1 << 22;
/** The filter follows its length. */
const FILTER_START = 4;

const deflate = promisify(deflateRaw);

export async function encodeListing(rows: readonly EncodedRow[]): Promise<Uint8Array> {
  if (rows.length === 0) return NO_BYTES;
  const filter = encodeFilter(rows.map((row) => row.path));
  const deflated = await deflate(`[${rows.map((row) => row.json).join(",")}]`, { level: 5 });
  const listing = Buffer.concat([Buffer.alloc(FILTER_START), filter, deflated]);
  listing.writeUInt32LE(filter.length);
  return listing;
}

/** The most that a row adds to a listing before that is deflated. */
export function rowSize({ json }: EncodedRow): number {
  return Buffer.byteLength(json) + 1 + FILTER_BYTES_PER_PATH;
}

/** The most that a listing takes, for rows whose sizes add up to `size`. */
export function listingBound(size: number): number {
  return size === 0 ? 0 : FILTER_START + size + Math.ceil(size / 1000) + 16;
}

function filterEnd(listing: Buffer): number {
  return listing.length < FILTER_START ? Infinity : FILTER_START + listing.readUInt32LE();
}

/** A listing that is cut short has an empty filter, which rules nothing out: so the fault is found. */
export function filterOf(listing: Buffer): Uint8Array {
  const end = filterEnd(listing);
  return end > listing.length ? NO_BYTES : listing.subarray(FILTER_START, end);
}

export function decodeListing(listing: Buffer, isWanted?: (path: string) => boolean): PlacedRow[] {
  if (listing.length === 0) return [];
  const deflated = listing.subarray(filterEnd(listing));
  let text: Buffer;
  try {
    text = inflateRawSync(deflated, { maxOutputLength: LARGEST_LISTING, chunkSize: 1024 + 4 * deflated.length });
  } catch {
    throw damaged("the index cannot be read");
  }
  if (text.length > MOST_VALUES && countValues(text) > MOST_VALUES) throw damaged("the index cannot be read");
  return decodeRows(text, isWanted);
}

const [QUOTE, BACKSLASH, COMMA, BRACKET, BRACE] = Buffer.from('"\\,[{');

/** About how many values a JSON text has. */
function countValues(text: Buffer): number {
  let count = 0;
  for (let at = 0, isQuoted = false; at < text.length; at++) {
    const byte = text[at];
    if (byte === QUOTE) isQuoted = !isQuoted;
    else if (byte === BACKSLASH) at++;
    else if (!isQuoted && (byte === COMMA || byte === BRACKET || byte === BRACE)) count++;
  }
  return count;
}
