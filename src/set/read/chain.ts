import { posix } from "node:path";
import { ArchiveError } from "../../format/error.js";
import { splitAddress } from "../../store/open.js";
import type { Store } from "../../store/store.js";
import type { BaseReference } from "../layout/volume-index.js";
import { Location } from "../location.js";
import { openAt, type OpenOptions } from "./open.js";
import type { StoredSet } from "./stored-set.js";

/**
 * How an increment in `from` refers to its base: by a relative address where it can, so that both can move together.
 */
export function referenceTo(base: Location, id: string, from: Store): BaseReference {
  const [store] = base.stores;
  if (store.pathOf("") === from.pathOf("")) return { id, address: base.name };
  if (store.folder === undefined) return { id, address: base.address };
  const path = posix.resolve(base.address);
  return { id, address: from.folder === undefined ? path : posix.relative(posix.resolve(from.folder), path) };
}

/** Where the base may be: where it was, or beside the increment. */
function placesOf({ address }: BaseReference, { stores }: Location): string[] {
  const isAbsolute = /^(\/|s3:\/\/|rclone:)/.test(address);
  // What a set says is never reason enough to contact a server: a remote base must be beside it, or in --also.
  const where = address.startsWith("/")
    ? [address]
    : isAbsolute || stores[0].folder === undefined
      ? []
      : [stores[0].pathOf(address)];
  return [...new Set([...where, ...stores.map((store) => store.pathOf(splitAddress(address)[1]))])];
}

async function openBase(set: StoredSet, since: BaseReference, options: OpenOptions): Promise<StoredSet | undefined> {
  for (const address of placesOf(since, set.location)) {
    const problems: ArchiveError[] = [];
    const location = await Location.open(address, options.also ?? [], options.signal);
    const base = await openAt(location, { ...options, report: (problem) => problems.push(problem) });
    if (base?.facts?.id === since.id) {
      problems.forEach(options.report);
      return base;
    }
    await location.close();
  }
  return undefined;
}

/** The set and those that it builds on, oldest first. A missing link is reported, and the chain starts after it. */
export async function openChain(set: StoredSet, options: OpenOptions): Promise<StoredSet[]> {
  const chain = [set];
  for (let newer = set, since = set.facts?.since; since && !set.isAlone; since = newer.facts?.since) {
    const { id } = since;
    const base = chain.some((each) => each.facts?.id === id) ? undefined : await openBase(newer, since, options);
    if (!base) {
      const reason = `it builds on the set ${since.address}, which is missing or has been replaced`;
      const nextStep = "Put that set back, or name the folder that has it with --also.";
      options.report(
        new ArchiveError("BALE_MISSING_VOLUME", reason, { path: newer.location.address, severity: "retry", nextStep }),
      );
      break;
    }
    chain.unshift((newer = base));
  }
  return chain;
}

export async function closeChain(chain: readonly StoredSet[]): Promise<void> {
  await Promise.all(chain.map((set) => set.location.close()));
}
