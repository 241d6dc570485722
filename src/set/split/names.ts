import { type Entry, hasAttributes, makeEntry } from "../../format/entry.js";
import { splitPath } from "../../format/path.js";
import { JsonList, NameMap, NameTable } from "../read/tables.js";
import type { LinkGroup } from "../write/packer.js";

/** Anything but a directory. In tar, any may turn out to have further names. */
export interface Original extends LinkGroup {
  /** Where the member with its data starts in the archive, and its size. */
  offset: number;
  size: number;
  /** All of it, if it has no data. */
  bare: Entry | undefined;
  /** Whether a name has been stored with its content. */
  isStored: boolean;
  /** Whether no further name can come, as a cpio header tells. */
  readonly isSingle: boolean;
  /** Whether more than its first name refers to this object. */
  isShared: boolean;
}

/** What many entries have in common. */
type Kind = [Entry["type"], mode: number, uid: number, gid: number, uname: string, gname: string];
/** An entry that has no data. */
type Bare = [kind: number, mtime: string, link: string];
type Packed = [id: string, offset: number, size: number, isSingle: number, volume: number, Bare?];

const GENERATION = 1 << 12;
/** Stands for no file, where other numbers are positions plus one. */
const GONE = 0;

/** What each name of an archive stands for by now. Most are never asked for again, and are soon packed away. */
export class Names {
  private newer = new Map<string, Original>();
  private older = new Map<string, Original>();
  /** Those that cannot be packed. */
  private readonly kept = new Map<string, Original>();
  private readonly folders = new NameTable();
  private readonly kinds = new NameTable();
  /** By `keyOf` their paths. */
  private readonly positions = new NameMap();
  private readonly packed = new JsonList<Packed>();
  private lastFolder: { path: string; number: number } | undefined;

  /** `isIdle` tells whether the caller is done with a file, until it asks for it again. */
  constructor(private readonly isIdle: (original: Original) => boolean) {}

  get(path: string): Original | undefined {
    return this.newer.get(path) ?? this.older.get(path) ?? this.kept.get(path) ?? this.unpack(path);
  }

  /** The name must be free. */
  set(path: string, original: Original): void {
    if (this.newer.size >= GENERATION) this.age();
    this.newer.set(path, original);
  }

  delete(path: string): void {
    for (const map of [this.newer, this.older, this.kept]) map.delete(path);
    const key = this.keyOf(path);
    if (this.positions.get(key)) this.positions.set(key, GONE);
  }

  private age(): void {
    const oldest = this.older;
    [this.older, this.newer] = [this.newer, new Map<string, Original>()];
    for (const [path, original] of oldest) {
      const { id, offset, size, bare, isSingle, isShared, isStored, copy } = original;
      if (isShared || !isStored || !this.isIdle(original) || (bare && !isPlain(bare))) {
        this.kept.set(path, original);
      } else if (copy && copy.volume === undefined) {
        // It is still on its way to a volume.
        this.older.set(path, original);
      } else {
        const packed: Packed = [id, offset, size, Number(isSingle), copy?.volume ?? 0];
        if (bare) packed.push(this.packBare(bare));
        this.positions.set(this.keyOf(path), this.packed.add(packed) + 1);
      }
    }
  }

  private unpack(path: string): Original | undefined {
    const position = this.positions.get(this.keyOf(path)) ?? GONE;
    if (position === GONE) return undefined;
    const [id, offset, size, isSingle, volume, bare] = this.packed.at(position - 1);
    const original: Original = {
      id,
      offset,
      size,
      bare: bare && this.unpackBare(path, bare),
      isStored: true,
      isSingle: isSingle === 1,
      isShared: false,
      copy: volume === 0 ? undefined : { path, volume },
    };
    this.kept.set(path, original);
    return original;
  }

  /** The path with a number for its folder, which is most of its length. */
  private keyOf(path: string): string {
    const [folder, name] = splitPath(path);
    if (folder !== this.lastFolder?.path) this.lastFolder = { path: folder, number: this.folders.add(folder) };
    return `${this.lastFolder.number}/${name}`;
  }

  private packBare({ type, mode, uid, gid, uname, gname, mtime, linkTarget }: Entry): Bare {
    const kind: Kind = [type, mode, uid, gid, uname, gname];
    return [this.kinds.add(JSON.stringify(kind)), `${mtime}`, linkTarget];
  }

  private unpackBare(path: string, [kind, time, linkTarget]: Bare): Entry {
    const [type, mode, uid, gid, uname, gname] = JSON.parse(this.kinds.at(kind)) as Kind;
    return makeEntry({ path, type, mode, uid, gid, uname, gname, mtime: BigInt(time), linkTarget });
  }
}

/** Whether a {@link Bare} has all that a set keeps of the entry. */
function isPlain(entry: Entry): boolean {
  return !hasAttributes(entry) && !entry.extents && entry.deviceMajor === 0 && entry.deviceMinor === 0;
}
