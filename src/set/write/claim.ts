import { readJournal } from "../layout/journal.js";
import { isOwnFile, WORK_NAMES } from "../layout/names.js";
import type { Location } from "../location.js";
import { type Lock, lockSet } from "../lock.js";
import { readManifestId } from "../read/manifest.js";
import { completeRun, removeWorkFiles } from "./publish.js";

/** The sole right to change a set. */
export interface Claim extends Lock {
  /** Whether a run had died after writing its manifest, and has now been completed. */
  readonly wasCompleted: boolean;
}

/** Locks a set in all its folders, and tidies up after any run that died. */
export async function claimSet(location: Location): Promise<Claim> {
  const locks: Lock[] = [];
  const release = async (): Promise<void> => {
    for (const lock of locks) await lock.release();
  };
  try {
    for (const store of location.stores) locks.push(await lockSet(store, location.name));
    return { release, wasCompleted: await tidy(location) };
  } catch (error) {
    await release();
    throw error;
  }
}

async function tidy({ name, stores }: Location): Promise<boolean> {
  let wasCompleted = false;
  for (const store of stores.toReversed()) {
    // The sets "a" and "a.b" share a prefix, and the other may be being written.
    for (const prefix of [`${name}.`, `.${name}.`]) await store.sweep(prefix, (file) => isOwnFile(name, file));
    await store.sweep(WORK_NAMES.staging(name));
    wasCompleted = await completeRun(store, name, stores[0]);

    const journal = await readJournal(store, name);
    // A set has been put here since that run died. Its files must not be taken for the run's leftovers.
    const isOvertaken =
      journal && !journal.staged && ((await readManifestId(store, name)) ?? journal.id) !== journal.id;
    if (isOvertaken) await removeWorkFiles(store, name);
  }
  return wasCompleted;
}
