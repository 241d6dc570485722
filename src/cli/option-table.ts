// The shape that every command's option table shares, so that help, manuals and completions are made in one way.

export interface OptionSpec {
  /** Without the dashes. The first is the main spelling. */
  readonly long?: readonly string[];
  /** One letter. */
  readonly short?: string;
  /** The name of its value, such as "FILE", if it takes one. */
  readonly value?: string;
  readonly valueIsOptional?: boolean;
  /** The words that the value can be, if they are few. */
  readonly choices?: readonly string[];
  readonly help: string;
}

export interface OptionGroup<Spec extends OptionSpec = OptionSpec> {
  readonly title: string;
  readonly options: readonly Spec[];
}

const WIDTH = 80;
const HELP_COLUMN = 30;

/** An option's names, as they are typed. */
export function namesOf({ short, long = [] }: OptionSpec): string[] {
  return [...(short ? [`-${short}`] : []), ...long.map((name) => `--${name}`)];
}

/** Such as "-C, --directory=DIR". */
export function spellOption(option: OptionSpec): string {
  const { long = [], value, valueIsOptional } = option;
  const names = namesOf(option).join(", ");
  if (value === undefined) return names;
  if (long.length === 0) return `${names} ${value}`;
  return valueIsOptional ? `${names}[=${value}]` : `${names}=${value}`;
}

export function wrapText(text: string, width = WIDTH): string[] {
  const lines: string[] = [];
  let line = "";
  for (const word of text.split(" ")) {
    const fits = line === "" || line.length + 1 + word.length <= width;
    if (!fits) lines.push(line);
    line = fits && line !== "" ? `${line} ${word}` : word;
  }
  return [...lines, line];
}

function formatOption(option: OptionSpec): string {
  const spelling = (option.short ? "  " : "      ") + spellOption(option);
  const indent = `\n${" ".repeat(HELP_COLUMN)}`;
  const lead = spelling.length < HELP_COLUMN - 1 ? spelling.padEnd(HELP_COLUMN) : spelling + indent;
  return `${lead}${wrapText(option.help, WIDTH - HELP_COLUMN).join(indent)}\n`;
}

/** The options as `--help` shows them. */
export function formatOptionGroups(groups: readonly OptionGroup[]): string {
  return groups.map(({ title, options }) => `${title}:\n${options.map(formatOption).join("")}`).join("\n");
}
