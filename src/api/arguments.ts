// Callers need not be written in TypeScript, so what they pass is checked.
import { fileURLToPath } from "node:url";
import { isCount } from "../format/count.js";
import { ArchiveError } from "../format/error.js";
import { decodeName } from "../format/names.js";
import { nearest } from "../select/nearest.js";

/** A wrong call is refused before it has done anything, so a right one may follow. */
export function invalid(reason: string): ArchiveError {
  return new ArchiveError("BALE_INVALID_ARGUMENT", reason, { severity: "retry" });
}

const isText = (value: unknown): boolean => typeof value === "string" && !value.includes("\0");

const KINDS = {
  "a function": (value) => typeof value === "function",
  "a string": (value) => typeof value === "string",
  "a string without NUL": isText,
  "an array of strings": (value) => Array.isArray(value) && value.every(isText),
  "a string or an array": (value) => typeof value === "string" || Array.isArray(value),
  "a string or a function": (value) => typeof value === "string" || typeof value === "function",
  "a number or a string": (value) => typeof value === "number" || typeof value === "string",
  "true or false": (value) => typeof value === "boolean",
  "a whole number": Number.isSafeInteger,
  "a whole number, 0 or more": isCount,
  "a whole number or Infinity": (value) => isCount(value) || value === Infinity,
  "a bigint": (value) => typeof value === "bigint",
  "an object": (value) => typeof value === "object" && value !== null,
  "an AbortSignal": (value) => value instanceof Object && "aborted" in value && "addEventListener" in value,
} satisfies Record<string, (value: unknown) => boolean>;

/** What each field of an object must be, if it is given. */
export type Shape<Fields> = { readonly [Name in keyof Fields]?: keyof typeof KINDS };

export function checkValue(what: string, value: unknown, kind: keyof typeof KINDS): void {
  if (!KINDS[kind](value)) throw invalid(`${what} must be ${kind}`);
}

export function checkShape<Fields extends object>(what: string, fields: Fields, shape: Shape<Fields>): void {
  checkValue(what, fields, "an object");
  for (const name in shape) {
    const kind = shape[name];
    if (kind && fields[name] !== undefined) checkValue(name, fields[name], kind);
  }
}

/** Like `checkShape`, where a misspelt name would switch a safeguard off unseen. */
export function checkExactShape<Fields extends object>(what: string, fields: Fields, shape: Shape<Fields>): void {
  checkShape(what, fields, shape);
  const unknown = Object.keys(fields).find((name) => !Object.hasOwn(shape, name));
  if (unknown === undefined) return;
  const guess = nearest(unknown, Object.keys(shape));
  const advice = guess ? `did you mean ${guess}?` : `there are ${Object.keys(shape).join(", ")}`;
  throw invalid(`there is no "${unknown}" in ${what}: ${advice}`);
}

/** A path in any of the forms that node:fs takes. */
export function toPath(what: string, path: unknown): string {
  if (path instanceof URL && path.protocol !== "file:") {
    throw invalid(`${what} is not a file: URL; fetch it, and pass the body of the response`);
  }
  const text = path instanceof URL ? fileURLToPath(path) : path instanceof Uint8Array ? decodeName(path) : path;
  if (typeof text === "string" && text !== "" && !text.includes("\0")) return text;
  throw invalid(`${what} must be a path or a file: URL`);
}

/** The number behind a descriptor or an open FileHandle. */
export function toDescriptor(value: unknown): number | undefined {
  const fd = value instanceof Object && "fd" in value && "stat" in value ? value.fd : value;
  return isCount(fd) ? fd : undefined;
}
