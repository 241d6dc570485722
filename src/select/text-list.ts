// Lists, plans and keys as editors and shells really write them.
import { startsWith } from "../format/bytes.js";
import { ArchiveError, invalid, type Report } from "../format/error.js";
import { decodeName } from "../format/names.js";

const UTF8_BOM = Uint8Array.of(0xef, 0xbb, 0xbf);
const UTF16LE_BOM = Uint8Array.of(0xff, 0xfe);
const UTF16BE_BOM = Uint8Array.of(0xfe, 0xff);
const UTF32_BOMS = [Uint8Array.of(0xff, 0xfe, 0, 0), Uint8Array.of(0, 0, 0xfe, 0xff)];

type ByteOrder = "little" | "big";

/** The text in UTF-8 or UTF-16, without its byte order mark. Bytes that are not UTF-8 are kept as in names. */
export function decodeText(bytes: Uint8Array, path?: string): string {
  if (UTF32_BOMS.some((mark) => startsWith(bytes, mark))) throw unreadable("is in UTF-32", path);
  if (startsWith(bytes, UTF8_BOM)) return decodeName(bytes.subarray(UTF8_BOM.length));
  if (startsWith(bytes, UTF16LE_BOM)) return decodeUtf16(bytes, "little", path);
  if (startsWith(bytes, UTF16BE_BOM)) return decodeUtf16(bytes, "big", path);
  const order = guessByteOrder(bytes);
  return order ? decodeUtf16(bytes, order, path) : decodeName(bytes);
}

/**
 * The patterns of an exclude list, one a line. As in tar's and git's, the white space that ends a line does not count,
 * unless a backslash is before it.
 */
export function parseExcludes(bytes: Uint8Array, path: string, report: Report): string[] {
  // Joining files with `cat` leaves marks at the starts of lines.
  const lines = decodeText(bytes, path).split(/(?:\r\n?|\n)\ufeff?/);
  const odd = lines.findIndex((line) => !line.isWellFormed());
  if (odd >= 0) {
    const reason = "this line is not in UTF-8, so it matches no name that is";
    const details = { path: `${path}:${odd + 1}`, severity: "warn", nextStep: "Save the list as UTF-8." } as const;
    report(new ArchiveError("BALE_INVALID_ARGUMENT", reason, details));
  }
  return lines.map(trimPattern).filter((line) => line !== "");
}

function trimPattern(line: string): string {
  const trimmed = line.trimEnd();
  let backslashes = 0;
  while (trimmed.at(-1 - backslashes) === "\\") backslashes++;
  return line.slice(0, trimmed.length + (backslashes % 2));
}

/** Text in UTF-8 has no zero bytes; in UTF-16, every ASCII character has one, and always on the same side. */
function guessByteOrder(bytes: Uint8Array): ByteOrder | undefined {
  if (bytes.length % 2 !== 0) return undefined;
  let balance = 0;
  for (let at = bytes.indexOf(0); at >= 0; at = bytes.indexOf(0, at + 1)) balance += at % 2 === 1 ? 1 : -1;
  if (balance === 0) return undefined;
  return balance > 0 ? "little" : "big";
}

function decodeUtf16(bytes: Uint8Array, order: ByteOrder, path: string | undefined): string {
  if (bytes.length % 2 !== 0) throw unreadable("is in UTF-16 but ends in the middle of a character", path);
  return new TextDecoder(order === "little" ? "utf-16le" : "utf-16be").decode(bytes);
}

function unreadable(cause: string, path: string | undefined): ArchiveError {
  return invalid(`the text ${cause}`, "Save it as UTF-8.", path);
}
