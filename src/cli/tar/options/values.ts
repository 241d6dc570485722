// The values of options. A wrong one is refused in GNU tar's words, and with its status.
import { readFileSync } from "node:fs";
import { ArchiveError } from "../../../format/error.js";
import { decodeName } from "../../../format/names.js";
import { PaxOptions, PROTECTED_KEYWORDS } from "../../../format/tar/pax-options.js";
import { formatSeconds, parseSeconds, secondsOf, timeFromDate } from "../../../format/time.js";
import { describeError } from "../../../os/errors.js";
import { system } from "../../../os/index.js";
import { systemPath } from "../../../os/paths.js";
import { CURRENT_DIRECTORY } from "../../../os/system.js";
import { parseDate } from "../../../select/date/parse-date.js";
import { Glob } from "../../../select/glob.js";
import { parseOwnerMap } from "../../../select/owner-map.js";
import { Fatal, UsageError } from "../errors.js";
import { quoteWord } from "../locale.js";
import type { Owner, Settings } from "../settings.js";

const LARGEST_ID = 2 ** 32 - 1;
const EARLIEST_TIME = -(2n ** 63n) * 1_000_000_000n;

/** The choice that `text` is, or is the start of. */
export function choose<Choice extends string>(option: string, text: string, choices: readonly Choice[]): Choice {
  const matches = choices.filter((choice) => choice.startsWith(text));
  const chosen = matches.find((choice) => choice === text) ?? (matches.length === 1 ? matches[0] : undefined);
  if (chosen !== undefined) return chosen;
  const fault = `${matches.length > 1 ? "ambiguous" : "invalid"} argument ${quoteWord(text)} for ${quoteWord(option)}`;
  const valid = choices.map((choice) => `\n  - ${quoteWord(choice)}`).join("");
  throw new UsageError(`${fault}\nValid arguments are:${valid}`, 2, false);
}

export function toCount(text: string): number | undefined {
  return /^\s*\+?\d+$/.test(text) && Number.isSafeInteger(Number(text)) ? Number(text) : undefined;
}

export function refuse(message: string): never {
  throw new UsageError(message);
}

export function fail(message: string): never {
  throw new Fatal(message);
}

const UNITS = new Map([
  ["b", 512],
  ["c", 1],
  ["w", 2],
  ...["BKk", "Mm", "Gg", "Tt", "P"].flatMap((letters, i) =>
    Array.from(letters, (each) => [each, 1024 ** (i + 1)] as const),
  ),
]);

/** A number of `unit`s, unless a letter after it names another unit. */
export function toSize(text: string, unit: number): number | undefined {
  const [, digits, letter] = /^\s*\+?(\d+)?([a-zA-Z])?$/.exec(text) ?? [];
  const size = Number(digits ?? (letter && 1)) * (letter === undefined ? unit : (UNITS.get(letter) ?? NaN));
  return Number.isSafeInteger(size) ? size : undefined;
}

const SIGNALS = ["SIGUSR1", "SIGUSR2", "SIGHUP", "SIGINT", "SIGQUIT"] as const;

export function toSignal(text: string): NodeJS.Signals {
  return SIGNALS.find((name) => name === text || name === `SIG${text}`) ?? fail(`Unknown signal name: ${text}`);
}

/** A date, or the time of a file whose name starts with "/" or ".". */
export function toTime(settings: Settings, option: string, text: string): bigint {
  if (/^[/.]/.test(text)) {
    try {
      return system().stat(CURRENT_DIRECTORY, text, true).mtime;
    } catch (cause) {
      settings.remarks.push(`${text}: Cannot stat: ${describeError(cause)}`);
      return refuse("Date sample file not found");
    }
  }
  const time = parseDate(text, timeFromDate(new Date()), process.env.TZ);
  if (time !== undefined) settings.datesRead.unshift({ option, text, time });
  else settings.remarks.push(`Substituting -9223372036854775807 for unknown date format ${quoteWord(text)}`);
  return time ?? EARLIEST_TIME;
}

/** `NAME`, `ID` or `NAME:ID`. What is missing is looked up if it can be. */
export function toOwner(text: string, idOf: (name: string) => number | undefined): Owner {
  const [, name, digits] = /^([^:]*):(.*)$/s.exec(text) ?? [];
  if (digits === undefined) {
    const id = /^\d+$/.test(text) ? Number(text) : undefined;
    if (id !== undefined && id > LARGEST_ID) fail(`${text}: Invalid owner or group ID`);
    return id === undefined ? { name: text, id: idOf(text) } : { name: undefined, id };
  }
  const id = toCount(digits);
  if (id === undefined || id > LARGEST_ID) fail(`${digits}: Invalid owner or group ID`);
  return { name: name === "" ? undefined : name, id };
}

export function readText(path: string): string {
  return decodeName(readFileSync(path === "-" ? 0 : systemPath(path)));
}

export function toOwnerMap(fileName: string, kind: "UID" | "GID"): Map<number, Owner> {
  const { accounts } = system();
  const idOf = (name: string): number | undefined => (kind === "UID" ? accounts.userId(name) : accounts.groupId(name));
  let text: string;
  try {
    text = readText(fileName);
  } catch (cause) {
    return fail(`${fileName}: Cannot open: ${describeError(cause)}`);
  }
  const { owners, problems } = parseOwnerMap(text, { fileName, kind, idOf });
  if (problems.length > 0) throw new Fatal(...problems, "errors reading map file");
  return owners;
}

export function addTransform(settings: Settings, script: string): void {
  try {
    settings.transform.add(script);
  } catch (error) {
    throw error instanceof ArchiveError ? new UsageError(error.reason) : error;
  }
}

/** A test for whole texts that are not paths, such as labels and keywords. */
export function wildcard(pattern: string): (text: string) => boolean {
  const glob = new Glob(pattern, {
    anchored: true,
    ignoreCase: false,
    wildcardsMatchSlash: true,
    leadingDirectory: false,
  });
  return (text) => glob.test(text);
}

export function addPaxOptions(settings: Settings, list: string): void {
  const pax = (settings.pax ??= new PaxOptions());
  // A date in braces stands for its seconds, and may have commas in it.
  const expanded = list.replace(
    /=\s*\{([^}]*)\}/g,
    (_, date: string) => `=${formatSeconds(toTime(settings, "--pax-option", date))}`,
  );
  // GNU tar writes the records in the reverse of the order that they are given in.
  for (const item of expanded.split(",").reverse()) {
    if (item !== "") addPaxOption(pax, item);
  }
}

function addPaxOption(pax: PaxOptions, item: string): void {
  const [, key, colon, value = ""] = /^([^=]*?)\s*(:?)=\s*(.*)$/s.exec(item) ?? [];
  if (key === undefined) refuse(`Keyword ${item} is unknown or not yet implemented`);
  if (key === "") refuse("Malformed pax option: it has no keyword");
  if (key === "delete") {
    const matches = wildcard(value);
    if (PROTECTED_KEYWORDS.some(matches)) refuse(`Pattern ${quoteWord(value)} cannot be used`);
    pax.delete(matches);
  } else if (key === "exthdr.name") pax.headerName = value;
  else if (key === "globexthdr.name") pax.globalHeaderName = value;
  else if (key === "exthdr.mtime") pax.headerTime = toSeconds(value);
  else if (key === "globexthdr.mtime") pax.globalHeaderTime = toSeconds(value);
  else if (PROTECTED_KEYWORDS.includes(key)) refuse(`Keyword ${key} cannot be overridden`);
  else if (colon) pax.override(key, value);
  else pax.setDefault(key, value);
}

function toSeconds(text: string): number {
  return Number(secondsOf(parseSeconds(text) ?? refuse(`Time stamp is out of allowed range: ${text}`)));
}
