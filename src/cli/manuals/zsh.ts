// Completion for zsh, as specifications for `_arguments`.
import { namesOf, type OptionSpec } from "../option-table.js";
import { optionsOf, type Program } from "./programs.js";
import { offerFor } from "./values.js";

const ACTIONS = { files: "_files", folders: "_files -/", commands: "_command_names -e", nothing: " " } as const;

const quoted = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;

function specifications(option: OptionSpec): string[] {
  const { value, valueIsOptional, help } = option;
  const offer = offerFor(option);
  const action = typeof offer === "string" ? ACTIONS[offer] : `(${offer.join(" ")})`;
  const argument = value === undefined ? "" : `${valueIsOptional ? "::" : ":"}${value}:${action}`;
  return namesOf(option).map((name) => {
    const joint = value === undefined ? "" : !name.startsWith("--") ? "+" : valueIsOptional ? "=-" : "=";
    // With "*", an option is offered again after it was given.
    return quoted(`*${name}${joint}[${help.replace(/[[\]\\:]/g, "\\$&")}]${argument}`);
  });
}

function callArguments(options: readonly OptionSpec[], operands: string, indent = ""): string[] {
  const lines = options.flatMap(specifications).map((each) => `${indent}  ${each} \\`);
  return [`${indent}_arguments -s -S \\`, ...lines, `${indent}  ${quoted(operands)}`];
}

const FILES = "*:file:_files";

function byCommand(program: Program): string[] {
  const described = program.commands.map(({ name, summary }) => `  ${quoted(`${name}:${summary}`)}`);
  return [
    "local -a subcommands=(",
    ...described,
    ")",
    "if (( CURRENT == 2 )); then",
    ...callArguments(optionsOf(program), ":command:{_describe command subcommands}", "  "),
    "  return",
    "fi",
    "shift words",
    "(( CURRENT-- ))",
    "case $words[1] in",
    ...program.commands.flatMap((command) => [
      `${command.name})`,
      ...callArguments(optionsOf(program, command), FILES, "  "),
      "  ;;",
    ]),
    "esac",
  ];
}

export function zshCompletion(program: Program): string[] {
  const body = program.commands.length > 0 ? byCommand(program) : callArguments(optionsOf(program), FILES);
  return [`#compdef ${program.name}`, "", ...body];
}
