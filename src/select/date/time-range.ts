// pax's -T: `[from][,to][/[c][m]]`, where each end is `[[[[[cc]yy]mm]dd]HH]MM[.SS]` in local time.
import { ArchiveError } from "../../format/error.js";
import { secondsOf } from "../../format/time.js";
import { expandYear, fromWallTime, isOnCalendar, toWallTime } from "./calendar.js";
import { instantOf, type TimeZone, timeZoneFor } from "./zone.js";

export interface TimeRange {
  /** Whether `c` was given, which pax allows only where it reads files from disk. */
  usesChangeTime: boolean;
  /** Both ends count, to the second. If the range uses both times, either will do. */
  includes(mtime: bigint, ctime?: bigint): boolean;
}

/** Fields that are left out are those of `now`; `tz` is the TZ variable. A wrong range throws BALE_INVALID_ARGUMENT. */
export function parseTimeRange(text: string, now: bigint, tz?: string): TimeRange {
  const invalid = (reason: string): ArchiveError =>
    new ArchiveError("BALE_INVALID_ARGUMENT", reason, {
      nextStep: "The form is [from][,to][/[c][m]], with times as [yy[mm[dd[hh]]]]mm[.ss].",
    });
  const [whole, low = "", high = "", flags = "m"] = /^([\d.]*)(?:,([\d.]*))?(?:\/([cm]*))?$/i.exec(text) ?? [];
  if (!whole) throw invalid(`Improperly specified time range: ${text}`);
  const zone = timeZoneFor(tz);
  const from = low === "" ? -Infinity : parseEnd(low, now, zone);
  const to = high === "" ? Infinity : parseEnd(high, now, zone);
  if (from === undefined) throw invalid(`Illegal lower time range ${low}`);
  if (to === undefined) throw invalid(`Illegal upper time range ${high}`);
  if (from > to) throw invalid(`Upper ${high} and lower ${low} time overlap`);

  const usesChangeTime = /c/i.test(flags);
  const usesModifiedTime = /m/i.test(flags) || !usesChangeTime;
  const holds = (time: bigint): boolean => from <= secondsOf(time) && secondsOf(time) <= to;
  return {
    usesChangeTime,
    includes: (mtime, ctime) =>
      (usesModifiedTime && holds(mtime)) || (usesChangeTime && ctime !== undefined && holds(ctime)),
  };
}

function parseEnd(text: string, now: bigint, zone: TimeZone): number | undefined {
  const [, digits, seconds = "0"] = /^((?:\d\d){1,6})(?:\.(\d\d))?$/.exec(text) ?? [];
  if (digits === undefined) return undefined;
  const present = Number(secondsOf(now));
  const today = fromWallTime(present + zone.offsetAt(present));
  const pairs = (digits.match(/../g) ?? []).map(Number).reverse();
  const [minute = 0, hour = today.hour, day = today.day, month = today.month, years, century] = pairs;
  let year = today.year;
  if (years !== undefined) year = century === undefined ? expandYear(years) : century * 100 + years;
  const time = { year, month, day, hour, minute, second: Number(seconds) };
  // The manual allows day 31 in any month, so it carries over into the next.
  return isOnCalendar({ ...time, month: 1 }) && month >= 1 && month <= 12
    ? instantOf(zone, toWallTime(time))
    : undefined;
}
