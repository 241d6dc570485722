// What earlier layers hold, so that an increment, or a resumed run, stores only what is new.
import type { Entry } from "../../format/entry.js";
import { Pace } from "../../os/pace.js";
import { type EncodedRow, encodeRow, stampOf } from "../layout/rows.js";
import { ItemTable } from "../read/item-table.js";
import { type Item, isWhole, itemsOf, storedUpTo } from "../read/items.js";
import type { StoredSet } from "../read/stored-set.js";
import { NameMap, NumberList } from "../read/tables.js";

export type Verdict =
  | { readonly kind: "new" | "unchanged" }
  /** Its first pieces are stored. */
  | { readonly kind: "begun"; readonly storedUpTo: number }
  /** It is stored under another name; unless `isCertain`, the content must still be compared. */
  | { readonly kind: "moved"; readonly item: Item; readonly isCertain: boolean };

/** Below this, to store a renamed file again costs less than to compare it. */
const WORTH_COMPARING = 4096;

export class Baseline {
  private readonly items = new ItemTable();
  /** By the positions of the items: 1 for those that have been met on disk. */
  private met = new NumberList();
  private readonly byInode = new NameMap();
  private readonly flawed = new Set<string>();
  /** A path is judged and then met, and is looked up once for both. */
  private last: { path: string; position: number | undefined } | undefined;

  static async of(chain: readonly StoredSet[], signal: AbortSignal | undefined): Promise<Baseline> {
    const baseline = new Baseline();
    const pace = new Pace(signal);
    for (const item of itemsOf(chain)) {
      if (pace.due) await pace.rest();
      if (item.row.type === "flawed") baseline.flawed.add(item.row.path);
      else if (!item.isRepeat) baseline.add(item);
    }
    return baseline;
  }

  /** A change time cannot be set back, so a file with its old inode and change time is as it was. */
  judge(entry: Entry, group: string | undefined): Verdict {
    const stamp = stampOf(entry);
    const before = this.itemAt(this.positionOf(entry.path));
    if (before && this.isSame(before, entry) && before.row.stamp === stamp && before.row.extras.group === group) {
      if (entry.type === "directory" || isWhole(before)) return { kind: "unchanged" };
      return { kind: "begun", storedUpTo: storedUpTo(before.parts) };
    }
    const item = entry.type === "file" ? this.itemAt(this.byInode.get(inodeOf(stamp))) : undefined;
    if (!item || !this.isSame(item, entry)) return { kind: "new" };
    const isCertain = item.row.stamp === stamp;
    return isCertain || (item.row.path !== entry.path && entry.size >= WORTH_COMPARING)
      ? { kind: "moved", item, isCertain }
      : { kind: "new" };
  }

  /** The path is still there, or cannot be told not to be. */
  meet(path: string): void {
    const position = this.positionOf(path);
    if (position !== undefined) this.met.set(position, 1);
  }

  /** Readies it for another walk. */
  forgetMeetings(): void {
    this.met = new NumberList();
  }

  /** The paths that are gone. What lies in a folder that could not be read is not taken for gone. */
  *gone(unreadable: ReadonlySet<string>): Generator<string, void, void> {
    const { items } = this;
    for (let position = 0; position < items.length; position++) {
      if (this.met.at(position)) continue;
      const path = items.pathAt(position);
      if (items.find(path) === position && !isBelowAny(path, unreadable)) yield path;
    }
  }

  private add(item: Item): void {
    const position = this.items.add(item);
    if (item.row.type === "file" && isWhole(item)) this.byInode.set(inodeOf(item.row.stamp), position);
  }

  private positionOf(path: string): number | undefined {
    if (this.last?.path !== path) this.last = { path, position: this.items.find(path) };
    return this.last.position;
  }

  private itemAt(position: number | undefined): Item | undefined {
    return position === undefined ? undefined : this.items.at(position);
  }

  private isSame({ row }: Item, entry: Entry): boolean {
    const isSameKind = row.type === "hardlink" || (row.type === entry.type && row.size === entry.size);
    const isSameOwner = row.uid === entry.uid && row.gid === entry.gid;
    return (
      isSameKind && isSameOwner && row.mode === entry.mode && row.mtime === entry.mtime && !this.flawed.has(row.path)
    );
  }
}

function inodeOf(stamp: string): string {
  return stamp.slice(0, stamp.indexOf(":"));
}

function isBelowAny(path: string, folders: ReadonlySet<string>): boolean {
  if (folders.size === 0) return false;
  for (let end = path.length; end > 0; end = path.lastIndexOf("/", end - 1))
    if (folders.has(path.slice(0, end))) return true;
  return folders.has(".");
}

/** The rows that give `entry` the content of an item that is stored already. */
export function borrowingRows(entry: Entry, { parts }: Item, group: string | undefined): EncodedRow[] {
  return parts.map(({ volume, offset, length, piece }) => {
    const from = { set: volume.set.facts?.id ?? "", volume: volume.number, offset, length };
    return encodeRow(entry, 0, { group, piece: piece && [...piece], from });
  });
}
