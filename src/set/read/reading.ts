import type { ReadLimits } from "../../archive/limits.js";
import { checkThreads } from "../../filter/pool.js";
import { throwIfAborted } from "../../format/error.js";
import type { Problems, SetOptions } from "../problems.js";
import { closeChain, openChain } from "./chain.js";
import { type KeyOptions, Keys } from "./keys.js";
import { type OpenOptions, openSet } from "./open.js";
import type { StoredSet } from "./stored-set.js";

/** What every operation that reads a set takes. */
export interface ReadOptions extends SetOptions, KeyOptions {
  /** Further folders that hold files of the set, or of those that it builds on. */
  also?: readonly string[];
  /** What an archive or a volume may ask of its reader. */
  limits?: ReadLimits;
}

/** What the reading of tar data needs of those. */
export type DataOptions = SetOptions & Pick<ReadOptions, "limits">;

export interface Reading {
  readonly set: StoredSet;
  /** The set and those that it builds on, oldest first. */
  readonly chain: readonly StoredSet[];
}

/** Opens the set at an address for as long as `use` runs. If there is none, `otherwise` runs. */
export async function withSet<T>(
  address: string,
  options: ReadOptions & Pick<OpenOptions, "staysSealed" | "rescuer">,
  problems: Problems,
  use: (reading: Reading) => Promise<T>,
  otherwise: () => Promise<T>,
): Promise<T> {
  throwIfAborted(options.signal);
  if (options.threads !== undefined) checkThreads(options.threads);
  const openOptions = { ...options, keys: new Keys(options), report: problems.report };
  const set = await openSet(address, openOptions);
  if (!set) return otherwise();
  let chain = [set];
  try {
    chain = await openChain(set, openOptions);
    return await use({ set, chain });
  } finally {
    await closeChain(chain);
  }
}
