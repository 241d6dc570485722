import type { Command } from "../command.js";
import { READING, readOptions } from "../common-options.js";
import { counted } from "../words.js";

export const repairCommand: Command = {
  name: "repair",
  usage: "SET [OPTION]...",
  summary: "rebuild what is missing or damaged",
  description:
    "Volumes are rebuilt from parity; parity, the manifest and the digests from the volumes. No key is needed, but " +
    "with one the lost files of an encrypted set can be named. If a volume is beyond repair, nothing is changed.",
  groups: [{ title: "Repairing", options: READING }],
  examples: [["bale repair /mnt/usb/photos", "after verify has found damage"]],

  async run(args, screen) {
    const { repair } = await import("../../../set/operations.js");
    args.refuseOperandsAfter(1);
    const result = await repair(args.operand(0, "the set"), readOptions(args, screen, { needsKey: false }));
    for (const path of result.repaired) screen.say(`Rebuilt ${path}`);
    if (screen.status === 2) screen.say("The set still has faults.");
    else screen.say(`The set is whole: ${counted(result.repaired.length, "file")} had to be rebuilt.`);
    return result;
  },
};
