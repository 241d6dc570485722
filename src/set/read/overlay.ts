// A layer is what one run wrote: a whole set, an increment, or the rest of a set after a resume. Whatever a later layer
// says of a path takes the place of what earlier ones said. Only the later layers are held in memory.
import type { MemberAddress, Row } from "../layout/rows.js";
import { ItemTable } from "./item-table.js";
import type { Sieve } from "./sieve.js";
import type { StoredSet, Volume } from "./stored-set.js";
import { NameMap, NameTable } from "./tables.js";
import { type Located, rowsOf } from "./volume-rows.js";

function numberLayers(chain: readonly StoredSet[]): Map<Volume, number> {
  const layers = new Map<Volume, number>();
  let [count, last] = [-1, ""];
  for (const [i, set] of chain.entries()) {
    for (const volume of set.volumes) {
      const key = volume.index ? `${i} ${volume.index.header.layer}` : last;
      if (key !== last) [count, last] = [count + 1, key];
      if (count > 0 || set.facts?.since) layers.set(volume, Math.max(0, count));
    }
  }
  return layers;
}

/** What the layers after the first change. */
export class Overlay {
  /** Of the volumes that build on others. */
  private readonly layers: Map<Volume, number>;
  /** For each path, the last layer that stores it anew, or deletes it. */
  private readonly renewed = new NameMap();
  /** The directories, and the files that are stored under another name, each with the part that its row has. */
  private readonly noted = new ItemTable();
  private readonly directoryPositions: number[] = [];
  /** The positions of those files, by the volume that holds them; and of those whose set was not found. */
  private readonly borrowed = new Map<Volume | undefined, number[]>();
  /** By the same positions: where in that volume they are. */
  private readonly offsets: number[] = [];

  constructor(
    private readonly chain: readonly StoredSet[],
    sieve: Sieve | undefined,
  ) {
    this.layers = numberLayers(chain);
    for (const [volume, layer] of this.layers) {
      for (const located of rowsOf(volume, sieve)) {
        const { type, path, extras } = located.row;
        const goesOn = type === "flawed" || (extras.piece?.[0] ?? 0) > 0;
        if (!goesOn) this.renewed.set(path, layer);
        if (extras.from ?? type === "directory") this.note(located);
      }
    }
  }

  isLive({ row, part }: Located): boolean {
    return (this.layers.get(part.volume) ?? 0) >= (this.renewed.get(row.path) ?? 0);
  }

  *directories(): Generator<Row, void, void> {
    for (const { row } of this.liveAt(this.directoryPositions)) yield row;
  }

  /** The rows that borrow a member of the volume, in the order of those members. */
  *borrowersOf(volume: Volume): Generator<Located, void, void> {
    const { offsets } = this;
    const positions = this.borrowed.get(volume)?.sort((a, b) => (offsets[a] ?? 0) - (offsets[b] ?? 0)) ?? [];
    for (const { row, part } of this.liveAt(positions)) {
      const { offset, length } = row.extras.from ?? part;
      yield { row, part: { volume, offset, length, piece: part.piece } };
    }
  }

  /** The files that borrow from a set that is not here, each once. */
  *strays(): Generator<Row, void, void> {
    const told = new NameTable();
    for (const { row } of this.liveAt(this.borrowed.get(undefined) ?? [])) {
      if (told.find(row.path) === undefined) yield row;
      told.add(row.path);
    }
  }

  private *liveAt(positions: readonly number[]): Generator<Located, void, void> {
    for (const position of positions) {
      const { row, parts } = this.noted.at(position);
      for (const part of parts) if (this.isLive({ row, part })) yield { row, part };
    }
  }

  private note({ row, part }: Located): void {
    const { from } = row.extras;
    const position = this.noted.add({ row, parts: [part] });
    this.offsets.push(from?.offset ?? 0);
    if (!from) return void this.directoryPositions.push(position);
    const volume = this.volumeAt(from);
    const positions = this.borrowed.get(volume) ?? [];
    this.borrowed.set(volume, positions);
    positions.push(position);
  }

  private volumeAt({ set: id, volume: number }: MemberAddress): Volume | undefined {
    const volumes = this.chain.find((set) => set.facts?.id === id)?.volumes ?? [];
    const inPlace = volumes[number - 1];
    return inPlace?.number === number ? inPlace : volumes.find((each) => each.number === number);
  }
}
