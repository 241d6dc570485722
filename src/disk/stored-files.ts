import { ArchiveError, type Report } from "../format/error.js";
import { components, joinPath } from "../format/path.js";
import { failure, hasErrno } from "../os/errors.js";
import { system } from "../os/index.js";
import { CURRENT_DIRECTORY, identityOf, isSameFile, type Stat } from "../os/system.js";
import { changed, type Found } from "./found.js";
import { AS_THE_SYSTEM_DOES, Resolver } from "./resolver.js";

/** What the names of one file share. */
interface StoredFile {
  /** As it was when it was first stored: a further name brings no newer data into the archive. */
  readonly stat: Stat;
  isSpared: boolean;
  /** Removing a name moves the time of the last change, which then tells nothing. */
  hasLostName: boolean;
}

interface Name {
  readonly base: string;
  readonly path: string;
  /** Whether it would have stood for its target, if it is a symlink. */
  readonly isFollowed: boolean;
  readonly file: StoredFile;
}

/** The files that have gone into an archive, to be removed once that is safely written. */
export class StoredFiles {
  private readonly files = new Map<string, StoredFile>();
  private readonly names: Name[] = [];

  /** The path of `found` leads from the folder `base`. `stat` is how the file was left. */
  add(base: string, { path, access }: Found, stat: Stat): void {
    this.names.push({ base, path, isFollowed: access.follow, file: this.fileOf(stat) });
  }

  /** The archive's copy of this file is flawed, so it keeps all its names. */
  spare(stat: Stat): void {
    this.fileOf(stat).isSpared = true;
  }

  /** Leaves a file that has changed since, and so a directory that holds one. */
  removeAll(report: Report): void {
    const names = this.names.filter(({ file }) => !file.isSpared);
    const directories = names.filter(isDirectory).sort((a, b) => depthOf(b) - depthOf(a));
    const resolver = new Resolver(CURRENT_DIRECTORY, AS_THE_SYSTEM_DOES);
    for (const name of [...names.filter((each) => !isDirectory(each)), ...directories]) {
      try {
        remove(resolver, name);
      } catch (cause) {
        if (hasErrno(cause, "ENOENT")) continue;
        const action = isDirectory(name) ? "rmdir" : "unlink";
        report(cause instanceof ArchiveError ? cause : failure(action, cause, { path: name.path, severity: "retry" }));
      }
    }
    resolver.release();
  }

  private fileOf(stat: Stat): StoredFile {
    const file = this.files.get(identityOf(stat)) ?? { stat, isSpared: false, hasLostName: false };
    this.files.set(identityOf(stat), file);
    return file;
  }
}

function isDirectory({ file }: Name): boolean {
  return file.stat.type === "directory";
}

function fullPath({ base, path }: Name): string {
  if (path.startsWith("/")) return path;
  return components(path).length === 0 && base !== "" ? base : joinPath(base, path);
}

function depthOf(name: Name): number {
  return components(fullPath(name)).length;
}

function remove(resolver: Resolver, stored: Name): void {
  const { directory, name } = resolver.resolve(fullPath(stored), false);
  const now = system().stat(directory, name);
  // A symlink that was followed is removed, not what it points to.
  const isMereLink = stored.isFollowed && now.type === "symlink";
  if (!isMereLink && !isAsStored(stored.file, now)) {
    throw changed(stored.path, "file changed after we read it; not removed");
  }
  system().remove(directory, name, now.type === "directory");
  stored.file.hasLostName ||= !isMereLink;
}

/** A directory needs no more checking: only an empty one can be removed. */
function isAsStored({ stat, hasLostName }: StoredFile, now: Stat): boolean {
  if (!isSameFile(now, stat) || now.type !== stat.type) return false;
  if (now.type !== "file" && now.type !== "symlink") return true;
  return now.size === stat.size && now.mtime === stat.mtime && (hasLostName || now.ctime === stat.ctime);
}
