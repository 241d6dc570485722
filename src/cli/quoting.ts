// How GNU tar shows names. The results are names too: they may hold escaped bytes, so print them with `encodeName`.
import { encodeName } from "../format/names.js";
import { CONTROL_ESCAPES, printable } from "../select/characters.js";

/** In the order in which `--quoting-style=help` lists them. */
export const QUOTING_STYLES = [
  "literal",
  "shell",
  "shell-always",
  "shell-escape",
  "shell-escape-always",
  "c",
  "c-maybe",
  "escape",
  "locale",
  "clocale",
] as const;

export type QuotingStyle = (typeof QUOTING_STYLES)[number];

export interface QuotingOptions {
  /** The default is "escape". */
  style?: QuotingStyle;
  /** Whether the locale is UTF-8. In the C locale nothing beyond ASCII is printable. */
  utf8: boolean;
  /** The characters of --quote-chars, less those that a later --no-quote-chars took back. */
  quoteChars?: Iterable<string>;
}

export interface Quoter {
  /** A name in a listing. */
  name: (name: string) => string;
  /** A name before a colon, as in `tar: a\:b: Cannot stat`. */
  beforeColon: (name: string) => string;
  /** A name inside a sentence, as in `Cannot hard link to ‘a’`; the style has no say here. */
  inSentence: (name: string) => string;
}

export function createQuoter({ style = "escape", utf8, quoteChars = [] }: QuotingOptions): Quoter {
  const extra = [...quoteChars].filter((character) => character < "\x80");
  return {
    name: quoterFor(style, { utf8, extra: new Set(extra) }),
    beforeColon: quoterFor(style, { utf8, extra: new Set([...extra, ":"]) }),
    inSentence: quoterFor("locale", { utf8, extra: NONE }),
  };
}

interface Context {
  utf8: boolean;
  /** Characters to quote although the style would not. */
  extra: ReadonlySet<string>;
}

const NONE: ReadonlySet<string> = new Set();
const ESCAPE_BY_CONTROL = new Map([...CONTROL_ESCAPES].map(([letter, control]) => [control, `\\${letter}`]));

/** Matches what any style with backslashes may have to escape, so that plain names pass in one scan. */
const SUSPECT = /[^ !#-&(-[\]-~]/gu;
const ANY_CHARACTER = /./gsu;
const SPECIAL_TO_SHELL = /[\t\n\r !"$&'()*;<=>?[\\^`|]|^[#~]|^[{}]?$/;
const SPECIAL_IN_DOUBLE_QUOTES = /[!"$&()*;<=>?[\\^`|{}]|.[#~]/s;

function quoterFor(style: QuotingStyle, context: Context): (name: string) => string {
  const bare = { ...context, extra: NONE };
  switch (style) {
    case "literal":
      return (name) => name;
    case "shell":
      return (name) => (SPECIAL_TO_SHELL.test(name) || hasExtra(name, context) ? forShell(name, bare, false) : name);
    case "shell-always":
      return (name) => forShell(name, context, false);
    case "shell-escape":
      return (name) =>
        SPECIAL_TO_SHELL.test(name) || hasExtra(name, context) || !isPrintable(name, context)
          ? forShell(name, bare, true)
          : name;
    case "shell-escape-always":
      return (name) => forShell(name, context, true);
    case "c":
      return (name) => enclose(name, '"', '"', context);
    case "c-maybe":
      return (name) =>
        name.includes('"') || hasExtra(name, context) || !isPrintable(name, context)
          ? enclose(name, '"', '"', bare)
          : name;
    case "escape":
      return (name) => enclose(name, "", "", context);
    case "locale":
    case "clocale": {
      const plain = style === "locale" ? "'" : '"';
      return (name) => (context.utf8 ? enclose(name, "‘", "’", context) : enclose(name, plain, plain, context));
    }
  }
}

function hasExtra(name: string, { extra }: Context): boolean {
  for (const character of extra) if (name.includes(character)) return true;
  return false;
}

function isPrintable(name: string, { utf8 }: Context): boolean {
  return !/[^ -~]/.test(name) || (utf8 && Array.from(name).every((character) => printable().test(character)));
}

/** `\n` and its kin, or else each byte in octal. */
function escapeUnprintable(character: string): string {
  const octal = (byte: number): string => `\\${byte.toString(8).padStart(3, "0")}`;
  return ESCAPE_BY_CONTROL.get(character) ?? Array.from(encodeName(character), octal).join("");
}

/** The name between two marks, with backslash escapes. */
function enclose(name: string, open: string, close: string, context: Context): string {
  const escaped = name.replace(hasExtra(name, context) ? ANY_CHARACTER : SUSPECT, (character) => {
    if (!isPrintable(character, context)) return escapeUnprintable(character);
    return character === "\\" || character === close || context.extra.has(character) ? `\\${character}` : character;
  });
  return open + escaped + close;
}

/** The name in single quotes. With `escapes`, what cannot be printed goes into `$'…'`. */
function forShell(name: string, context: Context, escapes: boolean): string {
  const hasApostrophe = name.includes("'");
  const printable = isPrintable(name, context);
  if (hasApostrophe && printable && !SPECIAL_IN_DOUBLE_QUOTES.test(name)) return enclose(name, '"', '"', context);
  if (printable || !escapes) return `'${name.replaceAll("'", "'\\''")}'`;

  let quoted = "";
  let inEscapes = false;
  for (const character of name) {
    const needsEscape = !isPrintable(character, context);
    if (needsEscape) quoted += (inEscapes ? "" : "'$'") + escapeUnprintable(character);
    else if (character === "'") quoted += "'\\''";
    else quoted += (inEscapes ? "''" : "") + character;
    inEscapes = needsEscape;
  }
  // GNU tar starts with an empty pair of quotes if the name holds an apostrophe and ends in an escape.
  return hasApostrophe && inEscapes && !quoted.startsWith("'") ? `'''${quoted}'` : `'${quoted}'`;
}
