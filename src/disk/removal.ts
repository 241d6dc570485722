// Removing files: a whole tree, and the files that have gone into an archive.
import { ArchiveError, type Report } from "../format/error.js";
import { components, joinPath } from "../format/path.js";
import { failure, hasErrno } from "../os/errors.js";
import { system } from "../os/index.js";
import { CURRENT_DIRECTORY, isSameFile, type Place, type Stat } from "../os/system.js";
import { changed } from "./found.js";
import { AS_THE_SYSTEM_DOES, Resolver } from "./resolver.js";
import { walk } from "./walker.js";

/** Removes what is at a place and all below it, following no symlink; "." is only emptied. Throws the system's error. */
export function removeTree({ directory, name }: Place): void {
  // This cannot be removed, and must not be emptied on the way to learning that.
  if (name === "..") return system().remove(directory, name, true);
  const found = walk(directory, name, {
    order: "none",
    onLeave: (folder, parent) => {
      if (folder.name !== ".") system().remove(parent, folder.name, true);
    },
    report: (problem) => {
      throw problem.cause instanceof Error ? problem.cause : problem;
    },
  });
  for (const file of found) if (file.stat.type !== "directory") system().remove(file.directory, file.name, false);
}

interface Stored {
  readonly base: string;
  readonly path: string;
  readonly stat: Stat;
}

/** The files to remove once the archive that holds them is safely written. */
export class Removals {
  private readonly stored: Stored[] = [];

  /** `path` leads from the folder `base` to a file that was like `stat` when it was stored. */
  add(base: string, path: string, stat: Stat): void {
    this.stored.push({ base, path, stat });
  }

  /** Leaves a file that has changed since, and so a directory that holds one. */
  removeAll(report: Report): void {
    const isDirectory = ({ stat }: Stored): boolean => stat.type === "directory";
    const directories = this.stored.filter(isDirectory).sort((a, b) => depthOf(b) - depthOf(a));
    const resolver = new Resolver(CURRENT_DIRECTORY, AS_THE_SYSTEM_DOES);
    for (const file of [...this.stored.filter((each) => !isDirectory(each)), ...directories]) {
      try {
        remove(resolver, file);
      } catch (cause) {
        if (hasErrno(cause, "ENOENT")) continue;
        const action = isDirectory(file) ? "rmdir" : "unlink";
        report(cause instanceof ArchiveError ? cause : failure(action, cause, { path: file.path, severity: "retry" }));
      }
    }
    resolver.release();
  }
}

function fullPath({ base, path }: Stored): string {
  if (path.startsWith("/")) return path;
  return components(path).length === 0 && base !== "" ? base : joinPath(base, path);
}

function depthOf(file: Stored): number {
  return components(fullPath(file)).length;
}

function remove(resolver: Resolver, file: Stored): void {
  const { stat } = file;
  const { directory, name } = resolver.resolve(fullPath(file), false);
  const now = system().stat(directory, name);
  const isUnchanged =
    isSameFile(now, stat) && (now.type !== "file" || (now.mtime === stat.mtime && now.size === stat.size));
  // A symlink that was followed is removed, not what it points to.
  if (!isUnchanged && now.type !== "symlink") throw changed(file.path, "file changed after we read it; not removed");
  system().remove(directory, name, now.type === "directory");
}
