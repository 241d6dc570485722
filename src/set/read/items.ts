// From the indexes of a set, and of those that it builds on, to the files that it stands for.
import type { Row } from "../layout/rows.js";
import { Overlay } from "./overlay.js";
import type { Sieve } from "./sieve.js";
import type { StoredSet, Volume } from "./stored-set.js";
import { LinkTargets, type Located, type Part, rowsOf } from "./volume-rows.js";

export { type Part, rowsOf };

/** A file, and the members that hold it: one, or its pieces in order. For a hard link, those of its content. */
export interface Item {
  readonly row: Row;
  readonly parts: readonly Part[];
  /** For a directory: whether it has been given before. */
  readonly isRepeat?: boolean;
}

/** Whether the item's parts hold all of its content. */
export function isWhole({ row, parts }: Item): boolean {
  return parts[0]?.piece ? storedUpTo(parts) === row.size : parts.length > 0;
}

/** How much of a cut file the pieces hold, without a gap, from its start. */
export function storedUpTo(parts: readonly Part[]): number {
  return parts.reduce((end, { piece }) => (piece?.[0] === end ? end + piece[1] : end), 0);
}

/** A volume's rows that still count, with those that borrow from it, in the order of their members. */
function* liveRowsOf(volume: Volume, overlay: Overlay, sieve: Sieve | undefined): Generator<Located, void, void> {
  const targets = new LinkTargets(volume);
  const borrowers = overlay.borrowersOf(volume);
  let borrower = borrowers.next().value;
  for (const located of sieve?.passesVolume(volume) === false ? [] : rowsOf(volume, sieve)) {
    const { row, part } = located;
    for (; borrower && borrower.part.offset <= part.offset; borrower = borrowers.next().value) yield borrower;
    if (row.extras.from || row.type === "deleted" || !overlay.isLive(located)) continue;
    yield row.type === "hardlink" ? { row, part: targets.of(located) ?? part } : located;
  }
  if (borrower) yield borrower;
  yield* borrowers;
}

/** Tells whether a row is of a directory that is known already. */
function repeatSpotter(): (row: Row) => boolean {
  const directories = new Map<string, string>();
  // A set that was made from an archive can state a directory anew, or put a file in its place.
  return ({ path, type, mode, uid, gid, mtime }) => {
    const before = directories.get(path);
    if (type !== "directory") {
      if (before !== undefined) directories.delete(path);
      return false;
    }
    const facts = [mode, uid, gid, mtime].join();
    directories.set(path, facts);
    return facts === before;
  };
}

/**
 * Each file once, in the order that reads the volumes from first to last, each directory before what it holds.
 * With a sieve, only those that it passes.
 */
export function itemsOf(chain: readonly StoredSet[], sieve?: Sieve): Generator<Item, void, void> {
  let contents: Map<string, readonly Part[]> | undefined;
  return gather(chain, sieve, (group) => (contents ??= contentsOfBareNames(chain)).get(group) ?? []);
}

/** A row of a group that has no member is a further name for what the group's other rows hold: `contentOf` that. */
function* gather(
  chain: readonly StoredSet[],
  sieve: Sieve | undefined,
  contentOf: (group: string) => readonly Part[],
): Generator<Item, void, void> {
  const overlay = new Overlay(chain, sieve);
  const isRepeat = repeatSpotter();
  for (const row of overlay.directories()) if (!isRepeat(row)) yield { row, parts: [] };

  const cut = new Map<string, { row: Row; parts: Part[] }>();
  for (const volume of chain.flatMap((set) => set.volumes)) {
    for (const { row, part } of liveRowsOf(volume, overlay, sieve)) {
      if (!part.piece) {
        const { group } = row.extras;
        const parts = group !== undefined && part.length === 0 ? contentOf(group) : [part];
        yield { row, parts, isRepeat: isRepeat(row) };
        continue;
      }
      const item = (part.piece[0] > 0 ? cut.get(row.path) : undefined) ?? { row, parts: [] };
      cut.set(row.path, item);
      item.parts.push(part);
      if (part.piece[0] + part.piece[1] >= row.size && cut.delete(row.path)) yield item;
    }
  }
  yield* cut.values();
  for (const row of overlay.strays()) yield { row, parts: [] };
}

/**
 * By group, what the names without a member stand for. Only a set that was split from a pipe has any, while each of its
 * files has a group: so it pays to read the indexes twice more for them, and not to remember every group.
 */
function contentsOfBareNames(chain: readonly StoredSet[]): Map<string, readonly Part[]> {
  const contents = new Map<string, readonly Part[]>();
  for (const volume of chain.flatMap((set) => set.volumes)) {
    for (const { row } of rowsOf(volume)) {
      const { group, from } = row.extras;
      if (group !== undefined && row.length === 0 && !from) contents.set(group, []);
    }
  }
  for (const { row, parts } of gather(chain, undefined, () => [])) {
    const { group } = row.extras;
    if (group !== undefined && parts.length > 0 && contents.has(group)) contents.set(group, parts);
  }
  return contents;
}
