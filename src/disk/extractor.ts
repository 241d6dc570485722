import { constants } from "node:fs";
import type { Entry, FileType } from "../format/entry.js";
import { ArchiveError } from "../format/error.js";
import { components } from "../format/path.js";
import { failure, hasErrno } from "../os/errors.js";
import { system } from "../os/index.js";
import { type Directory, identityOf, type Place, type Stat } from "../os/system.js";
import { WriteBehind } from "./behind/write-behind.js";
import type { DataSink } from "./data-sink.js";
import type { ExtractPolicy } from "./extract-policy.js";
import { MetadataWriter, type Origin } from "./metadata.js";
import { isCreated, Obstacles, type Outcome } from "./obstacles.js";
import { OutputFile } from "./output-file.js";
import { PendingDirectories } from "./pending-directories.js";
import { Resolver, unsafe } from "./resolver.js";
import { SharedFiles } from "./shared-files.js";

const WRITE_FLAGS = constants.O_WRONLY | constants.O_NOFOLLOW | constants.O_NOCTTY;
const CREATE_FLAGS = WRITE_FLAGS | constants.O_CREAT | constants.O_EXCL;
const OVERWRITE_FLAGS = WRITE_FLAGS | constants.O_TRUNC | constants.O_NONBLOCK;
const FOLLOW_FLAGS = (OVERWRITE_FLAGS | constants.O_CREAT) & ~constants.O_NOFOLLOW;
const EXISTING: Origin = { isNew: false, mayHaveAcls: true };

/**
 * Creates entries under a directory, one at a time, and nothing outside it unless the policy says so.
 * Call `finish` at the end, after a failure too.
 */
export class Extractor {
  private readonly resolver: Resolver;
  /** For hard-link targets and finished directories, which must not move the first. */
  private readonly sideResolver: Resolver;
  private readonly metadata: MetadataWriter;
  private readonly directories: PendingDirectories;
  /** The symlinks made here, when others are trusted; and the files made here that further names may bring data for. */
  private readonly created = new Set<string>();
  private readonly shared = new SharedFiles();
  private readonly obstacles: Obstacles;
  private readonly behind: WriteBehind | undefined;
  private settlesOnLeaving: boolean;
  /** The directory of the last member, unless that was a directory itself. */
  private lastParent: Directory | undefined;

  constructor(
    root: Directory,
    private readonly policy: ExtractPolicy,
  ) {
    const reach = { absoluteNames: policy.absoluteNames, trusts: (link: Place) => this.trusts(link) };
    this.resolver = new Resolver(root, { ...reach, onParentMade: policy.onParentMade });
    this.sideResolver = new Resolver(root, reach);
    this.settlesOnLeaving = policy.directoryTiming === "on-leaving";
    this.metadata = new MetadataWriter(policy);
    this.directories = new PendingDirectories(this.sideResolver, this.metadata, policy.report);
    this.obstacles = new Obstacles({
      onExisting: policy.onExisting,
      trusts: reach.trusts,
      onObstacle: () => this.behind?.flush(),
      onWayRemoved: (place) => this.forgetWayThrough(place),
    });
    this.behind = policy.writeBehind && new WriteBehind(policy.writeBehind, (fd, entry) => this.lateOutput(fd, entry));
  }

  /**
   * Creates the entry. If it takes content, returns where that goes, which must be finished or aborted before the next
   * call. Throws an error that is not fatal if the entry cannot be created.
   */
  extract(given: Entry): DataSink | undefined {
    this.behind?.tell();
    const entry = this.shared.redirect(given);
    try {
      const place = this.resolver.resolve(entry.path, true);
      if (this.settlesOnLeaving) this.settleOutside(place, entry);
      return this.create(place, entry);
    } catch (cause) {
      throw failure(actionOf(entry), cause, { path: entry.path, severity: "retry" });
    }
  }

  /** Call it for each entry that is left out: in cpio, it may bring the data of a name that was extracted. */
  passOver(entry: Entry): DataSink | undefined {
    const delivery = this.shared.delivery(entry);
    return delivery && this.extract(delivery);
  }

  /** Creates the entry as a further name of a file that may lie anywhere. Says false if the two cannot be linked. */
  linkTo(source: Place, entry: Entry): boolean {
    try {
      const place = this.resolver.resolve(entry.path, true);
      this.make(place, entry, () => system().makeHardLink(place.directory, place.name, source));
      return true;
    } catch (cause) {
      if (hasErrno(cause, "EXDEV", "EPERM", "EMLINK", "ENOTSUP")) return false;
      throw failure("hard link", cause, { path: entry.path, severity: "retry" });
    }
  }

  /** What is at a member's path now, if anything can be seen there. */
  lookAt(path: string): Stat | undefined {
    try {
      const { directory, name } = this.placeOf(path);
      return system().stat(directory, name);
    } catch {
      return undefined;
    }
  }

  /** From now on, directories get their metadata at the end, whatever the policy says. */
  delayDirectories(): void {
    this.settlesOnLeaving = false;
  }

  /** Where a member's path leads, valid until the next call. Throws `BALE_UNSAFE`, or the system's error. */
  placeOf(path: string): Place {
    this.behind?.flush();
    return this.resolver.resolve(path, false);
  }

  /** Renames one member's path to another. Throws as `placeOf` does. */
  move(from: string, to: string): void {
    this.behind?.flush();
    try {
      const source = this.sideResolver.resolve(from, false);
      system().stat(source.directory, source.name);
      system().rename(source, this.resolver.resolve(to, true));
    } finally {
      this.forgetPlaces();
    }
  }

  /** Call it when a directory or a symlink was moved or removed by anyone else. */
  forgetPlaces(): void {
    this.resolver.release();
    this.sideResolver.release();
  }

  finish(): void {
    const steps = this.finishInSteps();
    while (!steps.next().done);
  }

  /** The same as `finish`, yielding after each directory, so that the caller can give the event loop a turn. */
  *finishInSteps(): Generator<void, void, void> {
    try {
      this.behind?.flush();
      yield* this.directories.settleInSteps();
    } finally {
      this.forgetPlaces();
      this.behind?.close();
    }
  }

  private settleOutside({ directory, name }: Place, entry: Entry): void {
    if (directory !== this.lastParent) this.directories.settle(this.resolver.directPath(name));
    this.lastParent = entry.type === "directory" ? undefined : directory;
  }

  private create(place: Place, entry: Entry): DataSink | undefined {
    switch (entry.type) {
      case "file":
        return this.createFile(place, entry);
      case "hardlink":
        return this.createHardLink(place, entry);
      case "directory":
        this.createDirectory(place, entry);
        return undefined;
      case "symlink":
        this.createSymlink(place, entry);
        return undefined;
      case "label":
        return undefined;
      case "continuation":
        throw new ArchiveError("BALE_UNSUPPORTED", "Cannot extract -- file is continued from another volume", {
          path: entry.path,
          severity: "retry",
        });
      default:
        this.createNode(place, entry, entry.type);
        return undefined;
    }
  }

  private createFile(place: Place, entry: Entry): DataSink | undefined {
    const { directory, name } = place;
    const modeAtBirth = this.metadata.modeAtBirth(directory, entry);
    const mode = modeAtBirth ?? this.metadata.creationMode(entry);
    let fd = -1;
    const outcome = this.make(place, entry, () => (fd = system().open(directory, name, CREATE_FLAGS, mode)));
    if (outcome === "keep") return undefined;
    if (outcome === "overwrite") fd = system().open(directory, name, OVERWRITE_FLAGS);
    if (outcome === "follow") fd = system().open(directory, name, FOLLOW_FLAGS, this.metadata.creationMode(entry));
    if ((entry.inode?.links ?? 1) > 1) this.created.add(identityOf(system().statOpen(fd)));
    const origin = isCreated(outcome) ? this.metadata.newFile(fd, directory, entry, modeAtBirth) : EXISTING;
    // If an old file made way for this one, a failure must be known before the next is given up too.
    const changes = this.behind && outcome === "unobstructed" && this.metadata.plainChanges(entry, origin);
    return (changes && this.behind.take(fd, entry, changes)) || this.output(fd, place, entry, origin);
  }

  /** For a file that the second thread did not complete. By now its directory may be closed, but not moved. */
  private lateOutput(fd: number, entry: Entry): DataSink {
    return new OutputFile(fd, entry, {
      complete: () => this.metadata.apply(fd, entry, { isNew: false, mayHaveAcls: false }),
      discard: () => this.discard(this.sideResolver.resolve(entry.path, false)),
    });
  }

  private output(fd: number, place: Place, entry: Entry, origin: Origin): DataSink {
    return new OutputFile(fd, entry, {
      complete: () => this.metadata.apply(fd, entry, origin),
      discard: () => this.discard(place),
    });
  }

  private discard({ directory, name }: Place): void {
    if (!this.policy.keepsPartialFiles) system().remove(directory, name, false);
  }

  private createDirectory(place: Place, entry: Entry): void {
    const { directory, name } = place;
    const mode = this.metadata.creationMode(entry);
    const outcome = this.make(place, entry, () => system().makeDirectory(directory, name, mode));
    if (outcome === "keep") return;
    let origin = isCreated(outcome) ? this.metadata.newIn(directory) : EXISTING;
    if (outcome === "overwrite" && this.policy.keepsDirectoryModes) {
      origin = { ...origin, keptMode: system().stat(directory, name).mode };
    }
    if (outcome === "overwrite") makeWritable(place);
    this.directories.add(this.resolver.directPath(name), entry, origin, outcome === "follow");
  }

  private createSymlink(place: Place, entry: Entry): void {
    const { directory, name } = place;
    this.checkSymlink(entry.path, entry.linkTarget);
    if (this.make(place, entry, () => system().makeSymlink(directory, name, entry.linkTarget)) === "keep") return;
    if (this.policy.trustedSymlinks === "existing") this.created.add(identityOf(system().stat(directory, name)));
    this.metadata.apply(place, entry, EXISTING);
  }

  private createNode(place: Place, entry: Entry, type: FileType): void {
    if (type !== "fifo" && !this.policy.devices) throw unsafe(entry.path, `a ${type} is not created unless asked for`);
    const node = { ...entry, type, mode: this.metadata.creationMode(entry) };
    if (this.make(place, entry, () => system().makeNode(place.directory, place.name, node)) === "keep") return;
    this.metadata.apply(place, entry, this.metadata.newIn(place.directory));
  }

  private createHardLink(place: Place, entry: Entry): DataSink | undefined {
    const { directory, name } = place;
    this.behind?.flush();
    const target = this.targetOf(entry);
    const stat = system().stat(target.directory, target.name);
    // A relative symlink means something else from another folder.
    if (stat.type === "symlink") this.checkSymlink(entry.path, system().readLink(target.directory, target.name));
    // Resolved anew each time, since clearing the way can change what the target's path leads to.
    const link = (): void => system().makeHardLink(directory, name, this.targetOf(entry));
    if (this.make(place, entry, link, stat) === "keep") return this.passOver(entry);
    if (entry.size === 0 || stat.type !== "file") return undefined;

    // cpio puts a file's data on the last of its names. It is never written through to a file that was there before.
    if (!this.created.has(identityOf(stat))) return entry.inode ? this.createFile(place, entry) : undefined;
    if (!(stat.mode & 0o200)) system().setMode(place, stat.mode | 0o200);
    return this.output(system().open(directory, name, OVERWRITE_FLAGS), place, entry, EXISTING);
  }

  private targetOf({ path, linkTarget }: Entry): Place {
    try {
      return this.sideResolver.resolve(linkTarget, false);
    } catch (error) {
      if (!(error instanceof ArchiveError) || error.code !== "BALE_UNSAFE") throw error;
      throw unsafe(path, `its target ${linkTarget} is refused: ${error.reason}`);
    }
  }

  private make(place: Place, entry: Entry, create: () => unknown, same?: Stat): Outcome {
    const outcome = this.obstacles.overcome(place, entry, create, same);
    if (outcome !== "keep") this.shared.note(entry);
    return outcome;
  }

  private forgetWayThrough({ name }: Place): void {
    this.directories.forget(this.resolver.directPath(name));
    this.resolver.doubt();
    this.sideResolver.release();
  }

  private trusts({ directory, name }: Place): boolean {
    const { trustedSymlinks } = this.policy;
    if (trustedSymlinks !== "existing") return trustedSymlinks === "all";
    return !this.created.has(identityOf(system().stat(directory, name)));
  }

  /** A ".." after a name is refused: that name could be, or later become, a symlink to somewhere higher. */
  private checkSymlink(path: string, target: string): void {
    if (this.policy.outwardSymlinks) return;
    const names = components(target);
    const climbs = names.lastIndexOf("..") + 1;
    const staysInside = climbs <= this.resolver.depth && names.slice(0, climbs).every((name) => name === "..");
    if (target.startsWith("/") || !staysInside)
      throw unsafe(path, `its target ${target} may lie outside the destination`);
  }
}

function actionOf({ type, linkTarget }: Entry): string {
  if (type === "hardlink") return `hard link to '${linkTarget}'`;
  if (type === "symlink") return `create symlink to '${linkTarget}'`;
  return type === "file" ? "open" : type === "directory" ? "mkdir" : type === "fifo" ? "mkfifo" : "mknod";
}

/** Lets a directory that is already there be filled; its own mode is set at the end. */
function makeWritable(place: Place): void {
  try {
    const { mode } = system().stat(place.directory, place.name);
    if ((mode & 0o700) !== 0o700) system().setMode(place, mode | 0o700);
  } catch {
    // It is someone else's. If that matters, the members that cannot be created will say so.
  }
}
