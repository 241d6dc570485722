import { formatSize } from "../../../select/size.js";
import type { Command } from "../command.js";
import { counted } from "../words.js";

export const mirrorCommand: Command = {
  name: "mirror",
  usage: "FROM TO [OPTION]...",
  summary: "keep a second copy of a set, or of a folder of sets",
  description:
    "Only files that are missing or differ are copied, and each is read back. A good copy is never replaced from a " +
    "damaged source. One set goes into TO if that is a folder or ends in a slash, and otherwise takes it as its name.",
  groups: [
    {
      title: "Mirroring",
      options: [
        { long: ["delete"], help: "remove the sets in TO that FROM no longer has, and stray volumes" },
        {
          long: ["quick"],
          help: "judge the files of sets that were copied before by their sizes, without reading them",
        },
        { long: ["also"], value: "FOLDER", help: "look for the source's volumes in this folder too; may be repeated" },
      ],
    },
  ],
  examples: [
    ["bale mirror /backup /mnt/usb/backup --delete", "all the sets in a folder"],
    ["bale mirror /backup/photos s3://bucket/sets/", "one set, with those that it builds on"],
  ],

  async run(args, screen) {
    const { mirror } = await import("../../../set/operations.js");
    args.refuseOperandsAfter(2);
    const result = await mirror(args.operand(0, "the source"), args.operand(1, "the destination"), {
      ...screen.options,
      delete: args.has("delete"),
      quick: args.has("quick"),
      also: args.all("also"),
    });
    for (const { set, outcome, files, bytes } of result.sets) {
      screen.say(
        `${outcome.padEnd(10)} ${set}${files > 0 ? ` (${counted(files, "file")}, ${formatSize(bytes)})` : ""}`,
      );
    }
    return result;
  },
};
