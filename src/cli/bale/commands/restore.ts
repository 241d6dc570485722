import { isSuperuser } from "../../../os/process.js";
import { formatSize } from "../../../select/size.js";
import type { WantedVolume } from "../../../set/read/volume-access.js";
import { restore, type RestoreOptions, type RestoreResult } from "../../../set/restore/restore.js";
import type { Arguments } from "../arguments.js";
import type { Command } from "../command.js";
import type { Screen } from "../screen.js";
import { READING, readOptions } from "../common-options.js";
import { ask, canAsk } from "../terminal.js";
import { counted, printable } from "../words.js";

export const restoreCommand: Command = {
  name: "restore",
  usage: "SET [PATTERN]... [OPTION]...",
  summary: "get the files of a set back",
  description:
    "SET may also be one volume, or any archive. A PATTERN is a name or a glob, from the top of the set; only the " +
    "volumes that hold what it matches are read. If some are missing, all else is restored and the lost files are named.",
  groups: [
    {
      title: "Restoring",
      options: [
        { long: ["directory"], short: "C", value: "DIR", help: "restore into DIR, which is made if it is missing" },
        { long: ["dry-run"], short: "n", help: "name the volumes that would be needed, and write nothing" },
        ...READING,
        { long: ["same-permissions"], short: "p", help: "ignore the umask, as is the default for root" },
        { long: ["no-same-owner"], help: "as root, do not restore owners" },
        { long: ["numeric-owner"], help: "restore owners by their numbers, not their names" },
        { long: ["no-attributes"], help: "do not restore extended attributes and ACLs" },
      ],
    },
  ],
  examples: [
    ["bale restore /mnt/usb/photos -C ~/restored", "everything"],
    ["bale restore /mnt/usb/photos photos/2013 --dry-run", "which volumes hold one folder"],
    ["bale restore photos.0003.tar.zst", "one volume alone"],
  ],

  async run(args, screen) {
    const directory = args.text("directory") ?? ".";
    const dryRun = args.has("dry-run");
    const result = await restore(args.operand(0, "the set"), {
      ...readOptions(args, screen),
      patterns: args.operands.slice(1),
      directory,
      dryRun,
      owners: ownersOf(args),
      samePermissions: args.has("same-permissions") || undefined,
      noAttributes: args.has("no-attributes"),
      onMissingVolume: canAsk() ? volumeAsker(screen) : undefined,
    });
    if (dryRun) describeNeeds(result, screen);
    else screen.say(`Restored ${contentOf(result)} into ${directory}${lossesOf(result)}`);
    return result;
  },
};

function ownersOf(args: Arguments): RestoreOptions["owners"] {
  if (args.has("no-same-owner")) return "none";
  return args.has("numeric-owner") && isSuperuser() ? "by-number" : undefined;
}

function contentOf({ files, bytes }: RestoreResult): string {
  return `${counted(files, "item")} (${formatSize(bytes)})`;
}

function lossesOf({ lost }: RestoreResult): string {
  const count = new Set(lost.map((file) => file.path)).size;
  return count > 0 ? `; ${counted(count, "file")} could not be had.` : "";
}

function describeNeeds(result: RestoreResult, screen: Screen): void {
  for (const { path } of result.volumes) screen.print(path);
  const from = result.volumes.length > 0 ? ` from ${counted(result.volumes.length, "volume")}` : "";
  screen.note(`Would restore ${contentOf(result)}${from}.`);
}

function volumeAsker(screen: Screen): (volume: WantedVolume) => Promise<boolean | string> {
  let hasGivenUp = false;
  return async ({ number, path }) => {
    if (hasGivenUp) return false;
    const question =
      `Volume ${number} is needed: ${printable(path)}\n` +
      "Insert it and press Enter, or type its folder; s skips it, and q skips all that are missing: ";
    const answer = (await ask(screen, question))?.trim() ?? "q";
    hasGivenUp = answer === "q";
    return answer === "" ? true : !hasGivenUp && answer !== "s" && answer;
  };
}
