import fc from "fast-check";
import { expect, onTestFinished, test, vi } from "vitest";
import { formatSeconds, SECOND } from "../../src/format/time.js";
import { parseDate } from "../../src/select/date/parse-date.js";
import { parseTimeRange } from "../../src/select/date/time-range.js";
import { need, run } from "../support/programs.js";

const at = (iso) => BigInt(Date.parse(iso)) * 1_000_000n;
/** A Wednesday, in winter. */
const NOW = at("2021-01-20T15:30:45.5Z");

test.for([
  ["", "2021-01-20T05:00:00Z"],
  ["now", "2021-01-20T15:30:45.5Z"],
  ["yesterday", "2021-01-19T15:30:45.5Z"],
  ["1 week 2 hours ago", "2021-01-27T13:30:45.5Z"],
  ["-1.25 seconds", "2021-01-20T15:30:44.25Z"],
  ["6 months ago", "2020-07-20T15:30:45.5Z"],
  ["10:00 6 months ago", "2020-07-20T14:00:00Z"],
  ["wednesday", "2021-01-20T05:00:00Z"],
  ["next wed", "2021-01-27T05:00:00Z"],
  ["next friday 9pm", "2021-01-23T02:00:00Z"],
  ["last friday", "2021-01-15T05:00:00Z"],
  ["third monday", "2021-02-08T05:00:00Z"],
  ["March 4", "2021-03-04T05:00:00Z"],
  ["2009-11-01 01:30", "2009-11-01T05:30:00Z"],
  ["1230", "2021-01-20T17:30:00Z"],
  ['TZ="Asia/Tokyo" 00:00', "2021-01-20T15:00:00Z"],
])("%j in New York", ([text, iso]) => expect(parseDate(text, NOW, "America/New_York")).toBe(at(iso)));

test("without TZ, local time is the process's", () => {
  vi.stubEnv("TZ", "Asia/Shanghai");
  onTestFinished(() => vi.unstubAllEnvs());
  expect(parseDate("2020-07-01 08:00", NOW)).toBe(at("2020-07-01T00:00Z"));
  expect(parseDate("Wed Jul  1 08:00:00 CST 2020", NOW)).toBe(at("2020-07-01T00:00Z"));
});

/** Maps each text to what date(1) makes of it, in seconds, or to undefined. */
function askDate(texts, TZ) {
  const input = texts.map((text) => `${text}\n@1\n`).join("");
  const { stdout } = run("date", ["-f", "-", "+%s %N"], { input, env: { TZ } });
  const answers = stdout.split(/^1 0{9}\n/m).map((line) => line.trim().split(" "));
  return texts.map((text, i) => {
    const [seconds, nanoseconds] = answers[i];
    return [text, nanoseconds && formatSeconds(BigInt(seconds) * SECOND + BigInt(nanoseconds))];
  });
}

function askBale(texts, TZ) {
  return texts.map((text) => {
    const time = parseDate(text, NOW, TZ);
    return [text, time === undefined ? undefined : formatSeconds(time)];
  });
}

const SPELLINGS =
  `@1234567890|@-1.5|@ 1,5|@-1.0000000001|@1 day|@|2012-03-04|2012-03-04T05:06:07.123456789Z|2012-03-04T05+02
  |2012-03-04T05|4 March 2012|Mar 4, 2012 5:06pm|03/04/2012|2012/3/4|3/4/69|3/4/68|3/4/068|20120304|120304 0506|17-JUN-1992
  |JUN-17-1992|24sep72|Sun, 04 Mar 2012 05:06:07 GMT|Sun Mar  4 05:06:07 UTC 2012|2012-02-30|2012-02-29 12 a.m.|1800-01-01
  |2012-03-04 13pm|2012-03-04 24:00|2012-03-04 1:2:60|2012-03-04 12:00 +2401|2012-03-04 12:00 -00:30|(a (b)) 2012-03-04 (c
  |2021-03-14 02:30|2021-03-28 02:30|2021-03-13 02:30 1 day|2012-01-31 +1 month|2012-03-04 12:00 +1 day|4 March 12:00
  |2012-03-04 u.t.c.|2012-03-04 MET DST|2012-03-04 UTC+3|2012-03-04 UTC +3 days|20120304 +3 days|TZ="UTC+3" 2012-03-04
  |TZ="Europe/Paris" 2012-07-04|2012-03-04 2012-03-05|2012-03-04 1.5 hours|bogus|2012-03-04 é|99999999999999999999 days`
    .split("|")
    .map((text) => text.trim());

const ITEMS =
  `12:30|1:02:03.5|7pm|11:59 am|0930|5|+0530|-8|+01:30|UTC|JST|WEST|Z|T|M|DST|monday|Fri,|next|last|this|third|3
  |-2|+14|day|weeks|month|year|hour|min|sec|fortnight|ago|hence|tomorrow|now|1.5|,|-|(x)`.split("|");
const dates = fc.constantFrom("2012-03-04", "12/31/1999", "July 4, 2020", "2 nov 09", "20240229", "2031-10-27");
const items = fc
  .array(fc.noBias(fc.constantFrom(...ITEMS)), { maxLength: 3 })
  .map((list) => list.join(" ").replace("\n", ""));
// An item can swallow a part of the date, and date(1) then fills the gap from its own clock.
const RANDOM = fc
  .sample(fc.tuple(items, dates, items), { seed: 8, numRuns: 1500 })
  .map((parts) => parts.join(" "))
  .filter((text) => parseDate(text, NOW, "UTC") === parseDate(text, 0n, "UTC"));

test.for([
  "UTC",
  "America/New_York",
  ":Europe/Berlin",
  "Australia/Lord_Howe",
  "EST5",
  "UTC+3",
  "<+0545>-5:45",
  "CET-1CEST,M3.5.0,M10.5.0/3",
  "AAA-10BBB,J280,90/1:30",
  "Nowhere/Land",
  "PST",
])("reads dates as date(1) does in %s", (TZ, context) => {
  need(context, "date");
  // The C library knows no summer time before 1970 in a zone that is given by rules.
  const texts = [...SPELLINGS, ...RANDOM].filter((text) => !TZ.includes(",") || !text.startsWith("1800"));
  const expected = askDate(texts, TZ);
  const differences = askBale(texts, TZ).flatMap(([text, time], i) =>
    time === expected[i][1] ? [] : [`${text}: ${time}, not ${expected[i][1]}`],
  );
  expect(differences).toEqual([]);
});

test("any text gives a time or nothing", () => {
  const unit = fc.constantFrom(
    ...ITEMS,
    " ",
    "9999999999",
    "999999999999999999",
    "/",
    ":",
    "@",
    "(",
    'TZ="',
    '"',
    "jan",
  );
  const property = fc.property(fc.string({ unit }), fc.constantFrom("Europe/Paris", "AAA3BBB", undefined), (text, tz) =>
    ["bigint", "undefined"].includes(typeof parseDate(text, NOW, tz)),
  );
  fc.assert(property, { seed: 9, numRuns: 2000 });
});

test.for([
  ["1001010000", "2010-01-01T00:00:00Z", "2009-12-31T23:59:59.9Z"],
  [",9912312359.30", "1999-12-31T23:59:30.9Z", "1999-12-31T23:59:31Z"],
  ["196001010000,196001010000", "1960-01-01T00:00:00Z", "1960-01-01T00:00:01Z"],
  ["1234", "2021-01-20T12:34:00Z", "2021-01-20T12:33:59Z"],
  ["10.05/m", "2021-01-20T15:10:05Z", "2021-01-20T15:10:04Z"],
])("the range %s", ([text, inside, outside]) => {
  const range = parseTimeRange(text, NOW, "UTC");
  expect([range.includes(at(inside)), range.includes(at(outside), at(inside))]).toEqual([true, false]);
});

test("a range looks at the times that its flags name", () => {
  const verdicts = (flags) => {
    const range = parseTimeRange(`1234/${flags}`, NOW, "UTC");
    return [range.usesChangeTime, range.includes(NOW, 0n), range.includes(0n, NOW)];
  };
  expect(["m", "c", "cm"].map(verdicts)).toEqual([
    [false, true, false],
    [true, false, true],
    [true, true, true],
  ]);
});

test.for(["", "x", "123", "60", "2400", "320000", "13010000", "10.60", "10/x", "1,2,3", "1300,1200"])(
  "refuses the range %j",
  (text) => {
    expect(() => parseTimeRange(text, NOW, "UTC")).toThrow(expect.objectContaining({ code: "BALE_INVALID_ARGUMENT" }));
  },
);
