// --limit, which is the same in all three commands.
import type { ReadLimits } from "../archive/limits.js";
import type { OptionSpec } from "./option-table.js";

const NAMES: readonly (keyof ReadLimits)[] = [
  "extensionSize",
  "pathLength",
  "pathDepth",
  "sparseExtents",
  "filters",
  "window",
];

export const LIMIT_OPTION = {
  long: ["limit"],
  value: "NAME=N",
  help: `change what an archive may ask of its reader: ${NAMES.join(", ")}; N may end in K, M or G, or be none`,
} as const satisfies OptionSpec;

/** Reads such as "window=2G". `wrong` makes the error for a text that is none. */
export function parseLimit(text: string, wrong: (reason: string) => Error): ReadLimits {
  const [, word, value = ""] = /^([^=]*)=?(.*)$/s.exec(text) ?? [];
  const name = NAMES.find((each) => each === word);
  if (name === undefined) throw wrong(`--limit ${text}: the limits are ${NAMES.join(", ")}`);
  if (value === "none") return { [name]: Infinity };
  const [, digits, unit = ""] = /^(\d+)([KMG])?$/.exec(value.toUpperCase()) ?? [];
  const limit = Number(digits) * 1024 ** ["", "K", "M", "G"].indexOf(unit);
  if (!Number.isSafeInteger(limit))
    throw wrong(`--limit ${text}: write it like ${name}=100, ${name}=2G or ${name}=none`);
  return { [name]: limit };
}
