import { formatOptionGroups, wrapText } from "../option-table.js";
import type { Command } from "./command.js";
import { COMMANDS } from "./commands.js";
import { GENERAL } from "./common-options.js";

export const STATUSES = [
  ["0", "all done"],
  ["1", "done, but a file changed while it was read, or differs from the disk"],
  ["2", "something was not stored or restored, or is damaged, or the call was wrong"],
] as const;

const STATUS_HELP = `Exit status:\n${STATUSES.map(([status, meaning]) => `  ${status}  ${meaning}\n`).join("")}`;

function formatExamples(examples: Command["examples"]): string {
  return `Examples:\n${examples.map(([call, meaning]) => `  # ${meaning}\n  ${call}\n`).join("")}`;
}

export function generalHelp(): string {
  const commands = COMMANDS.map(({ name, summary }) => `  ${name.padEnd(9)}${summary}\n`).join("");
  return [
    "Usage: bale COMMAND [ARGUMENT]...\n",
    "Packs folders into volumes that never exceed a size, each an ordinary tar file\nthat restores by itself.\n",
    `Commands:\n${commands}`,
    formatExamples(COMMANDS.slice(0, 4).flatMap(({ examples }) => examples.slice(0, 1))),
    "bale COMMAND --help shows a command's options; bale --version, the version.\n",
    STATUS_HELP,
  ].join("\n");
}

export function aboutCommand({ summary, description }: Command): string {
  return `${summary.charAt(0).toUpperCase()}${summary.slice(1)}. ${description}`;
}

export function commandHelp(command: Command): string {
  const { name, usage, groups, examples } = command;
  return [
    `Usage: bale ${name} ${usage}\n`,
    `${wrapText(aboutCommand(command)).join("\n")}\n`,
    formatOptionGroups([...groups, GENERAL]),
    formatExamples(examples),
    STATUS_HELP,
  ].join("\n");
}
