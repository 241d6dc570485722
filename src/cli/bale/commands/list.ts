import { formatMode, TYPE_LETTERS } from "../../../select/mode.js";
import { type ListedFile, listEach } from "../../../set/list.js";
import type { Command } from "../command.js";
import { READING, readOptions } from "../common-options.js";

function nameOf({ path, type }: ListedFile): string {
  return type === "directory" && path !== "/" ? `${path}/` : path;
}

function localTime(time: Date): string {
  const shifted = new Date(time.getTime() - time.getTimezoneOffset() * 60_000);
  return Number.isNaN(shifted.getTime()) ? "?".padEnd(16) : shifted.toISOString().slice(0, -8).replace("T", " ");
}

function longLine(file: ListedFile): string {
  const { type, volumes, linkTarget } = file;
  const owner = `${file.uname || file.uid}/${file.gname || file.gid}`;
  const where = volumes.length > 1 ? `${volumes[0] ?? ""}-${volumes.at(-1) ?? ""}` : `${volumes[0] ?? "-"}`;
  const link = type === "symlink" ? ` -> ${linkTarget}` : type === "hardlink" ? ` link to ${linkTarget}` : "";
  const facts = `${owner.padEnd(15)} ${String(file.size).padStart(12)} ${localTime(file.mtime)} ${where.padStart(4)}`;
  const letter = type === "hardlink" ? "h" : (TYPE_LETTERS[type] ?? "-");
  return `${letter}${formatMode(file.mode)} ${facts} ${nameOf(file)}${link}`;
}

export const listCommand: Command = {
  name: "list",
  usage: "SET [PATTERN]... [OPTION]...",
  summary: "list what a set holds",
  description: "SET may also be one volume, or any archive. A PATTERN is a name or a glob, from the top of the set.",
  groups: [
    {
      title: "Listing",
      options: [{ long: ["long"], short: "l", help: "show mode, owner, size, time and volume too" }, ...READING],
    },
  ],
  examples: [
    ["bale list /mnt/usb/photos", "every name"],
    ["bale list /mnt/usb/photos '*.raw' --long", "the raw files, and which volumes hold them"],
  ],

  async run(args, screen) {
    const set = args.operand(0, "the set");
    const format = args.has("long") ? longLine : nameOf;
    const options = { ...readOptions(args, screen), patterns: args.operands.slice(1) };
    await listEach(set, options, (file) => (screen.isJson ? screen.listAsJson(file) : screen.print(format(file))));
    return { files: [] };
  },
};
