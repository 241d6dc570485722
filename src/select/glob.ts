import { type Bracket, bracketLists, characterAt, parseBracket, toLower, widthAt } from "./characters.js";

export interface GlobOptions {
  /** The pattern must match from the start of the name, not merely from after one of its slashes. */
  anchored: boolean;
  ignoreCase: boolean;
  /** `*`, `?` and brackets match "/" too. */
  wildcardsMatchSlash: boolean;
  /** A pattern that matches a folder matches all below it. */
  leadingDirectory: boolean;
}

const STAR = Symbol("*");
const ANY: Bracket = { negated: true, ranges: [], classes: [], end: 0 };
const NOTHING: Bracket = { ...ANY, negated: false };

/** A run of plain text, a test for one character, or a star. */
type Token = string | Bracket | typeof STAR;

/** `hopeless`: no later start can match either. */
type Outcome = "match" | "mismatch" | "hopeless";

/** Whether the text holds `*`, `?` or `[` that no backslash escapes. */
export function hasWildcards(pattern: string): boolean {
  return /[*?[]/.test(pattern.replace(/\\./gs, ""));
}

/** A pattern as fnmatch(3) reads it. A test takes at most (name length × pattern length) steps. */
export class Glob {
  /** The runs of plain text, all of which a matching name must hold; in lower case if case is ignored. */
  readonly literals: readonly string[];
  /** The plain text that the whole pattern stands for, if it has no wildcard. */
  readonly text: string | undefined;
  private readonly tokens: readonly Token[];
  private readonly options: GlobOptions;

  constructor(pattern: string, options: GlobOptions) {
    this.options = options;
    this.tokens = tokenize(pattern, options.ignoreCase);
    this.literals = this.tokens.filter((token) => typeof token === "string");
    this.text = this.literals.length === this.tokens.length ? this.literals.join("") : undefined;
  }

  /** `folded` is the name in lower case if case is ignored; a caller with many globs passes it to save work. */
  test(name: string, folded = this.options.ignoreCase ? toLower(name) : name): boolean {
    for (const literal of this.literals) if (!folded.includes(literal)) return false;
    for (let start = 0; ;) {
      const outcome = this.matchFrom(name, folded, start);
      if (outcome !== "mismatch" || this.options.anchored) return outcome === "match";
      start = name.indexOf("/", start) + 1;
      if (start === 0) return false;
      while (name[start] === "/") start++;
    }
  }

  // Only the latest star ever needs to take more: whatever an earlier one could absorb, this one can as well.
  private matchFrom(name: string, folded: string, start: number): Outcome {
    const { wildcardsMatchSlash, leadingDirectory } = this.options;
    let afterStar = -1;
    let starEnd = start;
    for (let next = 0, at = start; ;) {
      const token = this.tokens[next++];
      if (token === STAR) {
        afterStar = next;
        starEnd = at;
        continue;
      }
      if (token === undefined && (at === name.length || (leadingDirectory && name[at] === "/"))) return "match";
      at = token === undefined ? -1 : this.step(token, name, folded, at);
      if (at >= 0) continue;
      if (afterStar < 0 || (!wildcardsMatchSlash && name[starEnd] === "/")) return "mismatch";
      if (starEnd === name.length) return wildcardsMatchSlash ? "hopeless" : "mismatch";
      at = starEnd += widthAt(name, starEnd);
      next = afterStar;
    }
  }

  /** The position after the token, or -1 if it does not match here. */
  private step(token: string | Bracket, name: string, folded: string, at: number): number {
    if (typeof token === "string") return folded.startsWith(token, at) ? at + token.length : -1;
    if (at === name.length || (name[at] === "/" && !this.options.wildcardsMatchSlash)) return -1;
    const listed = token !== ANY && lists(token, characterAt(name, at), characterAt(folded, at));
    return listed === token.negated ? -1 : at + widthAt(name, at);
  }
}

/** Ignoring case affects ranges, but `[[:lower:]]` still means lower case. */
function lists(bracket: Bracket, character: string, folded: string): boolean {
  if (character === folded) return bracketLists(bracket, character);
  return bracketLists({ ...bracket, classes: [] }, folded) || bracketLists({ ...bracket, ranges: [] }, character);
}

function tokenize(pattern: string, ignoreCase: boolean): Token[] {
  const tokens: Token[] = [];
  const lastClose = pattern.lastIndexOf("]");
  let plain = "";
  const endPlain = (): void => {
    if (plain !== "") tokens.push(ignoreCase ? toLower(plain) : plain);
    plain = "";
  };
  for (let at = 0; at < pattern.length; at++) {
    const character = pattern.charAt(at);
    const bracket = character === "[" && at < lastClose ? parseBracket(pattern, at, "glob") : "unclosed";
    if (typeof bracket === "object") {
      endPlain();
      tokens.push(ignoreCase ? foldRanges(bracket) : bracket);
      at = bracket.end - 1;
    } else if (bracket !== "unclosed") {
      return [NOTHING];
    } else if (character === "*" || character === "?") {
      endPlain();
      tokens.push(character === "*" ? STAR : ANY);
    } else {
      plain += character === "\\" && at + 1 < pattern.length ? pattern.charAt(++at) : character;
    }
  }
  endPlain();
  return tokens;
}

function foldRanges(bracket: Bracket): Bracket {
  const fold = (code: number): number => toLower(String.fromCodePoint(code)).codePointAt(0) ?? code;
  return { ...bracket, ranges: bracket.ranges.map(([first, last]) => [fold(first), fold(last)]) };
}
