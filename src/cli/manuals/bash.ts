// Completion for bash. It needs nothing from the bash-completion package.
import { namesOf, type OptionSpec } from "../option-table.js";
import { optionsOf, type Program } from "./programs.js";
import { type Offer, offerFor } from "./values.js";

const reply = (what: string): string => `mapfile -t COMPREPLY < <(compgen ${what} -- "$word")`;
const words = (all: readonly string[]): string => reply(`-W '${all.join(" ")}'`);

/** Names of files are left to readline, which knows how to quote them. */
function answer(offer: Offer): string {
  if (typeof offer !== "string") return words(offer);
  return { files: "compopt -o default", folders: "compopt -o dirnames", commands: reply("-c"), nothing: ":" }[offer];
}

/** What `$before` is when the option's value is being typed. A letter may end a row of others. */
function patterns({ short, long = [], valueIsOptional }: OptionSpec): string {
  const attached = long.map((name) => `--${name}=`);
  const apart = [...(short ? [`-${short}`, `-[!-]*${short}`] : []), ...long.map((name) => `--${name}`)];
  return [...attached, ...(valueIsOptional ? [] : apart)].join("|");
}

function complete(options: readonly OptionSpec[], operand: Offer): string[] {
  const valued = options.filter(({ value }) => value !== undefined);
  return [
    "case $before in",
    ...valued.map((option) => `  ${patterns(option)}) ${answer(offerFor(option))} ;;`),
    `  *) if [[ $word == -* ]]; then ${words(options.flatMap(namesOf))}; else ${answer(operand)}; fi ;;`,
    "esac",
  ];
}

const indented = (lines: readonly string[]): string[] => lines.map((line) => `  ${line}`);

function byCommand(program: Program): string[] {
  const names = program.commands.map(({ name }) => name);
  return [
    "case $COMP_CWORD:${COMP_WORDS[1]} in",
    "1:*)",
    ...indented([...complete(optionsOf(program), names), ";;"]),
    ...program.commands.flatMap((command) => [
      `*:${command.name})`,
      ...indented([...complete(optionsOf(program, command), "files"), ";;"]),
    ]),
    "esac",
  ];
}

export function bashCompletion(program: Program): string[] {
  const name = `_${program.name.replace("-", "_")}`;
  return [
    `${name}() {`,
    "  local word=$2 before=$3",
    '  # bash makes a word of the "=" in --option=value.',
    "  if [[ ${COMP_WORDS[COMP_CWORD]} == = ]]; then before=${COMP_WORDS[COMP_CWORD - 1]}=",
    "  elif [[ ${COMP_WORDS[COMP_CWORD - 1]} == = ]]; then before=${COMP_WORDS[COMP_CWORD - 2]}=",
    "  fi",
    ...indented(program.commands.length > 0 ? byCommand(program) : complete(optionsOf(program), "files")),
    "}",
    `complete -F ${name} ${program.name}`,
  ];
}
