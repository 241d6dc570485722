import { SIZE_PRESETS } from "../../select/size.js";
import type { OptionSpec } from "../option-table.js";

/** What a shell offers for an option's value: some words, a kind of name, or nothing. */
export type Offer = readonly string[] | "files" | "folders" | "commands" | "nothing";

const BY_VALUE = new Map<string, Offer>([
  ["FILE", "files"],
  ["ARCHIVE", "files"],
  ["SET", "files"],
  ["RECIPIENT", "files"],
  ["DIR", "folders"],
  ["FOLDER", "folders"],
  ["COMMAND", "commands"],
  ["PROGRAM", "commands"],
]);

export function offerFor({ long, value = "", choices }: OptionSpec): Offer {
  if (long?.includes("max-size")) return Object.keys(SIZE_PRESETS);
  return choices ?? BY_VALUE.get(value.toUpperCase()) ?? "nothing";
}
