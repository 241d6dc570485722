import { nanosecondsOf, SECOND, secondsOf } from "../../format/time.js";
import { type CalendarTime, DAY, fromWallTime, isOnCalendar, toWallTime, weekdayOf } from "./calendar.js";
import { type DateItems, parseItems } from "./grammar.js";
import { tokenize } from "./tokens.js";
import { fixedZone, instantOf, seasonalOffsets, type TimeZone, timeZoneFor } from "./zone.js";

const ZONE_PREFIX = /^[ \t-\r]*TZ="((?:[^"\\]|\\["\\]){0,4096})"/;
const TIME_LIMIT = 2n ** 63n * SECOND;

/**
 * Reads a date as GNU tar and date(1) do; undefined if it is none. `tz` is the TZ variable, which the caller should
 * pass on because `Date` does not understand all its forms.
 *
 * @example
 * parseDate("2012-03-04 05:06:07 +0230", now);
 * parseDate('TZ="Asia/Tokyo" last friday 9am', now);
 * parseDate("3 days ago", now, process.env.TZ);
 */
export function parseDate(text: string, now: bigint, tz?: string): bigint | undefined {
  const [prefix = "", ownZone] = ZONE_PREFIX.exec(text) ?? [];
  const zone = timeZoneFor(ownZone?.replace(/\\(.)/g, "$1") ?? tz);
  const tokens = tokenize(text.slice(prefix.length), zone);
  const [first, second] = tokens;
  let time: bigint | undefined;
  if (first?.kind === "@" && tokens.length === 2) {
    time = second?.digits ? second.billionths : undefined;
  } else {
    const items = parseItems(tokens);
    time = items && resolve(items, now, zone);
  }
  return time !== undefined && -TIME_LIMIT <= time && time < TIME_LIMIT ? time : undefined;
}

/** The order matters: the date and time, then the weekday, then months and days, and last hours and less. */
function resolve(items: DateItems, now: bigint, localZone: TimeZone): bigint | undefined {
  const { date, time, weekday, relative, offset } = items;
  const zone = offset === undefined ? localZone : fixedZone(offset);
  const present = Number(secondsOf(now));
  const today = fromWallTime(present + localZone.offsetAt(present));
  const startsFromNow = relative && !date && !time && !weekday;
  const clock = startsFromNow ? today : clockOf(items);
  const start = { ...today, ...clock, ...date, year: items.year ?? today.year };

  let wall = toWallTime(start);
  if (!Number.isSafeInteger(wall) || !isOnCalendar(start)) return undefined;
  let instant = instantOf(zone, wall, startsFromNow ? zone.offsetAt(present) : 0);
  const startOffset = wall - instant;
  // The clocks skip this time.
  if (zone.offsetAt(instant) !== startOffset) return undefined;

  if (weekday && !date) {
    wall += daysUntil(weekday, weekdayOf(wall)) * DAY;
    instant = instantOf(zone, wall, startOffset);
  }
  if (relative && (relative.months !== 0 || relative.days !== 0)) {
    const from = fromWallTime(wall);
    wall = toWallTime({ ...from, month: from.month + relative.months, day: from.day + relative.days });
    if (!Number.isSafeInteger(wall)) return undefined;
    instant = instantOf(zone, wall, startOffset);
    if (startsFromNow) instant = wall - offsetInSeasonOf(zone, present, instant);
  }
  if (!Number.isSafeInteger(instant)) return undefined;
  const fraction = nanosecondsOf(startsFromNow ? now : (time?.nanoseconds ?? 0n));
  return BigInt(instant) * SECOND + fraction + (relative?.nanoseconds ?? 0n);
}

function clockOf({ time }: DateItems): Pick<CalendarTime, "hour" | "minute" | "second"> {
  return { hour: time?.hour ?? 0, minute: time?.minute ?? 0, second: Number(secondsOf(time?.nanoseconds ?? 0n)) };
}

/** "Friday" may be today; "next Friday" is the first after today, and "last Friday" the last before. */
function daysUntil({ day, ordinal }: { day: number; ordinal: number }, today: number): number {
  const ahead = (day - today + 7) % 7;
  return ahead + 7 * (ordinal > 0 && ahead > 0 ? ordinal - 1 : ordinal);
}

/** Said in winter, "6 months ago" is reckoned in standard time, although the clocks then showed summer time. */
function offsetInSeasonOf(zone: TimeZone, present: number, instant: number): number {
  const [standardNow, summerNow] = seasonalOffsets(zone, present);
  const [standard, summer] = seasonalOffsets(zone, instant);
  return summerNow > standardNow && zone.offsetAt(present) === summerNow ? summer : standard;
}
