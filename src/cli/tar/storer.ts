// Makes members of the files that a walk meets.
import { FileContent } from "../../disk/content.js";
import { describe, type DescribePolicy } from "../../disk/describe.js";
import type { Found } from "../../disk/found.js";
import { asHardLink, LinkTable } from "../../disk/links.js";
import { StoredFiles } from "../../disk/stored-files.js";
import { bytesContent, type Content, type MemberLayout } from "../../format/codec.js";
import type { Entry } from "../../format/entry.js";
import { amend, type ArchiveError, isRecoverable } from "../../format/error.js";
import { joinPath, trimSlashes } from "../../format/path.js";
import type { Awaitable } from "../../format/stream.js";
import { failure } from "../../os/errors.js";
import { system } from "../../os/index.js";
import type { Stat, Target } from "../../os/system.js";
import { formatMode } from "../../select/mode.js";
import { attributeChoice } from "./attributes.js";
import type { Origin } from "./compare.js";
import type { Destination } from "./destination.js";
import { listHint } from "./list-faults.js";
import type { Invocation } from "./invocation.js";
import type { Owner, Settings } from "./settings.js";

const NO_CONTENT: Content = { read: () => undefined };

export class Storer {
  /** The folder that the paths in hand start from. */
  folder = "";
  readonly removals = new StoredFiles();
  /** For --verify, by the offsets of the members. */
  readonly origins = new Map<number, Origin>();
  /** Hears of each file that is in the archive whole. */
  onStored: ((found: Found) => void) | undefined;

  /** The path under which each file was first stored. */
  private readonly links: LinkTable<string>;
  private readonly policy: DescribePolicy;

  constructor(
    private readonly invocation: Invocation,
    private readonly destination: Destination,
    mayMeetTwice: boolean,
  ) {
    const { settings } = invocation;
    const { dialect } = destination;
    this.links = new LinkTable(mayMeetTwice || settings.dereference);
    this.policy = {
      ...(dialect === "pax" && attributeChoice(settings, "store")),
      numericOwner: settings.numericOwner,
      allTimes: dialect === "pax" || settings.incremental,
      holes: dialect === "v7" || dialect === "ustar" ? undefined : settings.holes,
      keepsFullMaps: true,
      report: (problem) => invocation.output.say(invocation.output.describe(problem)),
    };
  }

  /** Hears of what cannot be read. */
  readonly report = (problem: ArchiveError): void => {
    const { settings, output } = this.invocation;
    const { code, reason, path = "" } = problem;
    const hint = code === "BALE_NOT_FOUND" ? listHint(path) : "";
    if (code === "BALE_FILE_CHANGED") {
      const isShrunk = reason.includes("shrank");
      output.warn(
        isShrunk ? "file-shrank" : reason.includes("removed before") ? "file-removed" : "file-changed",
        output.describe(problem),
      );
      if (!(isShrunk && settings.ignoreFailedRead)) output.noteDifference();
    } else if (code === "BALE_DOES_NOT_FIT") {
      output.error(reason.startsWith("value") ? reason : output.describe(problem));
    } else if (settings.ignoreFailedRead) output.warn("failed-read", output.about(path, `Warning: ${reason}${hint}`));
    else output.error(output.describe(problem) + hint);
  };

  /** Stores one file, but nothing that is below it. What keeps it from being stored is reported. */
  store(found: Found, dumpdir?: Uint8Array): Awaitable<void> {
    try {
      return this.add(found, dumpdir);
    } catch (error) {
      if (!isRecoverable(error)) throw error;
      found.isPruned = true;
      this.report(error.reason.startsWith("Unknown file type") ? amend(error, { path: found.path }) : error);
    }
  }

  /** For --atime-preserve, once a file is read. */
  restoreAtime(target: Target, { path, stat }: Found): void {
    if (this.invocation.settings.atimePreserve !== "replace") return;
    try {
      system().setTimes(target, stat.atime, undefined);
    } catch (cause) {
      this.invocation.output.report(failure("utime", cause, { path, severity: "retry" }));
    }
  }

  reportMissingLinks(): void {
    const { settings, output } = this.invocation;
    if (!settings.checkLinks) return;
    for (const path of this.links.incomplete()) output.say(`Missing links to ${output.quote.inSentence(path)}.`);
  }

  private add(found: Found, dumpdir: Uint8Array | undefined): Awaitable<void> {
    const { invocation, destination } = this;
    const { settings, output, naming } = invocation;
    const { type } = found.stat;
    const path = naming.stored(found.path);
    if (type === "socket") return output.warn("file-ignored", output.about(found.path, "socket ignored"));
    if (destination.is(found.stat))
      return output.warn("ignore-archive", output.about(found.path, "file is the archive; not dumped"));
    const isRead = type === "file" && !destination.isDiscarded;
    if (isRead || type === "directory") found.open();

    const file = describe(found, type === "directory" ? joinPath(path, "") || "/" : path, this.policy);
    const first = settings.hardDereference ? undefined : this.links.recall(file);
    const linked = first === undefined ? this.withTarget(file) : asHardLink(file, naming.stored(first, "hardlink"));
    const entry = adjust(linked, settings);
    const layout = this.encode(entry, found, dumpdir);
    const isFirstName = first === undefined && !settings.hardDereference && this.links.remember(file, found.path);
    if (isFirstName) naming.safe(found.path, "hardlink");

    const offset = destination.writer.position;
    if (settings.verbose > 0) this.show(entry, found, offset);
    if (settings.verify)
      this.origins.set(offset, { folder: this.folder, path: found.path, linkTarget: first ?? file.linkTarget });
    const content = isRead && layout.dataSize > 0 ? new FileContent(found, entry.extents) : undefined;
    const writing = destination.add(entry, layout, content ?? (dumpdir ? bytesContent(dumpdir) : NO_CONTENT));
    return writing ? writing.then(() => this.complete(found, content)) : this.complete(found, content);
  }

  private withTarget(file: Entry): Entry {
    return file.type === "symlink"
      ? { ...file, linkTarget: this.invocation.naming.stored(file.linkTarget, "symlink") }
      : file;
  }

  private encode(entry: Entry, found: Found, dumpdir: Uint8Array | undefined): MemberLayout {
    const { encoder } = this.destination;
    if (this.invocation.settings.acls) completeAcls(entry, found.stat.mode);
    return encoder.encodeFile(entry, found.path, dumpdir);
  }

  private show(entry: Entry, found: Found, offset: number): void {
    const { settings, listing } = this.invocation;
    const isDirectory = entry.type === "directory";
    const name = settings.showTransformed
      ? entry.path
      : isDirectory
        ? joinPath(trimSlashes(found.path), "")
        : found.path;
    const owners = this.destination.dialect === "v7" && { uname: "", gname: "" };
    // GNU tar shows the file's own time, whatever --mtime stores.
    listing.member(settings.verbose > 1 ? { ...entry, ...owners, mtime: found.stat.mtime } : entry, name, { offset });
  }

  private complete(found: Found, content: FileContent | undefined): void {
    const problem = content?.finish();
    if (content) this.restoreAtime(found.target, found);
    if (this.invocation.settings.removeFiles) this.planRemoval(found, content !== undefined, problem === undefined);
    if (problem) this.report(problem);
    else this.onStored?.(found);
  }

  private planRemoval(found: Found, wasRead: boolean, isWhole: boolean): void {
    if (!isWhole) return this.removals.spare(found.stat);
    // Setting the access time back has moved the time of the last change.
    const wasTouched = wasRead && this.invocation.settings.atimePreserve === "replace";
    const { ctime } = wasTouched ? system().statOpen(found.open()) : found.stat;
    this.removals.add(this.folder, found, { ...found.stat, ctime });
  }
}

/** Whether --newer, or the time of the last dump, leaves a file out. */
export function isUnchanged(settings: Settings, { mtime, ctime }: Stat, since = settings.newerThan): boolean {
  return since !== undefined && mtime < since && (!settings.newerCountsCtime || ctime < since);
}

/** The entry with what --owner, --mode, --mtime and their kin make of it. */
function adjust(entry: Entry, settings: Settings): Entry {
  const { accounts } = system();
  const { numericOwner, mtime } = settings;
  const nameOf = (owner: Owner, known: string | undefined): string => (numericOwner ? "" : (owner.name ?? known ?? ""));
  const owner = settings.ownerMap?.get(entry.uid) ?? settings.owner;
  const group = settings.groupMap?.get(entry.gid) ?? settings.group;
  if (!owner && !group && !settings.mode && mtime === undefined) return entry;
  const adjusted = { ...entry, uid: owner?.id ?? entry.uid, gid: group?.id ?? entry.gid };
  if (owner) adjusted.uname = nameOf(owner, accounts.userName(adjusted.uid));
  if (group) adjusted.gname = nameOf(group, accounts.groupName(adjusted.gid));
  if (settings.mode) adjusted.mode = settings.mode(entry.mode, entry.type === "directory");
  if (mtime !== undefined && !(settings.clampMtime && entry.mtime <= mtime)) adjusted.mtime = mtime;
  return adjusted;
}

/** Of a directory with either kind of ACL, GNU tar stores both, the access ACL being its mode if need be. */
function completeAcls(entry: Entry, mode: number): void {
  if (entry.type !== "directory" || (entry.accessAcl ?? entry.defaultAcl) === undefined) return;
  const [user, group, other] = formatMode(mode & 0o777).match(/.../g) ?? [];
  entry.accessAcl ??= `user::${String(user)}\ngroup::${String(group)}\nother::${String(other)}\n`;
  entry.defaultAcl ??= "";
}
