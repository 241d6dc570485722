import type { OptionGroup } from "../option-table.js";
import type { Arguments } from "./arguments.js";
import type { Screen } from "./screen.js";

export interface Command {
  readonly name: string;
  /** What follows the name in a call. */
  readonly usage: string;
  /** One line, for the list of commands. */
  readonly summary: string;
  readonly description: string;
  readonly groups: readonly OptionGroup[];
  readonly examples: readonly (readonly [call: string, meaning: string])[];
  /** Returns what `--json` prints. Problems go to the screen, which works out the exit status from them. */
  run(args: Arguments, screen: Screen): Promise<object>;
}
