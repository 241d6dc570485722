// The `/old/new/` of ed and sed, which GNU tar's --transform and pax's -s both build on.
import { ArchiveError } from "../format/error.js";
import { characterAt, CONTROL_ESCAPES } from "./characters.js";
import type { Match, Regex, SearchOptions } from "./regex/regex.js";

/** Plain text, the number of a group (0 is the whole match), or one of `\U \L \E \u \l`. */
type Piece = string | number | { convert: string };
export type Replacement = readonly Piece[];

export interface Fields {
  delimiter: string;
  pattern: string;
  replacement: string;
  /** The position after the last delimiter. */
  end: number;
}

/** Splits `/old/new/` at `start`, whose character is the delimiter; undefined if a delimiter is missing. */
export function splitFields(text: string, start: number): Fields | undefined {
  const delimiter = characterAt(text, start);
  if (delimiter === "") return undefined;
  const fields: string[] = [];
  let fieldStart = start + delimiter.length;
  for (let at = fieldStart; at < text.length && fields.length < 2;) {
    if (text.startsWith(delimiter, at)) {
      fields.push(text.slice(fieldStart, at));
      at = fieldStart = at + delimiter.length;
    } else {
      at += text[at] === "\\" ? 2 : 1;
    }
  }
  const [pattern, replacement] = fields;
  return pattern === undefined || replacement === undefined
    ? undefined
    : { delimiter, pattern, replacement, end: fieldStart };
}

/** In ed's dialect a backslash only protects the next character; GNU tar adds C's escapes and case conversion. */
export function parseReplacement({ replacement, delimiter }: Fields, dialect: "ed" | "tar"): Replacement {
  const pieces = dialect === "tar" ? /&|\\\d+|\\.|[^&\\]+/gsu : /&|\\.|[^&\\]+/gsu;
  return (replacement.match(pieces) ?? []).map((piece): Piece => {
    if (!piece.startsWith("\\")) return piece === "&" ? 0 : piece;
    const escaped = piece.slice(1);
    if (/^\d/.test(escaped)) return Number(escaped);
    if (dialect === "ed" || ["\\", "&", delimiter].includes(escaped)) return escaped;
    return "ULEul".includes(escaped) ? { convert: escaped } : (CONTROL_ESCAPES.get(escaped) ?? piece);
  });
}

export function refersBeyond(replacement: Replacement, regex: Regex): boolean {
  return replacement.some((piece) => typeof piece === "number" && piece > regex.groupCount);
}

export interface Substitution extends SearchOptions {
  regex: Regex;
  replacement: Replacement;
  /** How many matches to leave alone before the first that is replaced. */
  skip: number;
}

/** Each of a chain of substitutions can double a name, so there must be an end. */
const MAX_RESULT_LENGTH = 2 ** 24;

/** The name with its matches replaced, or undefined if there is none to replace. */
export function substitute(name: string, substitution: Substitution): string | undefined {
  const matches = substitution.regex.findAll(name, substitution).slice(substitution.skip);
  if (matches.length === 0) return undefined;
  let result = "";
  let copied = 0;
  for (const match of matches) {
    result += name.slice(copied, match.start) + expand(substitution.replacement, match);
    copied = match.end;
    checkLength(result);
  }
  return result + name.slice(copied);
}

function expand(replacement: Replacement, match: Match): string {
  let result = "";
  let lasting = "E";
  let once = "";
  for (const piece of replacement) {
    if (typeof piece === "object") {
      if ("ul".includes(piece.convert)) once = piece.convert;
      else lasting = piece.convert;
      continue;
    }
    const text = convertCase(typeof piece === "number" ? (match.groups[piece] ?? "") : piece, lasting);
    result += once === "" ? text : convertCase(text.slice(0, 1), once.toUpperCase()) + text.slice(1);
    if (text !== "") once = "";
    checkLength(result);
  }
  return result;
}

/** GNU tar converts ASCII letters only, in any locale. */
function convertCase(text: string, conversion: string): string {
  if (conversion === "U") return text.replace(/[a-z]+/g, (letters) => letters.toUpperCase());
  return conversion === "L" ? text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase()) : text;
}

function checkLength(name: string): void {
  if (name.length <= MAX_RESULT_LENGTH) return;
  throw new ArchiveError("BALE_LIMIT", "a substitution makes a name longer than 16 MiB", { severity: "retry" });
}
