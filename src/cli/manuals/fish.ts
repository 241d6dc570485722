// Completion for fish: one rule for each option.
import type { OptionSpec } from "../option-table.js";
import { optionsOf, type Program } from "./programs.js";
import { offerFor } from "./values.js";

const ARGUMENTS = {
  files: "-F",
  folders: "-f -a '(__fish_complete_directories)'",
  commands: "-f -a '(__fish_complete_command)'",
  nothing: "-f",
} as const;

const quoted = (text: string): string => `'${text.replace(/['\\]/g, "\\$&")}'`;

function rule(option: OptionSpec): string {
  const { short, long = [], value, valueIsOptional, help } = option;
  const parts = [...(short ? [`-s ${quoted(short)}`] : []), ...long.map((name) => `-l ${name}`)];
  if (value !== undefined) {
    const offer = offerFor(option);
    if (!valueIsOptional) parts.push("-r");
    parts.push(typeof offer === "string" ? ARGUMENTS[offer] : `-f -a ${quoted(offer.join(" "))}`);
  }
  return [...parts, "-d", quoted(help)].join(" ");
}

export function fishCompletion(program: Program): string[] {
  const { name, commands } = program;
  const lead = `complete -c ${name}`;
  if (commands.length === 0) return optionsOf(program).map((option) => `${lead} ${rule(option)}`);
  // fish's own test would take a folder named "list" for the command.
  const within = (command: string): string => `${lead} -n ${quoted(`__${name}_command_is ${command}`)}`;
  return [
    `function __${name}_command_is`,
    "    set -l words (commandline -opc)",
    '    test "$words[2]" = "$argv[1]"',
    "end",
    ...optionsOf(program).map((option) => `${within("")} ${rule(option)}`),
    ...commands.flatMap((command) => [
      `${within("")} -f -a ${command.name} -d ${quoted(command.summary)}`,
      ...optionsOf(program, command).map((option) => `${within(command.name)} ${rule(option)}`),
    ]),
  ];
}
