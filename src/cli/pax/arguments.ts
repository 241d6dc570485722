import { parseArgs } from "node:util";
import { formatOptionGroups, wrapText } from "../option-table.js";
import { OPTION_GROUPS, type PaxOption } from "./options.js";
import { type Mode, Settings } from "./settings.js";
import { wrongUsage } from "./values.js";

const OPTIONS = new Map(
  OPTION_GROUPS.flatMap((group) => group.options).map((option) => [option.short ?? option.long?.[0] ?? "", option]),
);

const FORMS: Readonly<Record<Mode, { lead: string; operands: string }>> = {
  list: { lead: "", operands: "[pattern...]" },
  read: { lead: " -r", operands: "[pattern...]" },
  write: { lead: " -w", operands: "[file...]" },
  copy: { lead: " -rw", operands: "[file...] directory" },
};

/** Options may follow operands, up to a "--". Throws `BALE_INVALID_ARGUMENT`. */
export function parseArguments(args: string[]): Settings {
  const settings = new Settings();
  const given = new Set<PaxOption>();
  const options = Object.fromEntries(
    [...OPTIONS].map(([name, { value }]) => [name, { type: value ? "string" : "boolean" } as const]),
  );
  for (const token of parseArgs({ args, options, strict: false, tokens: true }).tokens) {
    if (token.kind === "positional") settings.operands.push(token.value);
    if (token.kind !== "option") continue;
    const option = OPTIONS.get(token.name);
    if (!option || (option.short && token.rawName.startsWith("--")))
      throw wrongUsage(`Invalid option ${token.rawName}`);
    if (option.value && token.value === undefined) throw wrongUsage(`The option ${token.rawName} needs a value`);
    option.apply(settings, token.value ?? "");
    given.add(option);
  }
  if (!settings.query) checkCombination(settings, [...given]);
  return settings;
}

function checkCombination(settings: Settings, given: readonly PaxOption[]): void {
  const { mode, operands } = settings;
  const misplaced = given
    .filter((option) => !option.modes.includes(mode))
    .map(({ short, long = [] }) => (short ? `-${short}` : `--${long.join()}`));
  if (mode === "write" && !settings.appends && Object.keys(settings.limits).length > 0) misplaced.push("--limit");
  if (misplaced.length > 0) throw wrongUsage(`Invalid combination of options: ${misplaced.join(" ")} in ${mode} mode`);
  if (settings.appends && settings.filter) throw wrongUsage("Cannot compress while appending");
  if (mode === "copy" && operands.length === 0) throw wrongUsage("Destination directory was not supplied");
  if (!settings.writes && operands.includes("")) throw wrongUsage("Empty pattern string");
  settings.keywords.settle(mode);
}

function synopsis(mode: Mode): string {
  const usable = [...OPTIONS.values()].filter(
    ({ short = "r", modes }) => !"rw".includes(short) && modes.includes(mode),
  );
  const flags = usable.flatMap(({ short, value }) => (value ? [] : [short])).sort();
  // Joined by a character at which lines are not broken.
  const valued = usable.flatMap(({ short = "", value }) => (value ? [`[-${short}_${value}]`] : [])).sort();
  const { lead, operands } = FORMS[mode];
  const lines = wrapText(`bale-pax${lead} [-${flags.join("")}] ${valued.join(" ")} ${operands}`, 72);
  return `  ${lines.join("\n      ").replaceAll("_", " ")}\n`;
}

export function helpText(): string {
  const forms = (Object.keys(FORMS) as Mode[]).map(synopsis).join("");
  const note = "Without file operands, names are read from standard input.";
  return `Usage:\n${forms}\n${note}\n\n${formatOptionGroups(OPTION_GROUPS)}`;
}
