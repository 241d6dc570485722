import type { ExtractPolicy, Obstacle, Resolution } from "../disk/extract-policy.js";
import { ArchiveError, type Report } from "../format/error.js";
import { currentUmask } from "../os/process.js";
import { checkExactShape, checkShape, invalid, type Shape, toPath } from "./arguments.js";
import type { EntryInfo } from "./entry.js";
import { Problems } from "./options.js";
import { type ReadOptions, startReading } from "./reading.js";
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
    // Loaded only now, so that a program that just reads starts sooner.
    const { extractInto } = await import("./extracting.js");
    reading.lifetime.check();
    await extractInto(directory, policy, { reading, options, problems });
    problems.tell();
  } catch (error) {
    // An abort closes the source, and what then fails first is not the reason.
    reading.lifetime.check();
    throw error;
  } finally {
    await reading.lifetime.end();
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
