// From the indexes of a set, and of those that it builds on, to the files that it stands for.
//
// A layer is what one run wrote: a whole set, an increment, or the rest of a set after a resume. Whatever a later layer
// says of a path takes the place of what earlier ones said. Only the later layers are held in memory.
import { decodeListing, type Row, type Sieve } from "../layout/rows.js";
import type { StoredSet, Volume } from "./stored-set.js";

/** A member in a volume. */
export interface Part {
  readonly volume: Volume;
  readonly offset: number;
  readonly length: number;
  readonly piece?: readonly [offset: number, length: number];
}

/** A file, and the members that hold it: one, or its pieces in order. For a hard link, those of its content. */
export interface Item {
  readonly row: Row;
  readonly parts: readonly Part[];
  /** For a directory: whether it has been given before. */
  readonly isRepeat?: boolean;
}

interface Located {
  readonly row: Row;
  readonly part: Part;
}

export function* rowsOf(volume: Volume, sieve?: Sieve): Generator<Located, void, void> {
  for (const frame of volume.index?.frames ?? []) {
    let { offset } = frame;
    for (const row of decodeListing(frame.listing, sieve)) {
      yield { row, part: { volume, offset, length: row.length, piece: row.extras.piece } };
      offset += row.length;
    }
  }
}

/** Whether the item's parts hold all of its content. */
export function isWhole({ row, parts }: Item): boolean {
  return parts[0]?.piece ? storedUpTo(parts) === row.size : parts.length > 0;
}

/** How much of a cut file the pieces hold, without a gap, from its start. */
export function storedUpTo(parts: readonly Part[]): number {
  return parts.reduce((end, { piece }) => (piece?.[0] === end ? end + piece[1] : end), 0);
}

function numberLayers(chain: readonly StoredSet[]): Map<Volume, number> {
  const layers = new Map<Volume, number>();
  let [count, last] = [-1, ""];
  for (const [i, set] of chain.entries()) {
    for (const volume of set.volumes) {
      const key = volume.index ? `${i} ${volume.index.header.layer}` : last;
      if (key !== last) [count, last] = [count + 1, key];
      layers.set(volume, Math.max(0, count));
    }
  }
  return layers;
}

/** What the layers after the first change. */
class Overlay {
  readonly directories: Row[] = [];
  /** Files that are stored under another name, by the volume that holds them; and those whose set was not found. */
  readonly borrowed = new Map<Volume | undefined, Located[]>();
  private readonly layers: Map<Volume, number>;
  /** For each path, the last layer that stores it anew, or deletes it. */
  private readonly renewed = new Map<string, number>();

  constructor(private readonly chain: readonly StoredSet[]) {
    this.layers = numberLayers(chain);
    const noted: Located[] = [];
    for (const [volume, layer] of this.layers) {
      if (layer === 0 && !volume.set.facts?.since) continue;
      for (const located of rowsOf(volume)) {
        const { type, path, extras } = located.row;
        const goesOn = type === "flawed" || (extras.piece?.[0] ?? 0) > 0;
        if (!goesOn) this.renewed.set(path, layer);
        if (extras.from ?? type === "directory") noted.push(located);
      }
    }
    for (const located of noted) if (this.isLive(located)) this.note(located);
    for (const list of this.borrowed.values()) list.sort((a, b) => b.part.offset - a.part.offset);
  }

  isLive({ row, part }: Located): boolean {
    return this.renewed.size === 0 || (this.layers.get(part.volume) ?? 0) >= (this.renewed.get(row.path) ?? 0);
  }

  private note({ row, part }: Located): void {
    const { from } = row.extras;
    if (!from) return void this.directories.push(row);
    const set = this.chain.find((each) => each.facts?.id === from.set);
    const inPlace = set?.volumes[from.volume - 1];
    const volume = inPlace?.number === from.volume ? inPlace : set?.volumes.find((each) => each.number === from.volume);
    const list = this.borrowed.get(volume) ?? [];
    this.borrowed.set(volume, list);
    list.push({ row, part: { ...part, volume: volume ?? part.volume, offset: from.offset, length: from.length } });
  }
}

/** A volume's rows that still count, with those that borrow from it, in the order of their members. */
function* liveRowsOf(volume: Volume, overlay: Overlay, sieve: Sieve | undefined): Generator<Located, void, void> {
  const borrowed = overlay.borrowed.get(volume) ?? [];
  const contents = new Map<string | undefined, Part>();
  for (const located of rowsOf(volume, sieve)) {
    const { row, part } = located;
    for (let next = borrowed.at(-1); next && next.part.offset <= part.offset; next = borrowed.at(-1)) {
      yield next;
      borrowed.pop();
    }
    if (row.extras.from) continue;
    if (row.extras.group !== undefined && row.type !== "hardlink") contents.set(row.extras.group, part);
    if (row.type === "deleted" || !overlay.isLive(located)) continue;
    yield row.type === "hardlink" ? { row, part: contents.get(row.extras.group) ?? part } : located;
  }
  yield* borrowed.reverse();
}

const DIRECTORY_FACTS = ["type", "mode", "uid", "gid", "mtime"] as const;

/**
 * Each file once, in the order that reads the volumes from first to last, each directory before what it holds.
 * With a sieve, files that are of no interest to it may be left out.
 */
export function* itemsOf(chain: readonly StoredSet[], sieve?: Sieve): Generator<Item, void, void> {
  const overlay = new Overlay(chain);
  const directories = new Map<string, Row>();
  // A set that was made from an archive can state a directory anew, or put a file in its place.
  const isRepeat = (row: Row): boolean => {
    const before = directories.get(row.path);
    if (row.type === "directory") directories.set(row.path, row);
    else if (before) directories.delete(row.path);
    return before !== undefined && DIRECTORY_FACTS.every((fact) => before[fact] === row[fact]);
  };
  for (const row of overlay.directories) if (!isRepeat(row)) yield { row, parts: [] };

  const cut = new Map<string, { row: Row; parts: Part[] }>();
  const contents = new Map<string, readonly Part[]>();
  for (const volume of chain.flatMap((set) => set.volumes)) {
    for (const { row, part } of liveRowsOf(volume, overlay, sieve)) {
      const { group } = row.extras;
      if (!part.piece) {
        // A row of a group that has no member is a further name for what the group's earlier rows hold.
        const parts = group !== undefined && part.length === 0 ? (contents.get(group) ?? []) : [part];
        if (group !== undefined) contents.set(group, parts);
        yield { row, parts, isRepeat: isRepeat(row) };
        continue;
      }
      const item = (part.piece[0] > 0 ? cut.get(row.path) : undefined) ?? { row, parts: [] };
      cut.set(row.path, item);
      item.parts.push(part);
      if (group !== undefined) contents.set(group, item.parts);
      if (part.piece[0] + part.piece[1] >= row.size && cut.delete(row.path)) yield item;
    }
  }
  yield* cut.values();
  const strays = new Map(overlay.borrowed.get(undefined)?.map(({ row }) => [row.path, row]));
  for (const row of strays.values()) yield { row, parts: [] };
}
