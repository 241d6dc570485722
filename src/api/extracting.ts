// Takes the members of an open archive to the extractor, under the names that the caller wants.
import { pourData } from "../disk/data-sink.js";
import type { ExtractPolicy } from "../disk/extract-policy.js";
import { Extractor } from "../disk/extractor.js";
import { closeFolder, makeFolder, openFolder } from "../disk/folder.js";
import type { Entry } from "../format/entry.js";
import { amend, ArchiveError, isRecoverable } from "../format/error.js";
import { Pace } from "../os/pace.js";
import { stripComponents } from "../select/transform.js";
import { invalid } from "./arguments.js";
import { Description } from "./entry.js";
import type { ExtractOptions } from "./extract.js";
import type { Problems } from "./options.js";
import { contentSize, type Reading } from "./reading.js";

interface Job {
  readonly reading: Reading;
  readonly options: ExtractOptions;
  readonly problems: Problems;
}

export async function extractInto(directory: string, policy: ExtractPolicy, job: Job): Promise<void> {
  makeFolder(directory);
  const root = openFolder(directory);
  const extractor = new Extractor(root, policy);
  try {
    await extractMembers(extractor, job);
  } finally {
    await finish(extractor).finally(() => closeFolder(root));
  }
}

/** A small member whose bytes are at hand costs no promise. */
async function extractMembers(extractor: Extractor, { reading, options, problems }: Job): Promise<void> {
  for (;;) {
    const next = reading.next();
    const member = next instanceof Promise ? await next : next;
    if (!member) return;
    const { entry } = member;
    const answer = options.filter ? options.filter(new Description(entry, contentSize(member))) : true;
    const isWanted = answer instanceof Promise ? await reading.lifetime.wait(answer) : answer;
    const path = isWanted && entry.type !== "label" ? newName(entry.path, options) : undefined;
    const isLink = path !== undefined && entry.type === "hardlink";
    const linkTarget = isLink ? newName(entry.linkTarget, options) : entry.linkTarget;
    try {
      const sink = path === undefined ? extractor.passOver(entry) : extractor.extract(renamed(entry, path, linkTarget));
      const pouring = sink && pourData(reading.reader, sink);
      if (pouring) await pouring;
    } catch (error) {
      if (!isRecoverable(error)) throw error;
      problems.add(amend(error, { offset: member.offset }));
    }
    problems.tell();
  }
}

function renamed(entry: Entry, path: string, linkTarget: string | undefined): Entry {
  if (path === entry.path && linkTarget === entry.linkTarget) return entry;
  if (linkTarget !== undefined || entry.standalone) return { ...entry, path, linkTarget: linkTarget ?? "" };
  const reason = `it is a hard link to ${entry.linkTarget}, which is left out`;
  throw new ArchiveError("BALE_NOT_FOUND", reason, { path, severity: "retry" });
}

function newName(path: string, { strip = 0, rename }: ExtractOptions): string | undefined {
  const stripped = stripComponents(path, strip);
  if (stripped === undefined || !rename) return stripped;
  const name: unknown = rename(stripped);
  if (name === undefined || name === null || name === "") return undefined;
  if (typeof name === "string") return name;
  throw invalid("rename must return a string or undefined");
}

async function finish(extractor: Extractor): Promise<void> {
  const pace = new Pace();
  for (const steps = extractor.finishInSteps(); !steps.next().done;) if (pace.due) await pace.rest();
}
