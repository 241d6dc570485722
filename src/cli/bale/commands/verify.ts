import type { VerifyResult } from "../../../set/verify/verify.js";
import type { Command } from "../command.js";
import { READING, readOptions } from "../common-options.js";
import { counted } from "../words.js";

export const verifyCommand: Command = {
  name: "verify",
  usage: "SET [OPTION]...",
  summary: "check that a set is whole",
  description: "Checks every digest and every frame, and that no volume is missing or from another set.",
  groups: [
    {
      title: "Verifying",
      options: [
        { long: ["against"], value: "DIR", help: "also compare with the files in DIR, where the packed paths start" },
        ...READING,
      ],
    },
  ],
  examples: [
    ["bale verify /mnt/usb/photos", "is the copy sound?"],
    ["bale verify /mnt/usb/photos --against ~", "and is it the same as ~/photos?"],
  ],

  async run(args, screen) {
    const { verify } = await import("../../../set/operations.js");
    args.refuseOperandsAfter(1);
    const against = args.text("against");
    const result = await verify(args.operand(0, "the set"), {
      ...readOptions(args, screen, { needsKey: against !== undefined }),
      against,
    });
    screen.say(verdictOf(result, screen.status));
    const differences = result.problems.filter(({ code }) => code === "BALE_DIFFERS").length;
    if (against !== undefined) screen.say(`Compared with ${against}: ${counted(differences, "difference")}.`);
    return result;
  },
};

function verdictOf({ volumes, repairable }: VerifyResult, status: number): string {
  const sound = volumes.filter(({ state }) => state === "sound").length;
  if (status < 2) return `The set is whole: ${counted(sound, "volume")} checked.`;
  const outlook = repairable ? "They can be repaired: run bale repair." : "They cannot be repaired.";
  return `The set has faults: ${sound} of ${counted(volumes.length, "volume")} checked out. ${outlook}`;
}
