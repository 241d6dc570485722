// A pax extended header is a run of records "LENGTH keyword=value\n", where LENGTH counts the whole record.
import type { PaxRecord } from "../codec.js";
import { byteLength, decodeName, encodeName } from "../names.js";
import { splitPath, trimSlashes, unsafePrefix } from "../path.js";
import { writeText } from "./fields.js";

const SPACE = 0x20;
const NEWLINE = 0x0a;
const EQUALS = 0x3d;
/** Only sparse maps and attributes come by the thousand, and their records are longer than this. */
const SHORTEST_OF_MANY = 16;
const MANY = 4096;

export function textRecord(key: string, text: string | number): PaxRecord {
  return { key, value: encodeName(String(text)) };
}

/** The records, whose values are views of `bytes`, or `undefined` if one is malformed. */
export function parseRecords(bytes: Uint8Array): PaxRecord[] | undefined {
  const records: PaxRecord[] = [];
  // Some writers count the zeros that pad the block as part of the header.
  for (let start = 0; start < bytes.length && bytes[start] !== 0;) {
    let at = start;
    let length = 0;
    for (let byte = bytes[at] ?? 0; byte >= 0x30 && byte <= 0x39; byte = bytes[++at] ?? 0) {
      length = length * 10 + (byte - 0x30);
    }
    const last = start + length - 1;
    const equals = bytes.indexOf(EQUALS, at);
    if (bytes[at] !== SPACE || bytes[last] !== NEWLINE || equals <= at + 1 || equals > last) return undefined;
    // A record takes some 200 bytes of memory, however short it is.
    if (records.length > MANY + start / SHORTEST_OF_MANY) return undefined;
    records.push({ key: decodeName(bytes.subarray(at + 1, equals)), value: bytes.subarray(equals + 1, last) });
    start += length;
  }
  return records;
}

export function formatRecords(records: readonly PaxRecord[]): Uint8Array {
  const lengths = records.map(({ key, value }) => {
    const rest = byteLength(key) + value.length + " =\n".length;
    // Counting its own digits can make the length one digit longer.
    return rest + String(rest + String(rest).length).length;
  });
  const bytes = new Uint8Array(lengths.reduce((sum, length) => sum + length, 0));
  let offset = 0;
  records.forEach(({ key, value }, i) => {
    const length = lengths[i] ?? 0;
    writeText(bytes, { offset, length }, `${length} ${key}=`);
    offset += length;
    bytes.set(value, offset - 1 - value.length);
    bytes[offset - 1] = NEWLINE;
  });
  return bytes;
}

/** The text of the last record with this keyword. */
export function recordText(records: readonly PaxRecord[], key: string): string | undefined {
  const record = records.findLast((each) => each.key === key);
  return record && decodeName(record.value);
}

/**
 * The name of an extension header. In the template, `%d` and `%f` are the folder and the last name of the member,
 * `%p` is the process's number, `%n` the header's own, and `%%` is "%".
 */
export function expandHeaderName(
  template: string,
  facts: { path?: string; processId?: number; number?: number },
): string {
  const { path = "", processId = 0, number = 0 } = facts;
  const [parent, name] = splitPath(path);
  const folder = trimSlashes(parent.slice(unsafePrefix(parent).length)) || ".";
  const values: Record<string, string | number> = {
    "%d": folder,
    "%f": name,
    "%p": processId,
    "%n": number,
    "%%": "%",
  };
  return trimSlashes(template.replace(/%./gs, (code) => String(values[code] ?? code)));
}
