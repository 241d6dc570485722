import type { Row, RowExtras } from "../layout/rows.js";
import type { Item, Part } from "./items.js";
import type { Volume } from "./stored-set.js";
import { JsonList, NameMap, NameTable, NumberList } from "./tables.js";

/** What many files have in common. */
type Kind = [type: Row["type"], mode: number, uid: number, gid: number, uname: string, gname: string];
type PackedPart = [volume: number, offset: number, length: number, piece?: Part["piece"]];
type Packed = [kind: number, length: number, size: number, mtime: string, stamp: string, PackedPart[], RowExtras?];

/** Items by their positions and by their paths, in little memory. */
export class ItemTable {
  private readonly items = new JsonList<Packed>();
  private readonly kinds = new NameTable();
  private readonly byPath = new NameMap();
  private readonly pathNumbers = new NumberList();
  private readonly volumes: Volume[] = [];
  private readonly volumeNumbers = new Map<Volume, number>();

  get length(): number {
    return this.items.length;
  }

  /** Returns the item's position. */
  add({ row, parts }: Item): number {
    const { path, type, length, size, mode, uid, gid, uname, gname, mtime, stamp, extras } = row;
    const kind = this.kinds.add(JSON.stringify([type, mode, uid, gid, uname, gname] satisfies Kind));
    const packed: Packed = [kind, length, size, `${mtime}`, stamp, parts.map((part) => this.pack(part))];
    if (Object.keys(extras).length > 0) packed.push(extras);
    const position = this.items.add(packed);
    this.pathNumbers.set(position, this.byPath.set(path, position));
    return position;
  }

  /** The position of the last item with this path. */
  find(path: string): number | undefined {
    return this.byPath.get(path);
  }

  pathAt(position: number): string {
    return this.byPath.names.at(this.pathNumbers.at(position));
  }

  at(position: number): Item {
    const [kind, length, size, time, stamp, parts, extras = {}] = this.items.at(position);
    const [type, mode, uid, gid, uname, gname] = JSON.parse(this.kinds.at(kind)) as Kind;
    const path = this.pathAt(position);
    return {
      row: { path, type, length, size, mode, uid, gid, uname, gname, mtime: BigInt(time), stamp, extras },
      parts: parts.map(([volume, offset, length, piece]) => ({ volume: this.volumeAt(volume), offset, length, piece })),
    };
  }

  private pack({ volume, offset, length, piece }: Part): PackedPart {
    const number = this.volumeNumbers.get(volume) ?? this.volumes.push(volume) - 1;
    this.volumeNumbers.set(volume, number);
    return piece ? [number, offset, length, piece] : [number, offset, length];
  }

  private volumeAt(number: number): Volume {
    const volume = this.volumes[number];
    if (!volume) throw new Error("an item refers to a volume that was never noted");
    return volume;
  }
}
