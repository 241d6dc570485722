// A date is a row of items in any order. Each item takes as many tokens as it can, and none is ever given back: in
// "12:00 +1 day" the "+1" is a zone, and "4 March 12:00" is wrong, because the 12 is a year.
import { expandYear, HOUR, MINUTE } from "./calendar.js";
import { type Token, token, type TokenKind } from "./tokens.js";

export interface DateItems {
  date?: { month: number; day: number };
  year?: number;
  time?: { hour: number; minute: number; nanoseconds: bigint };
  /** Seconds east of UTC. */
  offset?: number;
  /** `ordinal` is 0 for "Monday" or "this Monday", 1 for the next and -1 for the last. */
  weekday?: { day: number; ordinal: number };
  relative?: { months: number; days: number; nanoseconds: bigint };
}

/** Undefined if the tokens are not a date. */
export function parseItems(tokens: readonly Token[]): DateItems | undefined {
  return new ItemParser(tokens).parse();
}

const END = token("unknown");
const ONE = token("ordinal", 1);

class ItemParser {
  private readonly items: DateItems = {};
  private at = 0;
  private valid = true;

  constructor(private readonly tokens: readonly Token[]) {}

  parse(): DateItems | undefined {
    while (this.valid && this.at < this.tokens.length) this.item(this.next());
    return this.valid ? this.items : undefined;
  }

  private next(): Token {
    return this.tokens[this.at++] ?? END;
  }

  private sees(kind: TokenKind, ahead = 0): boolean {
    return this.tokens[this.at + ahead]?.kind === kind;
  }

  private seesUnit(ahead = 0): boolean {
    return this.sees("months", ahead) || this.sees("days", ahead) || this.sees("seconds", ahead);
  }

  private take(kind: TokenKind): Token | undefined {
    return this.sees(kind) ? this.next() : undefined;
  }

  private expect(kind: TokenKind): Token {
    this.require(this.sees(kind));
    return this.next();
  }

  private require(condition: boolean): void {
    this.valid &&= condition;
  }

  /** Only relative items may come twice. */
  private set<Key extends keyof DateItems>(key: Key, value: DateItems[Key]): void {
    this.require(this.items[key] === undefined);
    this.items[key] = value;
  }

  private item(first: Token): void {
    switch (first.kind) {
      case "number":
        this.afterNumber(first);
        break;
      case "month":
        this.afterMonth(first);
        break;
      case "weekday":
        this.take(",");
        this.set("weekday", { day: first.value, ordinal: 0 });
        break;
      case "zone":
      case "summerZone":
      case "T":
        this.afterZone(first);
        break;
      case "dayShift":
        this.addRelative(ONE, token("days", first.value), 1);
        break;
      case "months":
      case "days":
      case "seconds":
        this.addRelative(ONE, first);
        break;
      case "ordinal":
      case "signed":
      case "decimal":
      case "signedDecimal":
        this.afterCount(first);
        break;
      default:
        this.valid = false;
    }
  }

  /** "3 days ago", "last Friday" */
  private afterCount(count: Token): void {
    const next = this.next();
    if (next.kind === "weekday" && (count.kind === "ordinal" || count.kind === "number")) {
      this.set("weekday", { day: next.value, ordinal: count.value });
    } else {
      this.addRelative(count, next);
    }
  }

  private addRelative(count: Token, unit: Token, sign = this.take("ago")?.value ?? 1): void {
    const relative = (this.items.relative ??= { months: 0, days: 0, nanoseconds: 0n });
    if (count.kind === "decimal" || count.kind === "signedDecimal")
      this.require(unit.kind === "seconds" && unit.value === 1);
    if (unit.kind === "seconds") relative.nanoseconds += count.billionths * BigInt(sign * unit.value);
    else if (unit.kind === "months" || unit.kind === "days") relative[unit.kind] += sign * count.value * unit.value;
    else this.valid = false;
  }

  private afterNumber(number: Token): void {
    if (this.seesUnit() || this.sees("weekday")) {
      this.afterCount(number);
    } else if (this.sees("signed") && this.sees("signed", 1)) {
      this.isoDate(number);
    } else if (this.sees("signed") && this.seesUnit(1)) {
      this.pureNumber(number);
      this.addRelative(this.next(), this.next(), 1);
    } else if (this.sees(":") || this.sees("meridian") || this.sees("signed")) {
      this.time(number, true);
    } else if (this.take("/")) {
      this.slashDate(number);
    } else if (this.sees("month")) {
      // "17 June", "17 June 1992", "17-JUN-1992"
      this.setDate(this.next().value, number.value, this.take("number") ?? this.take("signed"));
    } else {
      this.pureNumber(number);
    }
  }

  /** "June 17", "June 17, 1992", "JUN-17-1992" */
  private afterMonth(month: Token): void {
    const dashed = this.take("signed");
    if (dashed) this.setDate(month.value, -dashed.value, this.expect("signed"));
    else this.setDate(month.value, this.expect("number").value, this.take(",") && this.expect("number"));
  }

  /** The dashes were read as signs. */
  private isoDate(year: Token): void {
    this.setDate(-this.next().value, -this.next().value, year);
    if (this.take("T")) this.time(this.expect("number"), false);
  }

  /** Month first, as in the USA, unless the first number is long enough to be a year. */
  private slashDate(first: Token): void {
    const second = this.expect("number");
    const third = this.take("/") && this.expect("number");
    if (third && first.digits >= 4) this.setDate(second.value, third.value, first);
    else this.setDate(first.value, second.value, third);
  }

  private setDate(month: number, day: number, year: Token | undefined): void {
    this.set("date", { month, day });
    if (year) this.setYear(Math.abs(year.value), year.digits);
  }

  private setYear(value: number, digits: number): void {
    this.items.year = digits === 2 ? expandYear(value) : value;
  }

  /** A number by itself is a year, `yyyymmdd`, `hhmm` or `hh`, as its length and the items before it suggest. */
  private pureNumber({ value, digits }: Token): void {
    const { date, year, relative, time } = this.items;
    const hundreds = Math.floor(value / 100);
    if (date && year === undefined && !relative && (time || digits > 2)) {
      this.setYear(value, digits);
    } else if (digits > 4) {
      this.setDate(hundreds % 100, value % 100, undefined);
      this.setYear(Math.floor(hundreds / 100), digits - 4);
    } else {
      const [hour, minute] = digits > 2 ? [hundreds, value % 100] : [value, 0];
      this.set("time", { hour, minute, nanoseconds: 0n });
    }
  }

  private time(hours: Token, mayHaveMeridian: boolean): void {
    const minutes = this.take(":") && this.expect("number");
    const seconds = minutes && this.take(":") && (this.take("decimal") ?? this.expect("number"));
    const meridian = mayHaveMeridian ? this.take("meridian") : undefined;
    if (meridian) this.require(hours.value >= 1 && hours.value <= 12);
    else if (!minutes || this.sees("signed")) this.set("offset", this.correction());
    const hour = meridian ? (hours.value % 12) + meridian.value : hours.value;
    this.set("time", { hour, minute: minutes?.value ?? 0, nanoseconds: seconds?.billionths ?? 0n });
  }

  /** "+2", "+0230" or "+02:30", in seconds. */
  private correction(): number {
    const { value, digits, negative } = this.expect("signed");
    const minutes = this.take(":") && this.expect("number");
    const size = Math.abs(value);
    const total =
      minutes || digits <= 2
        ? size * HOUR + (minutes?.value ?? 0) * MINUTE
        : Math.floor(size / 100) * HOUR + (size % 100) * MINUTE;
    this.require(total <= 24 * HOUR);
    return negative ? -total : total;
  }

  /** "UTC", "UTC+2", "CET DST", "UTC +2 days" */
  private afterZone(zone: Token): void {
    let offset = zone.value;
    if (zone.kind !== "summerZone" && this.sees("signed") && this.seesUnit(1)) {
      this.addRelative(this.next(), this.next(), 1);
    } else if (zone.kind === "zone") {
      offset += this.sees("signed") ? this.correction() : (this.take("dst")?.value ?? 0);
    }
    this.set("offset", offset);
  }
}
