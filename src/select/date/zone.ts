// Time zones, named as the TZ variable names them. Instants are seconds since 1970; offsets are seconds east of UTC.
import { DAY, fromWallTime, HOUR, isOnCalendar, MINUTE, toWallTime, weekdayOf } from "./calendar.js";

export interface TimeZone {
  offsetAt: (instant: number) => number;
  /** The offset of one of the zone's own abbreviations, which is given in capitals. */
  offsetOf?: (abbreviation: string) => number | undefined;
}

export function fixedZone(offset: number): TimeZone {
  return { offsetAt: () => offset };
}

/**
 * The zone for a value of TZ: a name such as `Europe/Paris`, a POSIX string such as `EST5` or `UTC+3`, or undefined for
 * the zone of the process. As in the C library, anything else means UTC.
 */
export function timeZoneFor(tz: string | undefined): TimeZone {
  const name = tz?.replace(/^:/, "").replace(/^(.*\/zoneinfo\/)?(posix\/)?/s, "");
  if (name === undefined || name === "/etc/localtime") return processZone;
  // These four are POSIX strings, but also files that hold the history of the rules.
  if (/^(EST5EDT|CST6CDT|MST7MDT|PST8PDT)$/.test(name)) return namedZone(name);
  // Intl knows old three-letter names, such as PST, that the C library does not.
  const isUtc = /^[-+]|^\w{0,3}$/.test(name) && !/^([CEMW]ET|[EHM]ST|PRC|RO[CK]|GB|NZ)$/.test(name);
  return isUtc ? fixedZone(0) : (posixZone(name) ?? namedZone(name));
}

/**
 * The instant at which the zone's clocks show `wall`. A time that they skip is read with the offset before the change;
 * of two, the one with the offset `guess` is taken if it is either.
 */
export function instantOf(zone: TimeZone, wall: number, guess = 0): number {
  const first = zone.offsetAt(wall - guess);
  const second = zone.offsetAt(wall - first);
  return wall - (zone.offsetAt(wall - second) === second ? second : Math.min(first, second));
}

/** The offsets of the winter and of the summer around an instant; they are equal if the clocks do not change. */
export function seasonalOffsets(zone: TimeZone, instant: number): [standard: number, summer: number] {
  const offsets = [-180, -90, 0, 90, 180].map((days) => zone.offsetAt(instant + days * DAY));
  return [Math.min(...offsets), Math.max(...offsets)];
}

/** Keeps to the years 1 to 200000 or so, which `Date` and `Intl` handle alike. */
function dateNear(instant: number): Date {
  return new Date(Math.min(Math.max(Math.floor(instant), -62e9), 6e12) * 1000);
}

const processZone: TimeZone = {
  // getTimezoneOffset would drop the seconds of old local mean times.
  offsetAt(instant) {
    const date = dateNear(instant);
    const day = { year: date.getFullYear(), month: date.getMonth() + 1, day: date.getDate() };
    const wall = toWallTime({ ...day, hour: date.getHours(), minute: date.getMinutes(), second: date.getSeconds() });
    return wall - date.getTime() / 1000;
  },
  offsetOf: (abbreviation) => regionalOffset(abbreviation, () => new Intl.DateTimeFormat().resolvedOptions().timeZone),
};

function namedZone(timeZone: string): TimeZone {
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  } catch {
    return fixedZone(0);
  }
  return {
    offsetAt: (instant) => parseClock(/GMT([-+][\d:]+)/.exec(format.format(dateNear(instant)))?.[1] ?? "0"),
    offsetOf: (abbreviation) => regionalOffset(abbreviation, () => format.resolvedOptions().timeZone),
  };
}

/** What date(1) prints in some zones, and elsewhere means another zone or nothing. Intl does not tell these. */
const REGIONAL_NAMES: readonly [abbreviation: string, hours: number, zones: RegExp][] = [
  ["ACST", 9.5, /^Australia/],
  ["ACDT", 10.5, /^Australia/],
  ["AEST", 10, /^Australia/],
  ["AEDT", 11, /^Australia/],
  ["AWST", 8, /^Australia/],
  ["CHST", 10, /Guam|Saipan/],
  ["CST", 8, /Shanghai|Taipei|Macau/],
  ["CST", -5, /Havana/],
  ["CDT", -4, /Havana/],
  ["HDT", -9, /Adak/],
  ["HKT", 8, /Hong_Kong/],
  ["IST", 1, /Dublin/],
  ["IST", 2, /Jerusalem/],
  ["IDT", 3, /Jerusalem/],
  ["PKT", 5, /Karachi/],
  ["PST", 8, /Manila/],
  ["SST", -11, /Pago_Pago|Midway/],
  ["WIB", 7, /Jakarta|Pontianak/],
  ["WITA", 8, /Makassar/],
  ["WIT", 9, /Jayapura/],
];

/** `zoneName` is called only on need, because the first use of Intl is slow. */
function regionalOffset(abbreviation: string, zoneName: () => string): number | undefined {
  const found = REGIONAL_NAMES.find(([name, , zones]) => name === abbreviation && zones.test(zoneName()));
  return found && found[1] * HOUR;
}

/** `[+-]hh[:mm[:ss]]` in seconds. */
function parseClock(text: string): number {
  const [hours = 0, minutes = 0, seconds = 0] = text.split(":").map((field) => Math.abs(Number(field)));
  const amount = hours * HOUR + minutes * MINUTE + seconds;
  return text.startsWith("-") ? 0 - amount : amount;
}

const NAME = String.raw`([A-Za-z]{3,}|<[-+\w]{3,}>)`;
const CLOCK = String.raw`([-+]?\d{1,3}(?::\d\d?){0,2})`;
const CHANGE = String.raw`,(M\d\d?\.[1-5]\.[0-6]|J?\d{1,3})(?:/${CLOCK})?`;
const POSIX_ZONE = new RegExp(`^${NAME}${CLOCK}(?:${NAME}${CLOCK}?(?:${CHANGE}${CHANGE})?)?$`);

/**
 * `std offset [dst [offset] [,start[/time],end[/time]]]`, with offsets counted west; the default rules are the USA's.
 */
function posixZone(text: string): TimeZone | undefined {
  const [, name, west, summerName, summerWest, ...rules] = POSIX_ZONE.exec(text) ?? [];
  if (name === undefined || west === undefined) return undefined;
  const [startDay = "M3.2.0", startTime = "2", endDay = "M11.1.0", endTime = "2"] = rules;
  const standard = 0 - parseClock(west);
  const summer = summerWest === undefined ? standard + HOUR : 0 - parseClock(summerWest);
  return {
    offsetAt(instant) {
      if (summerName === undefined) return standard;
      const { year } = fromWallTime(instant);
      const start = dayOfChange(startDay, year) + parseClock(startTime) - standard;
      const end = dayOfChange(endDay, year) + parseClock(endTime) - summer;
      const isSummer = start <= end ? start <= instant && instant < end : instant < end || start <= instant;
      return isSummer ? summer : standard;
    },
    offsetOf(abbreviation) {
      if (abbreviation === name.toUpperCase()) return standard;
      return abbreviation === summerName?.toUpperCase() ? summer : undefined;
    },
  };
}

/** The wall time at which the day of a rule begins: `Mmonth.week.weekday`, `Jn` (never a leap day), or `n` from 0. */
function dayOfChange(rule: string, year: number): number {
  const midnight = { year, month: 1, hour: 0, minute: 0, second: 0 };
  const [number = 0, week = 0, weekday = 0] = rule.replace(/^[MJ]/, "").split(".").map(Number);
  if (rule.startsWith("J"))
    return toWallTime(number < 60 ? { ...midnight, day: number } : { ...midnight, month: 3, day: number - 59 });
  if (!rule.startsWith("M")) return toWallTime({ ...midnight, day: number + 1 });
  const first = { ...midnight, month: number, day: 1 };
  const day = 1 + ((weekday - weekdayOf(toWallTime(first)) + 7) % 7) + 7 * (week - 1);
  // Week 5 is the last week, which may be the fourth.
  return toWallTime({ ...first, day: isOnCalendar({ ...first, day }) ? day : day - 7 });
}
