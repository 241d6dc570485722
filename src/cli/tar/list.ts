// -t and --test-label.
import { makeFolder } from "../../disk/folder.js";
import type { Member } from "../../format/codec.js";
import { changeFolder, Folders } from "./folders.js";
import { Input, type Visit } from "./input.js";
import type { Invocation } from "./invocation.js";
import type { Settings } from "./settings.js";
import { Wanted } from "./wanted.js";

export interface MemberWork {
  /** Is called for each member that is wanted, with the folder that -C gives it. */
  take(member: Member, folder: string): ReturnType<Visit>;
  leave?(member: Member): ReturnType<Visit>;
  /** Is called at the end, after a failure too. */
  finish?(): void;
}

/** Reads the archive and works on the members that the command names. */
export async function readMembers(invocation: Invocation, begin: (input: Input) => MemberWork): Promise<void> {
  const { settings, output } = invocation;
  const wanted = new Wanted(settings, output);
  const input = await Input.open(invocation, await invocation.volumes.open("read"));
  const work = begin(input);
  try {
    await input.forEach((member) => {
      if (wanted.isSatisfied) return true;
      const { entry } = member;
      const isAboutVolume = entry.type === "label" || entry.type === "continuation";
      if (wanted.includes(entry) || isAboutVolume) return work.take(member, destinationIn(settings, wanted.folder));
      if (settings.showOmitted && entry.type === "directory")
        output.say(output.about(entry.path.replace(/(?<=.)\/$/, ""), "Omitting"));
      return work.leave?.(member);
    });
    await input.finish();
    wanted.reportMissing();
  } finally {
    work.finish?.();
    await input.reader.close();
  }
}

function destinationIn({ outerFolder, operation, toStdout, toCommand }: Settings, folder: string): string {
  if (outerFolder === undefined || toStdout || toCommand !== undefined) return folder;
  const path = changeFolder(folder, outerFolder);
  if (operation === "extract") makeFolder(path);
  return path;
}

export function list(invocation: Invocation): Promise<void> {
  const { settings, naming, listing } = invocation;
  // Nothing is needed of them, but a wrong -C is an error all the same.
  const folders = new Folders(() => ({ close: () => undefined }));
  return readMembers(invocation, (input) => ({
    take(member, folder) {
      folders.at(folder);
      input.show(member, naming.extracted(member.entry));
      if (!settings.incremental || settings.verbose < 3) return undefined;
      return input.readDumpdir(member).then((items) => items && listing.dumpdir(items));
    },
    finish: () => folders.close(),
  }));
}

export async function testLabel(invocation: Invocation): Promise<void> {
  const { settings, output, listing } = invocation;
  const wanted = new Wanted(settings, output);
  const input = await Input.open(invocation, await invocation.volumes.open("read"));
  try {
    await input.forEach(() => true);
  } finally {
    await input.reader.close();
  }
  const { label } = input;
  if (label && (settings.verbose > 0 || !wanted.hasNames)) listing.member(label, label.path, { offset: 0 });
  if (!wanted.hasNames || (label && wanted.matches(label.path))) return;
  if (settings.verbose > 0) output.say("Archive label mismatch");
  output.noteDifference();
}
