// From the indexes of a set, and of those that it builds on, to the files that it stands for.
//
// A layer is what one run wrote: a whole set, an increment, or the rest of a set after a resume. Whatever a later layer
// says of a path takes the place of what earlier ones said. Only the later layers are held in memory.
import { decodeListing } from "../layout/listing.js";
import type { Row } from "../layout/rows.js";
import type { Frame } from "../layout/volume-index.js";
import { mayList, type Sieve } from "./sieve.js";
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

function rowsIn(volume: Volume, frame: Frame): Located[] {
  let end = frame.offset;
  return decodeListing(frame.listing).map((row) => {
    const { length, extras } = row;
    end += length;
    return { row, part: { volume, offset: end - length, length, piece: extras.piece } };
  });
}

export function* rowsOf(volume: Volume, sieve?: Sieve): Generator<Located, void, void> {
  for (const frame of volume.index?.frames ?? []) {
    if (!sieve) yield* rowsIn(volume, frame);
    else if (sieve.passesListing(frame.listing))
      yield* rowsIn(volume, frame).filter(({ row }) => sieve.passesPath(row.path));
  }
}

/** The members of a volume that its hard links refer to. */
class LinkTargets {
  private readonly byGroup = new Map<string | undefined, Part>();
  /** The frames in which a sieve may have hidden one. */
  private unsearched: Set<Frame> | undefined;

  constructor(
    private readonly volume: Volume,
    private readonly isSieved: boolean,
  ) {}

  note({ row, part }: Located): void {
    const { group, from } = row.extras;
    if (group !== undefined && row.type !== "hardlink" && !from && part.length > 0) this.byGroup.set(group, part);
  }

  of({ row, part }: Located): Part | undefined {
    const { group, link = "" } = row.extras;
    if (this.byGroup.has(group) || !this.isSieved) return this.byGroup.get(group);
    for (const frame of (this.unsearched ??= new Set(this.volume.index?.frames))) {
      if (this.byGroup.has(group) || frame.offset > part.offset) break;
      if (!mayList(frame.listing, link)) continue;
      this.unsearched.delete(frame);
      for (const located of rowsIn(this.volume, frame)) this.note(located);
    }
    return this.byGroup.get(group);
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

  constructor(
    private readonly chain: readonly StoredSet[],
    sieve: Sieve | undefined,
  ) {
    this.layers = numberLayers(chain);
    const noted: Located[] = [];
    for (const [volume, layer] of this.layers) {
      if (layer === 0 && !volume.set.facts?.since) continue;
      for (const located of rowsOf(volume, sieve)) {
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
  const targets = new LinkTargets(volume, sieve !== undefined);
  for (const located of rowsOf(volume, sieve)) {
    const { row, part } = located;
    for (let next = borrowed.at(-1); next && next.part.offset <= part.offset; next = borrowed.at(-1)) {
      yield next;
      borrowed.pop();
    }
    if (row.extras.from) continue;
    targets.note(located);
    if (row.type === "deleted" || !overlay.isLive(located)) continue;
    yield row.type === "hardlink" ? { row, part: targets.of(located) ?? part } : located;
  }
  yield* borrowed.reverse();
}

const DIRECTORY_FACTS = ["type", "mode", "uid", "gid", "mtime"] as const;

/**
 * Each file once, in the order that reads the volumes from first to last, each directory before what it holds.
 * With a sieve, only those that it passes.
 */
export function* itemsOf(chain: readonly StoredSet[], sieve?: Sieve): Generator<Item, void, void> {
  const overlay = new Overlay(chain, sieve);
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
  let unsieved: Map<string | undefined, readonly Part[]> | undefined;
  const contentOf = (group: string): readonly Part[] =>
    contents.get(group) ?? (sieve && (unsieved ??= contentsOfBareNames(chain)).get(group)) ?? [];
  for (const volume of chain.flatMap((set) => set.volumes)) {
    for (const { row, part } of liveRowsOf(volume, overlay, sieve)) {
      const { group } = row.extras;
      if (!part.piece) {
        // A row of a group that has no member is a further name for what the group's earlier rows hold.
        const parts = group !== undefined && part.length === 0 ? contentOf(group) : [part];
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

/** By group, what the further names that have no member stand for. Their rows do not say under which name that is. */
function contentsOfBareNames(chain: readonly StoredSet[]): Map<string | undefined, readonly Part[]> {
  const contents = new Map<string | undefined, readonly Part[]>();
  for (const { row, parts } of itemsOf(chain)) if (row.length === 0) contents.set(row.extras.group, parts);
  return contents;
}
