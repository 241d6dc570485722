// A time is a bigint of nanoseconds since 1970, negative before it.

export const SECOND = 1_000_000_000n;
const MILLISECOND = 1_000_000n;

/** The nanoseconds past the whole second: never negative, as in a `timespec`. */
export function nanosecondsOf(time: bigint): bigint {
  const rest = time % SECOND;
  return rest < 0n ? rest + SECOND : rest;
}

/** Whole seconds, rounded down. */
export function secondsOf(time: bigint): bigint {
  return (time - nanosecondsOf(time)) / SECOND;
}

export function timeFromDate(date: Date): bigint {
  return BigInt(date.getTime()) * MILLISECOND;
}

/** Arithmetic on a bigint is slow, and neighbours in an archive often have the same time. */
function rememberingLast<From, To>(convert: (value: From) => To): (value: From) => To {
  let last: { from: From; to: To } | undefined;
  return (from) => (last !== undefined && last.from === from ? last : (last = { from, to: convert(from) })).to;
}

export const timeFromSeconds = rememberingLast((seconds: number) => BigInt(seconds) * SECOND);

const millisecondsOf = rememberingLast((time: bigint) =>
  Number((time < 0n ? time - MILLISECOND + 1n : time) / MILLISECOND),
);

export function dateFromTime(time: bigint): Date {
  return new Date(millisecondsOf(time));
}

/** Decimal seconds, as pax records hold them: "-1.25" is a second and a quarter before 1970. */
export function formatSeconds(time: bigint): string {
  if (time < 0n) return `-${formatSeconds(-time)}`;
  const whole = (time / SECOND).toString();
  const rest = time % SECOND;
  return rest === 0n ? whole : `${whole}.${rest.toString().padStart(9, "0").replace(/0+$/, "")}`;
}

/** The reverse of {@link formatSeconds}; digits beyond nanoseconds are dropped. */
export function parseSeconds(text: string): bigint | undefined {
  const match = /^(-?)(\d{1,19})(?:\.(\d*))?$/.exec(text);
  if (!match) return undefined;
  const [, sign, whole = "", fraction = ""] = match;
  const time = BigInt(whole + fraction.slice(0, 9).padEnd(9, "0"));
  return sign ? -time : time;
}
