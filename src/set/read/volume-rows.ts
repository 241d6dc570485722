// What the index of one volume says, row by row.
import { decodeListing } from "../layout/listing.js";
import { manifestName } from "../layout/names.js";
import type { Row } from "../layout/rows.js";
import type { Frame } from "../layout/volume-index.js";
import { type ListingTest, mayList, type Sieve } from "./sieve.js";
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

/** The rows of a listing, or none if it is not wanted. A fault names the file that the listing was read from. */
function decode(volume: Volume, listing: Buffer, isWanted: ListingTest | undefined): Row[] {
  try {
    return !isWanted || isWanted(listing) ? decodeListing(listing) : [];
  } catch (error) {
    const { manifest, location } = volume.set;
    throw asTrouble(error, manifest ? location.stores[0].pathOf(manifestName(location.name)) : pathOf(volume));
  }
}

function* locate(volume: Volume, frame: Frame, rows: readonly Row[], sieve?: Sieve): Generator<Located, void, void> {
  let { offset } = frame;
  for (const row of rows) {
    const { path, length, extras } = row;
    if (!sieve || sieve.passesPath(path)) yield { row, part: { volume, offset, length, piece: extras.piece } };
    offset += length;
  }
}

export function* rowsOf(volume: Volume, sieve?: Sieve): Generator<Located, void, void> {
  for (const frame of volume.index?.frames ?? []) {
    const rows = decode(volume, frame.listing, sieve?.passesListing);
    if (rows.length > 0) yield* locate(volume, frame, rows, sieve);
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
      const rows = decode(this.volume, frame.listing, mayHold);
      if (rows.length > 0 || frame.listing.length === 0) this.search(frame, rows);
    }
    return this.byGroup.get(group);
  }

  private search(frame: Frame, rows: readonly Row[]): void {
    this.unsearched?.delete(frame);
    for (const { row, part } of locate(this.volume, frame, rows)) {
      const { group } = row.extras;
      if (group !== undefined && row.type !== "hardlink" && part.length > 0) this.byGroup.set(group, part);
    }
  }
}
