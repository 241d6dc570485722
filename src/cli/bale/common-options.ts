// The options that several commands have, and how they become the library's.
import { existsSync } from "node:fs";
import type { ReadLimits } from "../../archive/limits.js";
import type { FrameCompression } from "../../filter/frame-codec.js";
import { SIZE_PRESETS } from "../../select/size.js";
import type { ReadOptions } from "../../set/read/reading.js";
import { volumeCommand } from "../../set/write/hook.js";
import type { Destination, WriteOptions } from "../../set/write/options.js";
import { LIMIT_OPTION, parseLimit } from "../limit-option.js";
import type { OptionGroup, OptionSpec } from "../option-table.js";
import type { Arguments } from "./arguments.js";
import { keyOptions, KEYS, keysIn } from "./key-options.js";
import type { Screen } from "./screen.js";

export const GENERAL: OptionGroup = {
  title: "General",
  options: [
    { long: ["json"], help: "print the result as one JSON object" },
    { long: ["quiet"], short: "q", help: "print no progress, summary or notes" },
    { long: ["threads"], value: "N", help: "work on at most N frames at once; the default is one for each core" },
    { long: ["help"], short: "h", help: "show this help" },
  ],
};

export const WRITING: OptionGroup = {
  title: "The set",
  options: [
    { long: ["to"], value: "SET", help: "the set's path, without a suffix; give several to fill them in turn" },
    {
      long: ["max-size"],
      value: "SIZE",
      help: `the most that any file may be: 4G, 700MB, ${Object.keys(SIZE_PRESETS).join(", ")}`,
    },
    { long: ["quota"], value: "SIZE", help: "the most that the set may take at the --to before this" },
    { long: ["compress"], value: "CODEC", choices: ["zstd", "gzip", "none"], help: "zstd (the default), gzip or none" },
    { long: ["level"], value: "N", help: "the compression level; the default is 3 for zstd and 5 for gzip" },
    { long: ["no-split"], help: "never cut a file: name one that no volume can hold, and leave it out" },
    { long: ["force"], help: "replace a set of the same name, once the new one is whole" },
    {
      long: ["on-volume"],
      value: "COMMAND",
      help:
        "run a shell command as each volume is finished, with BALE_VOLUME_PATH, " +
        "BALE_VOLUME_NUMBER, BALE_VOLUME_SIZE and BALE_VOLUME_SHA256 set",
    },
    { long: ["parity"], value: "N", help: "add PAR2 files from which any N volumes in each hundred can be rebuilt" },
    {
      long: ["encrypt-to"],
      value: "RECIPIENT",
      help: "encrypt to an age public key, or those in a file; may be repeated",
    },
    ...KEYS,
  ],
};

export const READING: readonly OptionSpec[] = [
  { long: ["also"], value: "FOLDER", help: "look for the set's files in this folder too; may be repeated" },
  ...KEYS,
  LIMIT_OPTION,
];

function destinationsOf(args: Arguments): Destination[] {
  args.required("to");
  const destinations: Destination[] = [];
  for (const { name, value } of args.given) {
    if (name === "to") destinations.push({ to: value });
    if (name !== "quota") continue;
    const last = destinations.at(-1);
    if (!last || last.quota !== undefined) throw args.wrong("each --quota follows the --to that it limits");
    last.quota = value;
  }
  const unlimited = destinations.slice(0, -1).find(({ quota }) => quota === undefined);
  if (unlimited) throw args.wrong(`--to ${unlimited.to} has no --quota, so those after it would never be used`);
  return destinations;
}

export function writeOptions(args: Arguments, screen: Screen): WriteOptions {
  const command = args.text("on-volume");
  return {
    ...screen.options,
    ...keyOptions(args, screen, "new"),
    to: destinationsOf(args),
    maxSize: args.required("max-size"),
    compress: args.text("compress") as FrameCompression | undefined,
    level: args.number("level"),
    noSplit: args.has("no-split"),
    force: args.has("force"),
    parity: args.number("parity"),
    encryptTo: args.all("encrypt-to").flatMap((value) => (existsSync(value) ? keysIn(value) : value)),
    // Its output must not get into the JSON.
    onVolume:
      command === undefined
        ? undefined
        : volumeCommand(command, { signal: screen.signal, output: screen.isJson ? 2 : 1 }),
  };
}

export function limitsOf(args: Arguments): { limits: ReadLimits } {
  const given = args.all("limit").map((text) => parseLimit(text, (reason) => args.wrong(reason)));
  return { limits: given.reduce<ReadLimits>((all, each) => ({ ...all, ...each }), {}) };
}

export function readOptions(args: Arguments, screen: Screen, { needsKey = true } = {}): ReadOptions {
  const keys = keyOptions(args, screen, needsKey ? "needed" : "optional");
  return { ...screen.options, ...keys, ...limitsOf(args), also: args.all("also") };
}
