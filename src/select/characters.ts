// What globs and regular expressions share: classes, case and bracket expressions, all by code point. A byte that is
// not UTF-8 is one character of no class.
import { lazy } from "../format/lazy.js";
import { isAscii } from "../format/names.js";

// Expressions with Unicode properties are slow to build, so each is built when it is first needed.
export const printable = lazy(() => /[^\p{Cc}\p{Cs}\p{Cn}\p{Zl}\p{Zp}]/u);

/** The POSIX classes, as a UTF-8 locale of the GNU C library fills them. */
const CLASSES = new Map<string, () => RegExp>([
  ["alnum", () => /[\p{Alphabetic}\p{Nd}]/u],
  ["alpha", () => /(?!\d)[\p{Alphabetic}\p{Nd}]/u],
  ["blank", () => /(?![\xa0\u2007\u202f])[\t\p{Zs}]/u],
  ["cntrl", () => /[\p{Cc}\p{Zl}\p{Zp}]/u],
  ["digit", () => /\d/],
  ["graph", () => /[\xa0\u2007\u202f]|[^\p{Cc}\p{Cs}\p{Cn}\p{Z}]/u],
  ["lower", () => /\p{Lowercase}/u],
  ["print", printable],
  ["punct", () => /[\xa0\u2007\u202f]|[^\p{Alphabetic}\p{Nd}\p{Cc}\p{Cs}\p{Cn}\p{Z}]/u],
  ["space", () => /(?![\xa0\u2007\u202f])[\t-\r\p{Z}]/u],
  ["upper", () => /\p{Uppercase}/u],
  ["xdigit", () => /[\dA-Fa-f]/],
]);

/** The control characters that C writes as a backslash and a letter, by that letter. */
export const CONTROL_ESCAPES: ReadonlyMap<string, string> = new Map(
  Object.entries({ a: "\x07", b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" }),
);

/** The character that starts at `at`, or "" at the end. */
export function characterAt(text: string, at: number): string {
  return text.slice(at, at + widthAt(text, at));
}

/** How many UTF-16 units the character at `at` takes. */
export function widthAt(text: string, at: number): number {
  return (text.codePointAt(at) ?? 0) > 0xffff ? 2 : 1;
}

/** Lower case, one character for one, so that positions in the text stay as they are. */
export function toLower(text: string): string {
  return isAscii(text) ? text.toLowerCase() : text.replace(/./gsu, (one) => characterAt(one.toLowerCase(), 0));
}

/** Upper case, one character for one: "ß" stays. */
export function toUpper(text: string): string {
  if (isAscii(text)) return text.toUpperCase();
  return text.replace(/./gsu, (one) => (one.toUpperCase().length === one.length ? one.toUpperCase() : one));
}

/** A bracket expression such as `[^a-z[:digit:]]`. */
export interface Bracket {
  negated: boolean;
  ranges: [first: number, last: number][];
  classes: RegExp[];
  /** The position after the closing bracket. */
  end: number;
}

export type BracketFault = "unclosed" | "unknown class" | "unknown element" | "bad range";

/** Reads the bracket expression that opens at `start`. In a glob, `!` negates too and a backslash escapes. */
export function parseBracket(text: string, start: number, syntax: "glob" | "regex"): Bracket | BracketFault {
  const negated = text[start + 1] === "^" || (syntax === "glob" && text[start + 1] === "!");
  const first = start + (negated ? 2 : 1);
  const bracket: Bracket = { negated, ranges: [], classes: [], end: first };
  const dashFollows = (): boolean => text[bracket.end] === "-" && text[bracket.end + 1] !== "]";
  while (text[bracket.end] !== "]" || bracket.end === first) {
    const low = readElement(text, bracket, syntax);
    if (typeof low === "string") return low;
    if (low instanceof RegExp) {
      if (syntax === "regex" && dashFollows()) return "bad range";
      bracket.classes.push(low);
    } else if (dashFollows()) {
      bracket.end++;
      const high = readElement(text, bracket, syntax);
      if (typeof high !== "number") return typeof high === "string" ? high : "bad range";
      if (syntax === "regex" && (high < low || dashFollows())) return "bad range";
      bracket.ranges.push([low, high]);
    } else {
      bracket.ranges.push([low, low]);
    }
  }
  bracket.end++;
  return bracket;
}

const NAMED_ELEMENT = /\[([:.=])(.{0,32}?)\1\]/suy;

/** Reads a code point or a class at `cursor.end`, and moves past it. */
function readElement(text: string, cursor: { end: number }, syntax: "glob" | "regex"): number | RegExp | BracketFault {
  NAMED_ELEMENT.lastIndex = cursor.end;
  const [whole, kind, name = ""] = NAMED_ELEMENT.exec(text) ?? [];
  if (whole !== undefined) {
    cursor.end += whole.length;
    if (kind === ":") return CLASSES.get(name)?.() ?? "unknown class";
    return name.length === widthAt(name, 0) ? (name.codePointAt(0) ?? 0) : "unknown element";
  }
  if (syntax === "regex" && /^\[[:.=]/.test(text.slice(cursor.end, cursor.end + 2))) return "unclosed";
  if (syntax === "glob" && text[cursor.end] === "\\") cursor.end++;
  const code = text.codePointAt(cursor.end);
  cursor.end += widthAt(text, cursor.end);
  return code ?? "unclosed";
}

/** Whether the bracket lists the character; negation is left to the caller. */
export function bracketLists(bracket: Bracket, character: string): boolean {
  const code = character.codePointAt(0) ?? -1;
  return (
    bracket.ranges.some(([first, last]) => first <= code && code <= last) ||
    bracket.classes.some((members) => members.test(character))
  );
}
