// Finds the place on disk that a member's name stands for. This is where extraction is kept inside its destination:
// every directory is opened from the one above without following links, and symlinks are read and resolved by hand.
import { realpathSync } from "node:fs";
import { constants } from "node:os";
import { ArchiveError } from "../format/error.js";
import { decodeName } from "../format/names.js";
import { components, splitPath } from "../format/path.js";
import { hasErrno, systemError } from "../os/errors.js";
import { system } from "../os/index.js";
import { pathIn, systemPath } from "../os/paths.js";
import type { Directory, Place } from "../os/system.js";
import { DirectoryChain } from "./chain.js";

/** As on Linux. */
const MOST_SYMLINKS = 40;
const NO_FOLLOW = { follow: false, read: false };
const FOLLOW = { follow: true, read: false };

export interface ResolverPolicy {
  /** Takes absolute names and ".." at their word. Otherwise a leading "/" is dropped, and ".." is refused. */
  absoluteNames?: boolean;
  /** Whether this symlink may be followed wherever it leads. Otherwise it must stay inside the destination. */
  trusts?: (link: Place) => boolean;
  /** Hears of each missing directory that was made on the way to a member. */
  onParentMade?: (path: string) => void;
}

/** For names that the user gave: they mean what they would to the system, but may be of any length. */
export const AS_THE_SYSTEM_DOES: ResolverPolicy = { absoluteNames: true, trusts: () => true };

export function unsafe(path: string, reason: string): ArchiveError {
  return new ArchiveError("BALE_UNSAFE", reason, { path, severity: "retry" });
}

export class Resolver {
  private readonly chain: DirectoryChain;
  /** The folder that the chain stands at, as it was asked for. Neighbouring members mostly share it. */
  private folder: string | undefined = "";
  private rootNames: string[] | undefined;

  constructor(
    private readonly root: Directory,
    private readonly policy: ResolverPolicy = {},
  ) {
    this.chain = new DirectoryChain(root);
  }

  /**
   * The place of `path`, valid until the next call; its last name is not followed, and is "." for the destination
   * itself. Throws `BALE_UNSAFE`, or the system's error.
   */
  resolve(path: string, makeParents: boolean): Place {
    const [folder, last] = splitPath(path);
    const name = last === "" ? "." : last;
    if (folder !== this.folder || name === "..") {
      if (!this.policy.absoluteNames && components(path).includes(".."))
        throw unsafe(path, "Member name contains '..'");
      this.folder = undefined;
      this.descend(folder, makeParents, path);
      this.folder = folder;
    }
    return { directory: this.chain.top(), name };
  }

  /** How many real directories lie between the destination and the place that was resolved last. */
  get depth(): number {
    return this.chain.depth;
  }

  /** A path to that place that does not depend on the archive's own symlinks. */
  directPath(name: string): string {
    return [...this.chain.names(), name].join("/");
  }

  /** Call it when the directory or symlink at the last place was removed: the way there may have led through it. */
  doubt(): void {
    this.folder = undefined;
  }

  /** Closes the directories that are held open. Call it at the end, and when any of them may have moved. */
  release(): void {
    this.chain.truncate(0);
    this.folder = "";
  }

  private descend(folder: string, makeParents: boolean, path: string): void {
    const { chain } = this;
    const { absoluteNames } = this.policy;
    const pending = components(folder).reverse();
    if (absoluteNames && folder.startsWith("/")) pending.push("/");
    let depth = 0;
    let symlinks = 0;
    /** The names above this height in `pending` came from symlinks, and are never created. */
    let own = pending.length;
    for (let name = pending.pop(); name !== undefined; name = pending.pop()) {
      const isOwn = pending.length < own;
      own = Math.min(own, pending.length);
      if (name === ".." && !(isOwn && absoluteNames)) {
        if (--depth < 0) throw leadsOutside(path);
      } else if (chain.nameAt(depth) === name) {
        depth++;
      } else {
        chain.truncate(depth);
        const target = this.enter(name, makeParents && isOwn);
        depth = chain.depth;
        if (target === undefined) continue;
        if (++symlinks > MOST_SYMLINKS) throw systemError(constants.errno.ELOOP, "open");
        if (target.startsWith("/")) depth = 0;
        pending.push(...this.namesOf(target, path).reverse());
      }
    }
    chain.truncate(depth);
  }

  /** Goes down into a directory, or returns the target of a symlink that must be resolved by hand. */
  private enter(name: string, create: boolean): string | undefined {
    const parent = this.chain.top();
    try {
      this.chain.push(name, system().openDirectory(parent, name, NO_FOLLOW), false);
      return undefined;
    } catch (error) {
      if (create && hasErrno(error, "ENOENT")) {
        makeParent(parent, name);
        this.policy.onParentMade?.(this.directPath(name).replace(/^\/\//, "/"));
        return this.enter(name, false);
      }
      if (!hasErrno(error, "ELOOP", "ENOTDIR", "EMLINK") || system().stat(parent, name).type !== "symlink") throw error;
    }
    if (!this.policy.trusts?.({ directory: parent, name })) return system().readLink(parent, name);
    this.chain.push(name, system().openDirectory(parent, name, FOLLOW), true);
    return undefined;
  }

  /** The names along a symlink's target; for an absolute one, from the destination down. */
  private namesOf(target: string, path: string): string[] {
    const names = components(target);
    if (!target.startsWith("/")) return names;
    this.rootNames ??= components(decodeName(realpathSync.native(systemPath(pathIn(this.root, ".")), "buffer")));
    if (this.rootNames.some((name, i) => names[i] !== name)) throw leadsOutside(path);
    return names.slice(this.rootNames.length);
  }
}

function leadsOutside(path: string): ArchiveError {
  return unsafe(path, "a symlink on its path leads outside the destination");
}

function makeParent(parent: Directory, name: string): void {
  try {
    system().makeDirectory(parent, name, 0o777);
  } catch (error) {
    // Another process may be extracting into the same place.
    if (!hasErrno(error, "EEXIST")) throw error;
  }
}
