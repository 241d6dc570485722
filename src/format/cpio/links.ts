// cpio has no kind of member for a hard link: each name has a full header, and they share an inode number. The data
// comes with every name (odc, binary, and pax in any dialect), with the last (SVR4, by GNU cpio) or with the first.
import type { Entry, Inode } from "../entry.js";

interface Group {
  readonly first: Entry;
  readonly inode: Inode;
  /** The size of the data, once a name has brought it. */
  size: number;
}

/** What all names of one file have in common, if it has several. */
export function linkKey({ type, inode }: Entry): string | undefined {
  return inode && inode.links > 1 && type !== "directory" ? `${inode.device}:${inode.number}` : undefined;
}

/** Finds the further names of files among the members of an archive. */
export class LinkFinder {
  private readonly groups = new Map<string, Group>();

  constructor(private readonly defersData = false) {}

  /** The entry as it is, or as a hard link to an earlier one. */
  resolve(entry: Entry): Entry {
    const key = linkKey(entry);
    if (key === undefined || !entry.inode) return entry;
    const group = this.groups.get(key);
    if (!group || !this.belongsTo(group, entry)) {
      this.groups.set(key, { first: { ...entry }, inode: entry.inode, size: entry.size });
      return entry;
    }
    const { type, linkTarget } = group.first;
    const isDataPast = group.size > 0 && entry.size === 0;
    group.size ||= entry.size;
    const standalone = isDataPast ? undefined : { type, linkTarget };
    return { ...entry, type: "hardlink", linkTarget: group.first.path, inode: group.inode, standalone };
  }

  /** GNU cpio cuts inode numbers to their field, so that different files can have the same. */
  private belongsTo({ first, size }: Group, entry: Entry): boolean {
    if (entry.type !== first.type || (entry.linkTarget !== first.linkTarget && entry.linkTarget !== "")) return false;
    // Here a name without data would lose its content by staying apart, so its time has no say.
    if (this.defersData && (size === 0) !== (entry.size === 0)) return true;
    return entry.mtime === first.mtime && (entry.size === size || entry.size === 0);
  }
}
