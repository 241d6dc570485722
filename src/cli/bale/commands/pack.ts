import { formatSize } from "../../../select/size.js";
import { parseExcludes } from "../../../select/text-list.js";
import type { PackResult } from "../../../set/pack/pack.js";
import { splitAddress } from "../../../store/open.js";
import type { Arguments } from "../arguments.js";
import type { Command } from "../command.js";
import { readOptionFile } from "../option-files.js";
import type { Screen } from "../screen.js";
import { writeOptions, WRITING } from "../common-options.js";
import { counted, grouped, shellWord } from "../words.js";

export const packCommand: Command = {
  name: "pack",
  usage: "PATH... --to SET --max-size SIZE [OPTION]...",
  summary: "pack files and folders into volumes that never exceed a size",
  description: "Each volume is an ordinary tar file that restores by itself.",
  groups: [
    WRITING,
    {
      title: "What goes in",
      options: [
        { long: ["directory"], short: "C", value: "DIR", help: "take the paths from DIR" },
        { long: ["exclude"], value: "PATTERN", help: "leave out what matches, at any depth; /PATTERN only at the top" },
        { long: ["exclude-from"], value: "FILE", help: "read such patterns from FILE, one a line" },
        { long: ["since"], value: "SET", help: "store only what has changed since SET" },
        { long: ["resume"], help: "go on from the last whole volume of a run that did not finish" },
        { long: ["dry-run"], short: "n", help: "list what would be packed, and write nothing" },
      ],
    },
  ],
  examples: [
    ["bale pack photos --to /mnt/usb/photos --max-size fat32", "for a FAT32 stick"],
    ["bale pack -C ~ work --to out/work --max-size email --exclude node_modules", "to send by mail"],
    ["bale pack photos --to sets/tuesday --since sets/monday --max-size 4G", "only what has changed"],
  ],

  async run(args, screen) {
    const { pack } = await import("../../../set/operations.js");
    args.operand(0, "what to pack");
    const dryRun = args.has("dry-run");
    const names: string[] = [];
    const options = writeOptions(args, screen);
    const result = await pack(args.operands, {
      ...options,
      directory: args.text("directory"),
      exclude: [
        ...args.all("exclude"),
        ...args.all("exclude-from").flatMap((path) => parseExcludes(readOptionFile(path), path, screen.report)),
      ],
      since: args.text("since"),
      resume: args.has("resume"),
      dryRun,
      onFile: (name) => (screen.isJson ? void names.push(name) : screen.print(name)),
    });
    if (!dryRun) summarize(result, args, screen);
    else screen.note(`Would pack ${contentOf(result)} into ${result.set}.`);
    return dryRun ? { ...result, names } : result;
  },
};

type Summary = Pick<PackResult, "set" | "volumes" | "files" | "bytes"> & Partial<PackResult>;

function contentOf({ files, bytes, unchanged = 0, renamed = 0, deleted = 0 }: Summary): string {
  const others = Object.entries({ unchanged, renamed, deleted }).filter(([, count]) => count > 0);
  const details = [formatSize(bytes), ...others.map(([what, count]) => `${grouped(count)} ${what}`)];
  return `${counted(files, "item")} (${details.join(", ")})`;
}

export function summarize(result: Summary, args: Arguments, screen: Screen): void {
  const size = formatSize(result.volumes.reduce((sum, volume) => sum + volume.size, 0));
  screen.say(`Packed ${contentOf(result)} into ${counted(result.volumes.length, "volume")} (${size}).`);
  if (screen.status === 2) screen.say("Some files were left out: see the messages above.");
  const key = args.has("encrypt-to") ? " --identity KEY-FILE" : "";
  const also = args
    .all("to")
    .slice(1)
    .map((address) => ` --also ${shellWord(splitAddress(address)[0] || ".")}`)
    .join("");
  screen.say(`To restore: bale restore ${shellWord(result.set)}${also}${key}`);
}
