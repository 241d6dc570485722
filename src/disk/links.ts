import type { Entry } from "../format/entry.js";

interface Seen<Value> {
  readonly value: Value;
  readonly entry: Pick<Entry, "path" | "size" | "mtime">;
  namesLeft: number;
}

/** Remembers something of each file that has several names. */
export class LinkTable<Value> {
  private readonly seen = new Map<string, Seen<Value>>();

  /** Files with one name may be millions, so nothing is kept of them but the value. */
  private readonly singles = new Map<bigint, Value>();

  /** With `keepsAll`, files with one name are remembered too, for a walk that may meet that name twice. */
  constructor(private readonly keepsAll = false) {}

  /** What was remembered under another name of the same file, if anything. Counts this name as met. */
  recall(entry: Entry): Value | undefined {
    const single = this.singleKeyOf(entry);
    if (single !== undefined) return this.singles.get(single);
    const key = this.seen.size > 0 ? keyOf(entry) : undefined;
    const seen = key === undefined ? undefined : this.seen.get(key);
    if (key === undefined || !seen) return undefined;
    // The file may have been rewritten since, or removed and its number given to another.
    if (seen.entry.size !== entry.size || seen.entry.mtime !== entry.mtime) return undefined;
    seen.namesLeft--;
    return seen.value;
  }

  /** Call it once the file is really stored, since later names will refer to it. Says whether it may have any. */
  remember(entry: Entry, value: Value): boolean {
    const { path, size, mtime, inode } = entry;
    const single = this.singleKeyOf(entry);
    if (single !== undefined) {
      this.singles.set(single, value);
      return true;
    }
    const key = inode && inode.links > 1 ? keyOf(entry) : undefined;
    if (!inode || key === undefined) return false;
    this.seen.set(key, { value, entry: { path, size, mtime }, namesLeft: inode.links - 1 });
    return true;
  }

  /** The first name of each file of which some names were not met. */
  incomplete(): string[] {
    return [...this.seen.values()].filter((seen) => seen.namesLeft > 0).map((seen) => seen.entry.path);
  }

  /** With the time and size in it, so that a file that was rewritten, or took another's number, is another. */
  private singleKeyOf({ type, inode, mtime, size }: Entry): bigint | undefined {
    if (!this.keepsAll || inode?.links !== 1 || type === "directory") return undefined;
    return (inode.device << 128n) | (BigInt.asUintN(64, mtime + BigInt(size)) << 64n) | inode.number;
  }
}

function keyOf({ type, inode }: Entry): string | undefined {
  return inode && type !== "directory" ? `${inode.device}:${inode.number}` : undefined;
}

/** The entry as a further name for the file that is stored as `target`. */
export function asHardLink(entry: Entry, target: string): Entry {
  const bare = { extents: undefined, xattrs: undefined, accessAcl: undefined, selinuxContext: undefined };
  return { ...entry, ...bare, type: "hardlink", size: 0, linkTarget: target, deviceMajor: 0, deviceMinor: 0 };
}
