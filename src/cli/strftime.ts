// Times as the date utility shows them in the C locale.
import { secondsOf } from "../format/time.js";
import { DAY, fromWallTime, HOUR, MINUTE, toWallTime, weekdayOf } from "../select/date/calendar.js";
import { type TimeZone, timeZoneFor } from "../select/date/zone.js";

const MONTHS = "January February March April May June July August September October November December".split(" ");
const WEEKDAYS = "Sunday Monday Tuesday Wednesday Thursday Friday Saturday".split(" ");

/** The conversions that are made of others. */
const COMPOUNDS: Readonly<Record<string, string>> = {
  c: "%a %b %e %T %Y",
  D: "%m/%d/%y",
  F: "%Y-%m-%d",
  h: "%b",
  r: "%I:%M:%S %p",
  R: "%H:%M",
  T: "%H:%M:%S",
  x: "%D",
  X: "%T",
};

type Moment = ReturnType<typeof fromWallTime> & { seconds: number; offset: number; wall: number };

const two = (value: number): string => String(value).padStart(2, "0");
const monthName = (time: Moment): string => MONTHS[time.month - 1] ?? "";
const dayName = (time: Moment): string => WEEKDAYS[weekdayOf(time.wall)] ?? "";
const dayOfYear = (time: Moment): number => (time.wall - toWallTime({ ...time, month: 1, day: 1 })) / DAY;
const isoWeekday = (time: Moment): number => weekdayOf(time.wall) || 7;

/** An ISO week belongs to the year of its Thursday. */
const thursdayOf = (time: Moment): Moment => momentAt(time.seconds + (4 - isoWeekday(time)) * DAY, time.offset);

function momentAt(seconds: number, offset: number): Moment {
  const wall = seconds + offset;
  return Object.assign(fromWallTime(wall), { seconds, offset, wall });
}

function formatOffset({ offset }: Moment): string {
  const size = Math.abs(offset);
  return (offset < 0 ? "-" : "+") + two(Math.floor(size / HOUR)) + two(Math.floor((size % HOUR) / MINUTE));
}

const CONVERSIONS: Readonly<Record<string, (time: Moment) => string | number>> = {
  "%": () => "%",
  a: (time) => dayName(time).slice(0, 3),
  A: dayName,
  b: (time) => monthName(time).slice(0, 3),
  B: monthName,
  C: (time) => two(Math.floor(time.year / 100)),
  d: (time) => two(time.day),
  e: (time) => String(time.day).padStart(2),
  g: (time) => two(thursdayOf(time).year % 100),
  G: (time) => thursdayOf(time).year,
  H: (time) => two(time.hour),
  I: (time) => two(time.hour % 12 || 12),
  j: (time) => String(dayOfYear(time) + 1).padStart(3, "0"),
  m: (time) => two(time.month),
  M: (time) => two(time.minute),
  n: () => "\n",
  p: (time) => (time.hour < 12 ? "AM" : "PM"),
  s: (time) => time.seconds,
  S: (time) => two(time.second),
  t: () => "\t",
  u: isoWeekday,
  U: (time) => two(Math.floor((dayOfYear(time) + 7 - weekdayOf(time.wall)) / 7)),
  V: (time) => two(Math.floor(dayOfYear(thursdayOf(time)) / 7) + 1),
  w: (time) => weekdayOf(time.wall),
  W: (time) => two(Math.floor((dayOfYear(time) + 8 - isoWeekday(time)) / 7)),
  y: (time) => two(time.year % 100),
  Y: (time) => time.year,
  z: formatOffset,
  Z: (time) => (time.offset === 0 ? "UTC" : formatOffset(time)),
};

let zone: TimeZone | undefined;

/** In local time. A conversion that is not known stays as it is. */
export function strftime(format: string, time: bigint): string {
  const seconds = Number(secondsOf(time));
  return expand(format, momentAt(seconds, (zone ??= timeZoneFor(process.env.TZ)).offsetAt(seconds)));
}

function expand(format: string, time: Moment): string {
  return format.replace(/%[EO]?(.)/gs, (whole, letter: string) => {
    const compound = COMPOUNDS[letter];
    return compound === undefined ? String(CONVERSIONS[letter]?.(time) ?? whole) : expand(compound, time);
  });
}
