import { ArchiveError, isRecoverable, type Report } from "../format/error.js";
import { compareNames } from "../format/names.js";
import { joinPath } from "../format/path.js";
import { system } from "../os/index.js";
import { type Child, type Directory, isSameFile } from "../os/system.js";
import { DirectoryChain } from "./chain.js";
import { type Access, Found, unreachable } from "./found.js";

export interface WalkPolicy {
  /** The order of a directory's children; "none" is the file system's own. */
  order: "name" | "inode" | "none";
  /** Which symlinks stand for what they point to. */
  follow?: "never" | "root" | "always";
  /** Whether a symlink that cannot be followed stands for itself, as in pax. Otherwise it is reported. */
  keepsBrokenLinks?: boolean;
  /** Whether most files will be read, so that it pays to open them on sight. */
  opensFiles?: boolean;
  /** Further `open` flags, such as O_NOATIME. */
  openFlags?: number;
  /** Leaves a file out by its name, before the disk is asked anything about it. */
  skips?: (path: string, parent: Found | undefined) => boolean;
  /** Is called for a directory that was entered, after all that is below it. */
  onLeave?: (found: Found, parent: Directory) => void;
  /** Hears of each file that cannot be looked at, and each directory that cannot be read. */
  report: Report;
}

interface Level {
  readonly found: Found;
  readonly children: Child[];
  next: number;
}

/**
 * Yields `root`, a path from `base`, and then depth first all that is below it, each directory before its children.
 * Set `isPruned` on a directory to stay out of it.
 */
export function* walk(base: Directory, root: string, policy: WalkPolicy): Generator<Found, void, void> {
  const walker = new Walker(base, policy);
  let found = walker.look({ name: root, isFile: false }, undefined);
  try {
    while (found) {
      yield found;
      found = walker.advance(found);
    }
  } finally {
    found?.close();
    walker.close();
  }
}

class Walker {
  private readonly chain: DirectoryChain;
  private readonly levels: Level[] = [];
  private readonly rootAccess: Access;
  private readonly access: Access;

  constructor(
    base: Directory,
    private readonly policy: WalkPolicy,
  ) {
    const { follow = "never", openFlags: flags = 0 } = policy;
    this.chain = new DirectoryChain(base);
    this.rootAccess = { follow: follow !== "never", flags };
    this.access = { follow: follow === "always", flags };
  }

  look(child: Child, parent: Found | undefined): Found | undefined {
    const path = parent ? joinPath(parent.path, child.name) : child.name;
    if (this.policy.skips?.(path, parent)) return undefined;
    child.isFile &&= this.policy.opensFiles ?? false;
    try {
      return new Found(this.chain.top(), child, path, parent, parent ? this.access : this.rootAccess);
    } catch (cause) {
      const link = this.policy.keepsBrokenLinks ? this.lookAtLink(child, path, parent) : undefined;
      if (!link) this.policy.report(unreachable("stat", cause, path, parent));
      return link;
    }
  }

  private lookAtLink(child: Child, path: string, parent: Found | undefined): Found | undefined {
    try {
      return new Found(this.chain.top(), child, path, parent, { ...this.access, follow: false });
    } catch {
      return undefined;
    }
  }

  advance(previous: Found): Found | undefined {
    if (previous.stat.type === "directory" && !previous.isPruned) this.enter(previous);
    previous.close();
    for (let level = this.levels.at(-1); level; level = this.levels.at(-1)) {
      const child = level.children[level.next++];
      const found = child && this.look(child, level.found);
      if (found) return found;
      if (!child) this.leave(level.found);
    }
    return undefined;
  }

  close(): void {
    this.chain.truncate(0);
  }

  private enter(found: Found): void {
    try {
      if (found.access.follow) refuseLoop(found);
      const listed = found.children();
      const directory = found.handOver();
      this.chain.push(found.name, directory, found.access.follow);
      this.levels.push({ found, children: sorted(listed, directory, this.policy.order), next: 0 });
    } catch (error) {
      if (!isRecoverable(error)) throw error;
      this.policy.report(error);
    }
  }

  private leave(found: Found): void {
    this.levels.pop();
    this.chain.truncate(this.levels.length);
    this.policy.onLeave?.(found, this.chain.top());
  }
}

function refuseLoop(found: Found): void {
  for (let above = found.parent; above; above = above.parent) {
    if (!isSameFile(above.stat, found.stat)) continue;
    throw new ArchiveError("BALE_IO", `a symlink leads back to ${above.path}`, { path: found.path, severity: "retry" });
  }
}

function sorted(children: Child[], directory: Directory, order: WalkPolicy["order"]): Child[] {
  if (order === "none") return children;
  if (order === "name") return children.sort((a, b) => compareNames(a.name, b.name));
  const numbered = children.map((child) => ({ child, inode: inodeOf(directory, child.name) }));
  return numbered.sort((a, b) => Number(a.inode - b.inode)).map(({ child }) => child);
}

function inodeOf(directory: Directory, name: string): bigint {
  try {
    return system().stat(directory, name).inode;
  } catch {
    // The failure is reported when the walk gets there.
    return 0n;
  }
}
