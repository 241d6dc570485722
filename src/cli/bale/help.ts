import { formatOptionGroups, wrapText } from "../option-table.js";
import type { Command } from "./command.js";
import { COMMANDS } from "./commands.js";
import { GENERAL } from "./common-options.js";

const STATUSES = `Exit status:
  0  all done
  1  done, but a file changed while it was read, or differs from the disk
  2  something was not stored or restored, or is damaged, or the call was wrong
`;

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
    STATUSES,
  ].join("\n");
}

export function commandHelp({ name, usage, summary, description, groups, examples }: Command): string {
  const about = `${summary.charAt(0).toUpperCase()}${summary.slice(1)}. ${description}`;
  return [
    `Usage: bale ${name} ${usage}\n`,
    `${wrapText(about).join("\n")}\n`,
    formatOptionGroups([...groups, GENERAL]),
    formatExamples(examples),
    STATUSES,
  ].join("\n");
}
