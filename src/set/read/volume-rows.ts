// What the index of one volume says, row by row.
import { decodeListing } from "../layout/listing.js";
import { manifestName } from "../layout/names.js";
import type { Row } from "../layout/rows.js";
import type { Frame } from "../layout/volume-index.js";
import { mayList, type Sieve } from "./sieve.js";
import { asTrouble, pathOf, type Volume } from "./stored-set.js";

/** A member in a volume. */
export interface Part {
  readonly volume: Volume;
  readonly offset: number;
  readonly length: number;
  readonly piece?: readonly [offset: number, length: number];
}

export interface Located {
  readonly row: Row;
  readonly part: Part;
}

/** A fault names the file that the listing was read from. */
function rowsIn(volume: Volume, frame: Frame, sieve?: Sieve): Located[] {
  try {
    return decodeListing(frame.listing, sieve?.passesPath).map(({ row, start }) => ({
      row,
      part: { volume, offset: frame.offset + start, length: row.length, piece: row.extras.piece },
    }));
  } catch (error) {
    const { manifest, location } = volume.set;
    throw asTrouble(error, manifest ? location.stores[0].pathOf(manifestName(location.name)) : pathOf(volume));
  }
}

export function* rowsOf(volume: Volume, sieve?: Sieve): Generator<Located, void, void> {
  for (const frame of volume.index?.frames ?? []) {
    if (!sieve || sieve.passesListing(frame.listing)) yield* rowsIn(volume, frame, sieve);
  }
}

/** Finds the members that a volume's hard links refer to. Only the listings that have one are held. */
export class LinkTargets {
  private readonly byGroup = new Map<string | undefined, Part>();
  private unsearched: Set<Frame> | undefined;

  constructor(private readonly volume: Volume) {}

  of({ row, part }: Located): Part | undefined {
    const { group, link = "" } = row.extras;
    if (this.byGroup.has(group)) return this.byGroup.get(group);
    const mayHold = mayList(link);
    for (const frame of (this.unsearched ??= new Set(this.volume.index?.frames))) {
      if (this.byGroup.has(group) || frame.offset > part.offset) break;
      if (frame.listing.length === 0 || mayHold(frame.listing)) this.search(frame);
    }
    return this.byGroup.get(group);
  }

  private search(frame: Frame): void {
    this.unsearched?.delete(frame);
    for (const { row, part } of rowsIn(this.volume, frame)) {
      const { group } = row.extras;
      if (group !== undefined && row.type !== "hardlink" && part.length > 0) this.byGroup.set(group, part);
    }
  }
}
