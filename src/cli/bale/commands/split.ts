import { LIMIT_OPTION } from "../../limit-option.js";
import type { Command } from "../command.js";
import { limitsOf, writeOptions, WRITING } from "../common-options.js";
import { summarize } from "./pack.js";

export const splitCommand: Command = {
  name: "split",
  usage: "ARCHIVE|- --to SET --max-size SIZE [OPTION]...",
  summary: "turn an archive into a set, without unpacking it",
  description:
    "ARCHIVE is any tar or cpio archive, compressed or not, or the first of the parts that split(1) made of one; " +
    "- is standard input. If it cannot be read to its end, no set is made.",
  // An identity opens sets, and this reads none.
  groups: [
    { ...WRITING, options: WRITING.options.filter(({ long }) => !long?.includes("identity")) },
    { title: "The archive", options: [LIMIT_OPTION] },
  ],
  examples: [
    ["bale split old.tar.gz --to /mnt/usb/old --max-size fat32", "an archive that is too large for a stick"],
    ["ssh host tar c /srv | bale split - --to sets/srv --max-size 4G", "from a pipe"],
  ],

  async run(args, screen) {
    const { split } = await import("../../../set/operations.js");
    args.refuseOperandsAfter(1);
    const result = await split(args.operand(0, "the archive"), { ...writeOptions(args, screen), ...limitsOf(args) });
    summarize(result, args, screen);
    return result;
  },
};
