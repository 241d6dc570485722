// What the environment says of characters and times.
import { nanosecondsOf, secondsOf } from "../../format/time.js";
import { fromWallTime } from "../../select/date/calendar.js";
import { fixedZone, type TimeZone, timeZoneFor } from "../../select/date/zone.js";
import { createQuoter } from "../quoting.js";

export function isUtf8Locale(): boolean {
  const { LC_ALL, LC_CTYPE, LANG } = process.env;
  return /utf-?8/i.test([LC_ALL, LC_CTYPE, LANG].find((name) => name) ?? "");
}

/** A word in the locale's quotation marks. */
export function quoteWord(word: string): string {
  return createQuoter({ utf8: isUtf8Locale() }).inSentence(word);
}

export function localZone(utc = false): TimeZone {
  return utc ? fixedZone(0) : timeZoneFor(process.env.TZ);
}

function twoDigits(value: number): string {
  return value < 10 ? `0${value}` : String(value);
}

/** The C library has no calendar beyond this. */
const MOST_SECONDS = 2 ** 55;

/** As in listings: to the minute, or with `inFull` to the nanosecond. */
export function formatTime(time: bigint, zone: TimeZone, inFull: boolean): string {
  const seconds = secondsOf(time);
  const nanoseconds = nanosecondsOf(time);
  const fraction = inFull && nanoseconds !== 0n ? `.${String(nanoseconds).padStart(9, "0").replace(/0+$/, "")}` : "";
  if (Math.abs(Number(seconds)) > MOST_SECONDS) return `${seconds}${fraction}`;
  const { year, month, day, hour, minute, second } = fromWallTime(Number(seconds) + zone.offsetAt(Number(seconds)));
  const text = `${year}-${twoDigits(month)}-${twoDigits(day)} ${twoDigits(hour)}:${twoDigits(minute)}`;
  return inFull ? `${text}:${twoDigits(second)}${fraction}` : text;
}
