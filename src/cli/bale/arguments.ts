import { parseArgs, type ParseArgsConfig } from "node:util";
import { type ArchiveError, invalid } from "../../format/error.js";
import { withHome } from "../../os/home.js";
import { nearest } from "../../select/nearest.js";
import type { OptionSpec } from "../option-table.js";

const PATH_VALUES = ["SET", "FILE", "DIR", "FOLDER", "RECIPIENT"];

interface Given {
  readonly name: string;
  readonly value: string;
}

/** A command line, read by a command's option table. Options go by their main long names. */
export class Arguments {
  readonly operands: string[] = [];
  /** In the order that they were typed. */
  readonly given: Given[] = [];

  constructor(
    private readonly command: string,
    private readonly table: readonly OptionSpec[],
    args: string[],
  ) {
    const options: NonNullable<ParseArgsConfig["options"]> = {};
    for (const { long = [], short, value } of table) {
      for (const name of long) options[name] = { type: value ? "string" : "boolean", ...(short && { short }) };
    }
    for (const token of parseArgs({ args, options, strict: false, tokens: true }).tokens) {
      if (token.kind === "positional") this.operands.push(token.value);
      if (token.kind === "option")
        this.given.push(this.check(token.name, token.rawName, token.value, token.inlineValue));
    }
  }

  has(name: string): boolean {
    return this.given.some((each) => each.name === name);
  }

  all(name: string): string[] {
    return this.given.filter((each) => each.name === name).map((each) => each.value);
  }

  /** The last, if it was given more than once. */
  text(name: string): string | undefined {
    return this.all(name).at(-1);
  }

  required(name: string): string {
    const value = this.text(name);
    if (value === undefined) throw this.wrong(`--${name} ${this.find(name)?.value ?? ""} is missing`);
    return value;
  }

  number(name: string): number | undefined {
    const text = this.text(name);
    if (text !== undefined && !/^-?\d{1,9}$/.test(text))
      throw this.wrong(`--${name} takes a whole number, not "${text}"`);
    return text === undefined ? undefined : Number(text);
  }

  /** The operand at `position`, which must be there. */
  operand(position: number, what: string): string {
    const operand = this.operands[position];
    if (operand === undefined) throw this.wrong(`${what} is missing`);
    return operand;
  }

  refuseOperandsAfter(count: number): void {
    if (this.operands.length > count) throw this.wrong(`"${this.operands[count] ?? ""}" is one argument too many`);
  }

  wrong(reason: string, nextStep = `See bale ${this.command} --help.`): ArchiveError {
    return invalid(reason, nextStep);
  }

  private find(name: string): OptionSpec | undefined {
    return this.table.find(({ long }) => long?.includes(name));
  }

  private check(name: string, typed: string, value: string | undefined, isInline: boolean | undefined): Given {
    const spec = this.find(name);
    if (!spec) {
      const guess = nearest(
        name,
        this.table.flatMap(({ long = [] }) => long),
      );
      throw this.wrong(`bale ${this.command} has no option ${typed}`, guess && `Did you mean --${guess}?`);
    }
    if (!spec.value && value !== undefined) throw this.wrong(`${typed} takes no value`);
    if (spec.value && (value === undefined || (!isInline && value.startsWith("--")))) {
      throw this.wrong(`${typed} needs a value: ${spec.value}`);
    }
    if (spec.choices && !spec.choices.includes(value ?? "")) {
      throw this.wrong(`${typed} takes ${spec.choices.join(", ")}, not "${value ?? ""}"`);
    }
    // A shell expands the "~" in --to ~/sets, and leaves the one in --to=~/sets.
    const isUnexpanded = isInline && PATH_VALUES.includes(spec.value ?? "");
    return { name: spec.long?.[0] ?? name, value: isUnexpanded ? withHome(value ?? "") : (value ?? "") };
  }
}
