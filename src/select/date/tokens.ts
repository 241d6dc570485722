// The words and numbers of GNU's date grammar.
import { lazy } from "../../format/lazy.js";
import { SECOND } from "../../format/time.js";
import { HOUR, MINUTE } from "./calendar.js";
import type { TimeZone } from "./zone.js";

type Punctuation = ":" | "/" | "," | "@";
type Unit = "months" | "days" | "seconds";
type Word = "month" | "weekday" | "meridian" | "ordinal" | "dayShift" | "ago" | "zone" | "summerZone" | "dst" | "T";
export type TokenKind = Punctuation | Unit | Word | "number" | "signed" | "decimal" | "signedDecimal" | "unknown";

export interface Token {
  kind: TokenKind;
  /** A number without its fraction, how many months, days or seconds a unit has, or a zone's offset in seconds. */
  value: number;
  /** The exact value times 10^9. */
  billionths: bigint;
  /** How many digits a number has before any point. */
  digits: number;
  /** Tells "-00" from "+00". */
  negative: boolean;
}

export function token(kind: TokenKind, value = 0): Token {
  return { kind, value, billionths: BigInt(value) * SECOND, digits: 0, negative: false };
}

function words(kind: TokenKind, values: Record<string, number>, scale = 1): [string, Token][] {
  return Object.entries(values).map(([word, value]) => [word, token(kind, value * scale)]);
}

function numbered(list: string, first: number): Record<string, number> {
  return Object.fromEntries(list.split(" ").map((word, i) => [word, first + i]));
}

const calendarWords = lazy(
  () =>
    new Map([
      ...words(
        "month",
        numbered("JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER", 1),
      ),
      ...words("weekday", numbered("SUNDAY MONDAY TUESDAY WEDNESDAY THURSDAY FRIDAY SATURDAY", 0)),
    ]),
);

const units = lazy(() => [
  ...words("months", { YEAR: 12, MONTH: 1 }),
  ...words("days", { FORTNIGHT: 14, WEEK: 7, DAY: 1 }),
  ...words("seconds", { HOUR, MINUTE, MIN: MINUTE, SECOND: 1, SEC: 1 }),
]);

const knownWords = lazy(
  () =>
    new Map([
      ...calendarWords(),
      ...[...calendarWords()].flatMap(([word, meaning]) => [
        [word.slice(0, 3), meaning] as const,
        [`${word.slice(0, 3)}.`, meaning] as const,
      ]),
      ...words("month", { SEPT: 9 }),
      ...words("weekday", { TUES: 2, WEDNES: 3, THUR: 4, THURS: 4 }),
      ...words("meridian", { AM: 0, "A.M.": 0, PM: 12, "P.M.": 12 }),
      ...units(),
      ...units().map(([word, meaning]) => [`${word}S`, meaning] as const),
      // "second" is a unit, so it cannot be an ordinal.
      ...words("ordinal", { LAST: -1, THIS: 0, NEXT: 1, FIRST: 1 }),
      ...words("ordinal", numbered("THIRD FOURTH FIFTH SIXTH SEVENTH EIGHTH NINTH TENTH ELEVENTH TWELFTH", 3)),
      ...words("dayShift", { YESTERDAY: -1, TODAY: 0, NOW: 0, TOMORROW: 1 }),
      ...words("ago", { AGO: -1, HENCE: 1 }),
      ...words("dst", { DST: HOUR }),
    ]),
);

const universalZones = lazy(() => new Map(words("zone", { GMT: 0, UT: 0, UTC: 0 })));

const otherZones = lazy(
  () =>
    new Map([
      ...universalZones(),
      ...words("zone", { WET: 0, WAT: 1, CET: 1, MET: 1, MEZ: 1, EET: 2, CAT: 2, SAST: 2, EAT: 3, MSK: 3 }, HOUR),
      ...words("zone", { IST: 5.5, SGT: 8, KST: 9, JST: 9, GST: 10, NZST: 12, SST: -12, HST: -10, HAST: -10 }, HOUR),
      ...words(
        "zone",
        { ART: -3, BRT: -3, NST: -3.5, AST: -4, CLT: -4, EST: -5, CST: -6, MST: -7, PST: -8, AKST: -9 },
        HOUR,
      ),
      ...words("summerZone", { WEST: 1, BST: 1, CEST: 2, MEST: 2, MESZ: 2, EEST: 3, MSD: 4, NZDT: 13, HADT: -9 }, HOUR),
      ...words(
        "summerZone",
        { BRST: -2, NDT: -2.5, ADT: -3, CLST: -3, EDT: -4, CDT: -5, MDT: -6, PDT: -7, AKDT: -8 },
        HOUR,
      ),
    ]),
);

/** Military zones. "T" also stands between the date and the time of ISO 8601. */
const letters = lazy(
  () =>
    new Map([
      ...words("zone", numbered("Y X W V U T S R Q P O N Z A B C D E F G H I K L M", -12), HOUR),
      ...words("T", { T: -7 }, HOUR),
    ]),
);

function wordToken(word: string, zone: TimeZone): Token {
  const known = knownWords().get(word) ?? universalZones().get(word);
  if (known) return known;
  const local = zone.offsetOf?.(word);
  if (local !== undefined) return token("zone", local);
  return letters().get(word) ?? otherZones().get(word.replaceAll(".", "")) ?? token("unknown");
}

/** Longer numbers would overflow a time of 64 bits. */
const MAX_DIGITS = 19;

function numberToken(sign: string | undefined, digits: string, fraction: string | undefined): Token {
  if (digits.replace(/^0+/, "").length > MAX_DIGITS) return token("unknown");
  const negative = sign === "-";
  const size = BigInt(digits + (fraction ?? "").slice(0, 9).padEnd(9, "0"));
  // Digits beyond nanoseconds round towards the past.
  const billionths = negative ? -size - (/[1-9]/.test(fraction?.slice(9) ?? "") ? 1n : 0n) : size;
  const kinds = fraction === undefined ? (["number", "signed"] as const) : (["decimal", "signedDecimal"] as const);
  return { kind: kinds[sign ? 1 : 0], value: Number(billionths / SECOND), billionths, digits: digits.length, negative };
}

/** A comment in parentheses may hold others, and may be left open. */
function endOfComment(text: string, start: number): number {
  let at = start;
  for (let depth = 1; depth > 0 && at < text.length; at++) {
    if (text[at] === "(") depth++;
    else if (text[at] === ")") depth--;
  }
  return at;
}

/** Space is passed over, and so is a sign without a number. */
const LEXEME = /(?:([-+])[ \t-\r]*)?(\d+)(?:[.,](\d+))?|([A-Za-z][A-Za-z.]*)|[-+ \t-\r]|(.)/suy;
const PUNCTUATION: readonly Punctuation[] = [":", "/", ",", "@"];

export function tokenize(text: string, zone: TimeZone): Token[] {
  const tokens: Token[] = [];
  const lexemes = new RegExp(LEXEME);
  for (let match = lexemes.exec(text); match; match = lexemes.exec(text)) {
    const [, sign, digits, fraction, word, other] = match;
    if (digits !== undefined) tokens.push(numberToken(sign, digits, fraction));
    else if (word !== undefined) tokens.push(wordToken(word.toUpperCase(), zone));
    else if (other === "(") lexemes.lastIndex = endOfComment(text, lexemes.lastIndex);
    else if (other !== undefined) tokens.push(token(PUNCTUATION.find((mark) => mark === other) ?? "unknown"));
  }
  return tokens;
}
