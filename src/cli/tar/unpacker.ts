// GNU tar's policies for the extractor.
import { constants } from "node:os";
import { type DataSink, pourData } from "../../disk/data-sink.js";
import type { ExtractPolicy, Obstacle, Resolution } from "../../disk/extract-policy.js";
import { Extractor } from "../../disk/extractor.js";
import { restoreDirectory } from "../../disk/incremental/restore.js";
import { removeTree } from "../../disk/removal.js";
import type { Member } from "../../format/codec.js";
import type { Entry } from "../../format/entry.js";
import { ArchiveError } from "../../format/error.js";
import type { Awaitable } from "../../format/stream.js";
import { DUMPDIR_KEYWORD, findDumpdirFault } from "../../format/tar/dumpdir.js";
import { formatSeconds, secondsOf, timeFromDate } from "../../format/time.js";
import { describeError, failure, hasErrno, systemError } from "../../os/errors.js";
import { system } from "../../os/index.js";
import { currentUmask, isSuperuser } from "../../os/process.js";
import type { Directory, Place, Stat } from "../../os/system.js";
import { attributeChoice } from "./attributes.js";
import { makeBackup } from "./backups.js";
import type { Input } from "./input.js";
import type { Invocation } from "./invocation.js";
import type { Settings } from "./settings.js";

const SPECIAL_BITS = 0o7000;
const OWNER_WRITES = 0o200;
const ONE_MILLISECOND = 1_000_000n;

export function trustedSymlinks({
  absoluteNames,
  keepDirectorySymlink,
  dereference,
}: Settings): ExtractPolicy["trustedSymlinks"] {
  return absoluteNames ? "all" : keepDirectorySymlink || dereference ? "existing" : undefined;
}

/** Only pax keeps fractions of a second, so only there do they count. */
export function hasExactTimes({ tar }: Member): boolean {
  return tar !== undefined && tar.records.length > 0;
}

export function comparableTime(time: bigint, isExact: boolean): bigint {
  return isExact ? time : secondsOf(time);
}

export class Unpacker {
  private readonly extractor: Extractor;
  private readonly umask = currentUmask();
  private now = timeFromDate(new Date());

  constructor(
    private readonly invocation: Invocation,
    private readonly input: Input,
    private readonly root: Directory,
  ) {
    const { settings, listing } = invocation;
    const { sameOwner = isSuperuser(), samePermissions = isSuperuser(), incremental } = settings;
    const onParentMade = (path: string): void =>
      listing.madeDirectory(path, 0o777 & ~this.umask, input.reader.position);
    this.extractor = new Extractor(root, {
      ...attributeChoice(settings, "extract"),
      owners: sameOwner ? (settings.numericOwner ? "by-number" : "by-name") : undefined,
      modeMask: samePermissions ? 0 : this.umask | SPECIAL_BITS,
      restoresMtime: !settings.touch,
      restoresAtime: incremental && !settings.touch,
      // A dump has all its directories before any of their files.
      directoryTiming: settings.delayDirectories || incremental ? "end" : "on-leaving",
      keepsDirectoryModes: settings.oldFiles === "no-overwrite-dir",
      keepsPartialFiles: true,
      // A checkpoint's action or a volume's script may look at the files so far.
      writeBehind:
        settings.checkpoint > 0 || settings.multiVolume
          ? undefined
          : { threads: settings.threads, onFailure: invocation.output.report },
      devices: true,
      outwardSymlinks: true,
      trustedSymlinks: trustedSymlinks(settings),
      absoluteNames: settings.absoluteNames,
      onExisting: (obstacle) => this.resolve(obstacle),
      onParentMade: settings.verbose > 1 ? onParentMade : undefined,
      report: (problem) => this.report(problem),
    });
  }

  /** `entry` is the member under its names on disk. */
  unpack(member: Member, entry: Entry): Awaitable<void> {
    const { oldFiles, incremental } = this.invocation.settings;
    if (entry.type === "continuation") return this.create(entry);
    if (oldFiles === "keep-newer-files" && this.isNewerThere(member, entry)) return this.passOver(entry);
    if (oldFiles === "unlink-first") this.unlink(entry);
    // The destination itself cannot be removed, so it is not made anew either.
    if (oldFiles === "unlink-first" && entry.path === ".") return undefined;
    if (entry.type !== "directory") return this.create(entry);
    // A dump's directories are out of step with their files, whatever the options say.
    if (member.dataSize > 0 || member.tar?.records.some(({ key }) => key === DUMPDIR_KEYWORD))
      this.extractor.delayDirectories();
    return incremental ? this.restoreDump(member, entry) : this.create(entry);
  }

  passOver(entry: Entry): Awaitable<void> {
    return this.pour(this.extractor.passOver(entry));
  }

  close(): void {
    this.extractor.finish();
  }

  private create(entry: Entry): Awaitable<void> {
    let sink: DataSink | undefined;
    try {
      sink = this.extractor.extract(entry);
    } catch (error) {
      throw this.inGnuWords(error, entry);
    }
    if (entry.type !== "hardlink" && (entry.mtime > this.now || entry.mtime < 0n)) this.warnOfTime(entry);
    return this.pour(sink);
  }

  private pour(sink: DataSink | undefined): Awaitable<void> {
    return sink && pourData(this.input.reader, sink);
  }

  private inGnuWords(error: unknown, { type, path, linkTarget }: Entry): unknown {
    if (!(error instanceof ArchiveError) || !/^Cannot (hard link|create symlink)/.test(error.reason)) return error;
    const target = this.invocation.output.quote.inSentence(linkTarget);
    const action = `${type === "symlink" ? "create symlink" : "hard link"} to ${target}`;
    return failure(action, error.cause, { path, severity: "retry" });
  }

  private resolve({ entry, place, stat }: Obstacle): Resolution {
    const { settings, output } = this.invocation;
    const { oldFiles } = settings;
    const isLinkedDirectory = entry.type === "directory" && stat.type === "symlink" && leadsToDirectory(place);
    if (isLinkedDirectory && settings.keepDirectorySymlink) return "keep";
    if (isLinkedDirectory && settings.dereference) return oldFiles?.match(/keep|skip|^no-/) ? "keep" : "follow";
    if (stat.type !== "directory" && makeBackup(this.invocation, place, entry.path)) return "replace";
    if (oldFiles === "skip-old-files") {
      output.warn("existing-file", output.about(entry.path, "skipping existing file"));
      return "keep";
    }
    const areDirectories = entry.type === "directory" && stat.type === "directory";
    if (oldFiles === "keep-old-files" && entry.type !== "directory") throw systemError(constants.errno.EEXIST, "open");
    if (oldFiles === "keep-old-files") return "keep";
    if (areDirectories && oldFiles === "keep-newer-files") return "keep";
    // One that its owner cannot write to is opened up, and gets its own mode back at the end.
    if (areDirectories && oldFiles === "no-overwrite-dir" && (isSuperuser() || stat.mode & OWNER_WRITES)) return "keep";
    if (oldFiles !== "overwrite") return "replace";
    if (entry.type === "file" && stat.type === "directory") throw systemError(constants.errno.EISDIR, "open");
    return settings.dereference && entry.type === "file" ? "follow" : "overwrite";
  }

  private isNewerThere(member: Member, entry: Entry): boolean {
    const { output } = this.invocation;
    const stat = this.extractor.lookAt(entry.path);
    const isExact = hasExactTimes(member);
    if (
      !stat ||
      stat.type === "directory" ||
      comparableTime(stat.mtime, isExact) < comparableTime(entry.mtime, isExact)
    )
      return false;
    output.warn("ignore-newer", `Current ${output.quote.inSentence(entry.path)} is newer or same age`);
    return true;
  }

  private unlink({ path, type, linkTarget }: Entry): void {
    const stat = this.extractor.lookAt(path);
    // A hard link to its own name stands for a file that was stored twice, and that file is the one there.
    if (!stat || (type === "hardlink" && linkTarget === path)) return;
    try {
      const place = this.extractor.placeOf(path);
      if (stat.type !== "directory" && makeBackup(this.invocation, place, path)) return;
      if (this.invocation.settings.recursiveUnlink) removeTree(place);
      else if (place.name !== ".") system().remove(place.directory, place.name, stat.type === "directory");
    } catch (cause) {
      if (!hasErrno(cause, "ENOENT")) throw failure("unlink", cause, { path, severity: "retry" });
    } finally {
      if (stat.type === "directory" || stat.type === "symlink") this.extractor.forgetPlaces();
    }
  }

  private async restoreDump(member: Member, entry: Entry): Promise<void> {
    const { output, naming } = this.invocation;
    const items = await this.input.readDumpdir(member);
    const fault = items && findDumpdirFault(items);
    if (fault !== undefined) output.error(`Malformed dumpdir: ${output.withoutControls(fault)}`);
    else if (items) {
      const hasSpare = (code: string, isSpare: boolean): boolean =>
        items.some((item) => item.code === code && (!isSpare || item.name === ""));
      if (hasSpare("X", false) && !hasSpare("T", true)) output.warn("bad-dumpdir", "Malformed dumpdir: 'X' never used");
      restoreDirectory(this.extractor, entry.path, items, {
        pathOf: (name) => naming.onDisk(name, "member") || ".",
        mayRemove: (path, stat) => this.mayRemove(path, stat),
        report: output.report,
      });
    }
    await this.create(entry);
  }

  private mayRemove(path: string, stat: Stat): boolean {
    const { settings, output, terminal } = this.invocation;
    if (settings.oneFileSystem && stat.device !== system().stat(this.root, ".").device) {
      output.warn("xdev", output.about(path, "directory is on a different device: not purging"));
      return false;
    }
    if (!terminal.confirms("delete", path)) return false;
    if (settings.verbose > 0) output.list(`${output.program}: Deleting ${output.quote.inSentence(path)}\n`);
    return true;
  }

  private warnOfTime({ path, mtime }: Entry): void {
    const { settings, output, listing } = this.invocation;
    this.now = timeFromDate(new Date()) + ONE_MILLISECOND;
    if (settings.touch || (mtime >= 0n && mtime <= this.now)) return;
    const stamp = `time stamp ${listing.time(mtime, true)}`;
    const words =
      mtime < 0n ? `implausibly old ${stamp}` : `${stamp} is ${formatSeconds(mtime - this.now)} s in the future`;
    output.warn("timestamp", output.about(path, words));
  }

  /** To GNU tar, an attribute that cannot be set is worth a warning only. */
  private report(problem: ArchiveError): void {
    const { output } = this.invocation;
    const attribute = /^Cannot (?:set|remove) (.*?): /s.exec(problem.reason)?.[1];
    if (attribute === undefined) return output.report(problem);
    const file = `for file '${output.quote.name(problem.path ?? "")}': ${describeError(problem.cause)}`;
    if (attribute.startsWith("system.posix_acl")) output.say(`acl_set_file_at: Cannot set POSIX ACLs ${file}`);
    else
      output.warn(
        "xattr-write",
        `setxattrat: Cannot set '${output.withoutControls(attribute)}' extended attribute ${file}`,
      );
  }
}

function leadsToDirectory({ directory, name }: Place): boolean {
  try {
    return system().stat(directory, name, true).type === "directory";
  } catch {
    return false;
  }
}
