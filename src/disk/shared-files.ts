import type { Entry, Inode } from "../format/entry.js";

interface Made {
  /** Unset once a later member has taken that name. */
  path: string | undefined;
  hasData: boolean;
}

/**
 * The files with several names that were extracted from a cpio archive. Any of the names may bring the data and any may
 * be left out, so a hard link is made to whichever name was really created.
 */
export class SharedFiles {
  private readonly byInode = new WeakMap<Inode, Made>();
  private readonly byPath = new Map<string, Made>();

  /** What to create for the entry: a link to the name that is there, with data only if that has none, or the file. */
  redirect(entry: Entry): Entry {
    if (entry.type !== "hardlink" || !entry.inode) return entry;
    const made = this.byInode.get(entry.inode);
    if (made?.path === undefined) return entry.standalone ? { ...entry, ...entry.standalone } : entry;
    return { ...entry, linkTarget: made.path, size: made.hasData ? 0 : entry.size };
  }

  /** For an entry that is left out: the one that puts its data under a name that was not, if that still waits. */
  delivery(entry: Entry): Entry | undefined {
    const made = entry.inode && entry.size > 0 ? this.byInode.get(entry.inode) : undefined;
    if (made?.path === undefined || made.hasData) return undefined;
    return { ...entry, path: made.path };
  }

  /** Call it for everything that is created. */
  note({ path, type, size, inode }: Entry): void {
    const former = this.byPath.size > 0 ? this.byPath.get(path) : undefined;
    const same = type === "hardlink" && inode ? this.byInode.get(inode) : undefined;
    if (former && former !== same) {
      former.path = undefined;
      this.byPath.delete(path);
    }
    if (same) same.hasData ||= size > 0;
    if (!inode || inode.links < 2 || type === "directory" || type === "hardlink") return;
    const made = { path, hasData: size > 0 };
    this.byInode.set(inode, made);
    this.byPath.set(path, made);
  }
}
