// The names that a job gives its sets, and by which it knows them again.
import { invalid } from "../../format/error.js";
import { nearest } from "../../select/nearest.js";

/** What is the same in every run. */
export interface Constants {
  readonly job: string;
  readonly host: string;
}

const WEEKDAYS = ["sun", "mon", "tue", "wed", "thu", "fri", "sat"];
const MONTH = "(?:0[1-9]|1[0-2])";
const DAY = "(?:0[1-9]|[12]\\d|3[01])";

const two = (number: number): string => String(number).padStart(2, "0");

function dayOf(date: Date): string {
  return `${date.getFullYear()}-${two(date.getMonth() + 1)}-${two(date.getDate())}`;
}

/** What changes from run to run, in local time, and a pattern for all that it can be. */
const VARIABLES = new Map<string, { of: (date: Date) => string; pattern: string }>([
  ["date", { of: dayOf, pattern: `\\d{4}-${MONTH}-${DAY}` }],
  ["year", { of: (date) => `${date.getFullYear()}`, pattern: "\\d{4}" }],
  ["month", { of: (date) => two(date.getMonth() + 1), pattern: MONTH }],
  ["day", { of: (date) => two(date.getDate()), pattern: DAY }],
  ["weekday", { of: (date) => WEEKDAYS[date.getDay()] ?? "", pattern: `(?:${WEEKDAYS.join("|")})` }],
  [
    "time",
    { of: (date) => [date.getHours(), date.getMinutes(), date.getSeconds()].map(two).join(""), pattern: "\\d{6}" },
  ],
]);

const PLACEHOLDER = /\{([^{}]*)\}/g;

/** Puts in the constants, and checks that what is left are variables, if those are allowed. */
export function withConstants(template: string, constants: Constants, allowsVariables: boolean): string {
  const allowed = [...Object.keys(constants), ...(allowsVariables ? VARIABLES.keys() : [])];
  const refuse = (reason: string, nextStep: string): never => {
    throw invalid(reason, nextStep);
  };
  if (/[{}]/.test(template.replace(PLACEHOLDER, ""))) refuse("a brace has no partner", "Write it like {host}.");
  return template.replace(PLACEHOLDER, (whole, word: string) => {
    if (word === "job" || word === "host") return constants[word];
    if (allowed.includes(word)) return whole;
    if (VARIABLES.has(word)) refuse(`${whole} would change the folder from run to run`, "Put it in name.");
    const guess = nearest(word, allowed);
    return refuse(`there is no ${whole}`, guess ? `Did you mean {${guess}}?` : `There are {${allowed.join("}, {")}}.`);
  });
}

export function withVariables(template: string, date: Date): string {
  return template.replace(PLACEHOLDER, (whole, word: string) => VARIABLES.get(word)?.of(date) ?? whole);
}

/** While other sets build on the one that has a name, the next is "NAME~2", and so on. */
export function alternateName(stem: string, count: number): string {
  return count === 1 ? stem : `${stem}~${count}`;
}

/** Returns a function that gives, for any name that the template can make, that name without its "~2". */
export function stemFinder(template: string): (name: string) => string | undefined {
  const parts = template
    .split(PLACEHOLDER)
    .map((part, i) => (i % 2 === 1 ? VARIABLES.get(part)?.pattern : part.replace(/[$()*+.?[\\\]^|]/g, "\\$&")));
  const pattern = new RegExp(`^(${parts.join("")})(?:~[1-9]\\d*)?$`);
  return (name) => pattern.exec(name)?.[1];
}

/** Each is a name for the period that a time falls in. A week starts on Monday. */
export const PERIODS = {
  day: dayOf,
  week: (date) => dayOf(new Date(date.getFullYear(), date.getMonth(), date.getDate() - ((date.getDay() + 6) % 7))),
  month: (date) => `${date.getFullYear()}-${date.getMonth()}`,
  year: (date) => `${date.getFullYear()}`,
} as const satisfies Record<string, (date: Date) => string>;

export type Period = keyof typeof PERIODS;
