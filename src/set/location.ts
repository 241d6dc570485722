import { ArchiveError } from "../format/error.js";
import { openStore, splitAddress } from "../store/open.js";
import type { Store } from "../store/store.js";
import { readJournal } from "./layout/journal.js";
import { belongsTo, checkSetName, withoutManifestSuffix, WORK_NAMES } from "./layout/names.js";

/** A file in a store. */
export interface Spot {
  readonly store: Store;
  readonly name: string;
}

export function pathOfSpot({ store, name }: Spot): string {
  return store.pathOf(name);
}

/** A set's name, and the folders that hold its files. */
export class Location {
  constructor(
    readonly name: string,
    readonly stores: [Store, ...Store[]],
  ) {}

  /** `address` is the set's or its manifest's. `also` are further folders. */
  static async open(address: string, also: readonly string[], signal: AbortSignal | undefined): Promise<Location> {
    const [folder, last] = splitAddress(address);
    const name = withoutManifestSuffix(last);
    checkSetName(name, address);
    const first = await openStore(folder, { signal });
    const others = await Promise.all(also.map((each) => openFolderStore(each, signal)));
    return new Location(name, [first, ...others]);
  }

  /** The set as a person would name it. */
  get address(): string {
    return this.stores[0].pathOf(this.name);
  }

  /**
   * The set's files by their names; of two with one name, that in the earlier folder. Given the `id` of a set that has
   * replaced another, this finds its files whether or not they have been moved into place.
   */
  async scan(id?: string): Promise<Map<string, Spot>> {
    const found = new Map<string, Spot>();
    for (const store of this.stores) {
      const journal = id === undefined ? undefined : await readJournal(store, this.name);
      const folders = journal?.staged && journal.id === id ? [WORK_NAMES.staging(this.name), ""] : [""];
      for (const folder of folders) {
        for (const file of await filesOf(store, this.name, folder)) {
          if (!found.has(file)) found.set(file, { store, name: folder + file });
        }
      }
    }
    return found;
  }

  async close(): Promise<void> {
    await Promise.all(this.stores.map((store) => store.close()));
  }
}

/** The store for a folder's address, with or without its closing slash. */
export function openFolderStore(address: string, signal: AbortSignal | undefined): Promise<Store> {
  return openStore(address === "" || /[/:]$/.test(address) ? address : `${address}/`, { signal });
}

/** The names of a set's files in a store, or in its staging `folder`, in order. */
export async function filesOf(store: Store, set: string, folder = ""): Promise<string[]> {
  const names = await store.list(`${folder}${set}.`);
  return names
    .map((name) => name.slice(folder.length))
    .filter((name) => belongsTo(set, name))
    .sort();
}

export function notFound(address: string, what = "set or archive"): ArchiveError {
  return new ArchiveError("BALE_NOT_FOUND", `there is no ${what} of this name`, {
    path: address,
    nextStep: "Give the set's path without a suffix, or the path of its .bale file or of one volume.",
  });
}
