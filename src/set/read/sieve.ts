import { normalize } from "../../format/path.js";
import { Matcher, MEMBER_DEFAULTS } from "../../select/matcher.js";
import { filterOf } from "../layout/listing.js";
import { hashName, mayHave } from "../layout/name-filter.js";
import type { Volume } from "./stored-set.js";

/** Tells which listings, and which of their rows, can matter to some patterns: it may pass more, and never less. */
export class Sieve {
  private readonly within = new Matcher();
  private readonly above = new Set<string>();
  private readonly keysWithin: number[];
  private readonly keys: number[];

  /** Passes the `stems`, what lies below them, and the folders above them. */
  private constructor(stems: readonly string[]) {
    for (const stem of stems) {
      this.within.add(stem, MEMBER_DEFAULTS, stem);
      for (const { index } of stem.matchAll(/\//g)) this.above.add(stem.slice(0, index));
    }
    this.keysWithin = stems.flatMap((stem) => [hashName(stem), hashName(`${stem}/`)]);
    this.keys = this.keysWithin.concat([...this.above].map((folder) => hashName(folder)));
  }

  /** None, if the patterns may match anything at the top. */
  static of(patterns: readonly string[]): Sieve | undefined {
    const stems = new Set(patterns.map(stemOf));
    return stems.size === 0 || stems.has(".") ? undefined : new Sieve([...stems]);
  }

  /** Whether a volume may have more of interest than folders above the stems, which each volume repeats. */
  passesVolume({ index }: Volume): boolean {
    return index?.frames.some(({ listing }) => listingMayHave(listing, this.keysWithin)) ?? false;
  }

  passesListing(listing: Buffer): boolean {
    return listingMayHave(listing, this.keys);
  }

  readonly passesPath = (path: string): boolean => this.above.has(path) || this.within.matches(path);
}

/** A test that is false only of listings in which no row has this path. */
export function mayList(path: string): (listing: Buffer) => boolean {
  const keys = [hashName(path)];
  return (listing) => listingMayHave(listing, keys);
}

function listingMayHave(listing: Buffer, keys: readonly number[]): boolean {
  if (listing.length === 0) return false;
  const filter = filterOf(listing);
  return keys.some((key) => mayHave(filter, key));
}

/** The pattern up to the first of its names that is not plain text. */
function stemOf(pattern: string): string {
  const plain = normalize(pattern);
  const special = plain.search(/[*?[\\]/);
  return special < 0 ? plain : normalize(plain.slice(0, plain.lastIndexOf("/", special) + 1));
}
