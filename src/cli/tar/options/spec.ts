import type { OptionGroup, OptionSpec } from "../../option-table.js";
import type { NameContext } from "../operands.js";
import type { Settings } from "../settings.js";

/** An option has `set` if it holds for the whole command, and `place` if it holds for the names after it. */
export interface TarOption extends OptionSpec {
  /** `value` is "" unless one is given. */
  readonly set?: (settings: Settings, value: string, isGiven: boolean) => void;
  readonly place?: (context: NameContext, value: string) => void;
  /** For the two that bring names: one, or a file of them. */
  readonly names?: "one" | "list";
}

export type TarOptionGroup = OptionGroup<TarOption>;

/** Reads a spelling such as "-F --info-script --new-volume-script=COMMAND" or "--backup[=METHOD]". */
function spell(spelling: string): Omit<OptionSpec, "help"> {
  const [, names = "", bracket, value] = /^(.*?)(?:(\[)?=([^\]]+)\]?)?$/.exec(spelling) ?? [];
  const words = names.split(" ");
  return {
    short: words.find((word) => !word.startsWith("--"))?.slice(1),
    long: words.filter((word) => word.startsWith("--")).map((word) => word.slice(2)),
    value,
    valueIsOptional: bracket !== undefined,
  };
}

type Action<Target, Handler> = Partial<Target> | Handler;

function toHandler<Target extends object, Handler>(
  action: Action<Target, Handler>,
): Handler | ((target: Target) => void) {
  return typeof action === "function" ? action : (target: Target) => void Object.assign(target, action);
}

/** An option for the whole command. `action` is a function, or the settings that it makes. */
export function option(
  spelling: string,
  help: string,
  action: Action<Settings, NonNullable<TarOption["set"]>>,
  choices?: readonly string[],
): TarOption {
  return { ...spell(spelling), help, choices, set: toHandler(action) };
}

/** An option for the names that follow it. */
export function positional(
  spelling: string,
  help: string,
  action: Action<NameContext, NonNullable<TarOption["place"]>>,
): TarOption {
  return { ...spell(spelling), help, place: toHandler(action) };
}

export function naming(spelling: string, help: string, names: "one" | "list"): TarOption {
  return { ...spell(spelling), help, names };
}
