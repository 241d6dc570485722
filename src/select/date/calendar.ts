// A wall time is what a clock on the wall shows, counted in seconds as if that clock were in UTC.

export const MINUTE = 60;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** The calendar repeats after 400 years, which lets it reach beyond the range of `Date`. */
const CYCLE_YEARS = 400;
const CYCLE = 146_097 * DAY;

export interface CalendarTime {
  year: number;
  /** From 1 to 12. */
  month: number;
  day: number;
  hour: number;
  minute: number;
  second: number;
}

/** A field beyond its range carries over: the 32nd of January is the 1st of February. */
export function toWallTime({ year, month, day, hour, minute, second }: CalendarTime): number {
  const months = (year - 2000) * 12 + month - 1;
  const cycles = Math.floor(months / (CYCLE_YEARS * 12));
  const firstOfMonth = Date.UTC(2000, months - cycles * CYCLE_YEARS * 12) / 1000 + cycles * CYCLE;
  return firstOfMonth + (day - 1) * DAY + hour * HOUR + minute * MINUTE + second;
}

export function fromWallTime(wall: number): CalendarTime {
  const cycles = Math.floor(wall / CYCLE);
  const date = new Date((wall - cycles * CYCLE) * 1000);
  return {
    year: date.getUTCFullYear() + cycles * CYCLE_YEARS,
    month: date.getUTCMonth() + 1,
    day: date.getUTCDate(),
    hour: date.getUTCHours(),
    minute: date.getUTCMinutes(),
    second: date.getUTCSeconds(),
  };
}

/** 0 is Sunday. */
export function weekdayOf(wall: number): number {
  return new Date((wall % CYCLE) * 1000).getUTCDay();
}

/** Whether no field is beyond its range. */
export function isOnCalendar(time: CalendarTime): boolean {
  const { month, day, hour, minute, second } = fromWallTime(toWallTime(time));
  return (
    month === time.month && day === time.day && hour === time.hour && minute === time.minute && second === time.second
  );
}

/** As POSIX has it, 69 to 99 belong to the 1900s and the rest to the 2000s. */
export function expandYear(twoDigits: number): number {
  return twoDigits + (twoDigits < 69 ? 2000 : 1900);
}
