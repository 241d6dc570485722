import { pourData } from "../disk/data-sink.js";
import type { ExtractPolicy, Obstacle, Resolution } from "../disk/extract-policy.js";
import { Extractor } from "../disk/extractor.js";
import { closeFolder, makeFolder, openFolder } from "../disk/folder.js";
import type { Entry } from "../format/entry.js";
import { amend, ArchiveError, isRecoverable, type Report } from "../format/error.js";
import { Pace } from "../os/pace.js";
import { currentUmask } from "../os/process.js";
import { stripComponents } from "../select/transform.js";
import { checkExactShape, checkShape, invalid, type Shape, toPath } from "./arguments.js";
import { Description, type EntryInfo } from "./entry.js";
import { Problems } from "./options.js";
import { contentSize, type Reading, type ReadOptions, startReading } from "./reading.js";
import type { Source } from "./source.js";

export interface ExtractOptions extends ReadOptions {
  /** Where to extract. It is made if it is missing, and nothing outside it is touched. */
  directory: string | URL;
  /** Says whether a member is wanted. It sees the path as stored. */
  filter?: (entry: EntryInfo) => boolean | Promise<boolean>;
  /** How many leading names to take off each path. A member that has no more is left out. */
  strip?: number;
  /** Gives the new path, after `strip`, for a member or a hard link's target; or `undefined` to leave it out. */
  rename?: (path: string) => string | undefined;
  /**
   * What to do when a member's name is taken by anything but a directory for a directory. The default is to replace.
   */
  existing?: "replace" | "keep" | "fail";
  /** The mode bits to clear. The default is the process's umask. */
  umask?: number;
  /** What to take from an archive that is trusted. */
  allow?: {
    /** The setuid and setgid bits. */
    setuid?: boolean;
    /** Owners and groups, by name where that is known here, and otherwise by number. */
    owners?: boolean;
    /** Device files. */
    devices?: boolean;
    /** Extended attributes, ACLs and SELinux contexts. */
    attributes?: boolean;
    /** Symlinks that point outside the directory. Nothing is ever written through them. */
    outwardSymlinks?: boolean;
  };
}

const FLAG = "true or false";
const ALLOW_SHAPE: Required<Shape<NonNullable<ExtractOptions["allow"]>>> = {
  setuid: FLAG,
  owners: FLAG,
  devices: FLAG,
  attributes: FLAG,
  outwardSymlinks: FLAG,
};
const SET_ID_BITS = 0o6000;

const ON_EXISTING: Readonly<Record<string, (obstacle: Obstacle) => Resolution>> = {
  replace: () => "replace",
  keep: () => "keep",
  fail({ entry, stat }) {
    if (entry.type === "directory" && stat.type === "directory") return "keep";
    throw new ArchiveError("BALE_EXISTS", "it is there already", { path: entry.path, severity: "retry" });
  },
};

/**
 * Extracts an archive that need not be trusted. It fails at the first member that cannot be extracted, unless
 * `onError` is there to hear of it.
 *
 * @example
 * await extract("site.tar.gz", { directory: "public", strip: 1, limits: { totalBytes: 2 ** 30 } });
 */
export async function extract(source: Source, options: ExtractOptions): Promise<void> {
  const count = "a whole number, 0 or more";
  checkShape("the options", options, { filter: "a function", rename: "a function", strip: count, umask: count });
  const directory = toPath("directory", options.directory);
  const problems = new Problems(options);
  const policy = policyFor(options, problems.add);
  const reading = await startReading(source, options);
  try {
    makeFolder(directory);
    const root = openFolder(directory);
    const extractor = new Extractor(root, policy);
    try {
      await extractMembers(reading, extractor, options, problems);
    } finally {
      await finish(extractor).finally(() => closeFolder(root));
    }
    problems.tell();
  } catch (error) {
    // An abort closes the source, and what then fails first is not the reason.
    reading.lifetime.check();
    throw error;
  } finally {
    await reading.lifetime.end();
  }
}

/** A small member whose bytes are at hand costs no promise. */
async function extractMembers(
  reading: Reading,
  extractor: Extractor,
  options: ExtractOptions,
  problems: Problems,
): Promise<void> {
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

function policyFor(options: ExtractOptions, report: Report): ExtractPolicy {
  const { allow = {}, existing = "replace", umask = currentUmask() } = options;
  checkExactShape("allow", allow, ALLOW_SHAPE);
  if (!Object.hasOwn(ON_EXISTING, existing)) throw invalid('existing must be "replace", "keep" or "fail"');
  return {
    modeMask: umask | (allow.setuid ? 0 : SET_ID_BITS),
    restoresMtime: true,
    owners: allow.owners ? "by-name" : undefined,
    devices: allow.devices,
    outwardSymlinks: allow.outwardSymlinks,
    xattrs: allow.attributes ? () => true : undefined,
    acls: allow.attributes,
    selinux: allow.attributes,
    onExisting: ON_EXISTING[existing],
    report,
  };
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
