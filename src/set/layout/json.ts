// Reading the JSON in a set's files, which may be damaged, or written by anyone.
import { ArchiveError } from "../../format/error.js";

/** The version of the set format that is written; docs/format.md describes it. */
export const FORMAT_VERSION = 1;

export type Check = (value: unknown) => boolean;

export const isText: Check = (value) => typeof value === "string";
export const isFlag: Check = (value) => typeof value === "boolean";
export const isId: Check = (value) => typeof value === "string" && /^[0-9a-f]{32}$/.test(value);
export const isCompression: Check = (value) => value === "zstd" || value === "gzip" || value === "none";

export function optional(check: Check): Check {
  return (value) => value === undefined || check(value);
}

export function listOf(check: Check): Check {
  return (value) => Array.isArray(value) && value.every(check);
}

/** An object with these fields. Others are allowed, so that a later version can add some. */
export function shape<T>(fields: Record<keyof T, Check>): (value: unknown) => value is T {
  const checks: [string, Check][] = Object.entries(fields);
  return (value): value is T =>
    typeof value === "object" &&
    value !== null &&
    checks.every(([key, check]) => check((value as Record<string, unknown>)[key]));
}

export function damaged(reason: string, path?: string): ArchiveError {
  return new ArchiveError("BALE_DAMAGED", reason, { path, severity: "retry" });
}

export function parseJson<T>(bytes: Uint8Array, isValid: (value: unknown) => value is T, what: string): T {
  let value: unknown;
  try {
    value = JSON.parse(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString());
  } catch {
    throw damaged(`${what} cannot be read`);
  }
  if (!isValid(value)) throw damaged(`${what} cannot be read`);
  return value;
}

/** JSON after its length in four bytes. */
export function encodeSection(value: unknown): Buffer {
  const text = Buffer.from(JSON.stringify(value));
  const length = Buffer.alloc(4);
  length.writeUInt32LE(text.length);
  return Buffer.concat([length, text]);
}

/** The value at the start of `bytes`, and the bytes after it. */
export function decodeSection<T>(bytes: Buffer, isValid: (value: unknown) => value is T, what: string): [T, Buffer] {
  const end = bytes.length < 4 ? Infinity : 4 + bytes.readUInt32LE();
  if (end > bytes.length) throw damaged(`${what} is cut short`);
  return [parseJson(bytes.subarray(4, end), isValid, what), bytes.subarray(end)];
}

export function checkVersion(version: number): void {
  if (version === FORMAT_VERSION) return;
  throw new ArchiveError("BALE_UNSUPPORTED", `the set has format version ${version}, which this bale cannot read`, {
    nextStep: "Update bale, or extract the volumes with tar.",
  });
}
