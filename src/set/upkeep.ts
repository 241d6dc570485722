// Looking after a folder of sets: what is in it, and removing a set so that a kill at any point does no harm.
import { amend, ArchiveError, throwIfAborted } from "../format/error.js";
import { withFile } from "../store/files.js";
import type { Store } from "../store/store.js";
import { type Journal, readJournal, writeJournal } from "./layout/journal.js";
import type { Manifest } from "./layout/manifest.js";
import { belongsTo, manifestName, parseVolumeName } from "./layout/names.js";
import { readIndex } from "./layout/trailer.js";
import { factsOf, type SetFacts } from "./layout/volume-index.js";
import type { Location } from "./location.js";
import { readManifestId, readManifestIn } from "./read/manifest.js";
import { asTrouble, isEncryptedName } from "./read/stored-set.js";
import { claimSet } from "./write/claim.js";
import { discard, isPublished, removeWorkFiles } from "./write/publish.js";

/** The `settings` of a journal that says that its set is being removed. */
const REMOVAL = "removal";
const WORK_FILE = /^\.(.+)\.(?:journal|lock-[0-9a-f]+)$/s;

/** What a folder has under one set's name. */
export interface FoundSet {
  readonly name: string;
  /** The files that are in place. */
  readonly files: readonly string[];
  /** Absent if the manifest is missing, or has the `fault`. */
  readonly header?: Manifest["header"] | undefined;
  readonly fault?: ArchiveError | undefined;
  /** From the manifest, or else from a volume. */
  readonly facts: SetFacts | undefined;
  readonly journal: Journal | undefined;
  /** Whether it has a lock or a journal, as a run leaves that is at work or was killed. */
  readonly isBusy: boolean;
}

/** Whether all its files are those of a run that has not finished. */
export function isUnfinished({ header, journal }: FoundSet): boolean {
  return !header && journal !== undefined && !journal.staged;
}

function ownerOf(file: string): string | undefined {
  for (let end = file.lastIndexOf("."); end > 0; end = file.lastIndexOf(".", end - 1)) {
    if (belongsTo(file.slice(0, end), file)) return file.slice(0, end);
  }
  return undefined;
}

/** The sets in a folder whose names are `wanted`, whole or not, in name order. */
export async function findSets(
  store: Store,
  signal: AbortSignal | undefined,
  wanted: (name: string) => boolean = () => true,
): Promise<FoundSet[]> {
  const files = new Map<string, string[]>();
  const busy = new Set<string>();
  for (const file of (await store.list("")).sort()) {
    const worker = WORK_FILE.exec(file)?.[1];
    const name = worker ?? ownerOf(file);
    if (name === undefined || !wanted(name)) continue;
    const own = files.get(name) ?? [];
    files.set(name, own);
    if (worker === undefined) own.push(file);
    else busy.add(name);
  }
  const sets: FoundSet[] = [];
  for (const name of [...files.keys()].sort()) {
    throwIfAborted(signal);
    const set = await describeSet(store, name, files.get(name) ?? [], busy.has(name));
    // Any program may write a NAME.sha256.
    if (set.isBusy || set.fault || set.header || set.files.some((file) => parseVolumeName(file))) sets.push(set);
  }
  return sets;
}

async function describeSet(store: Store, name: string, files: string[], isBusy: boolean): Promise<FoundSet> {
  const found = { name, files, isBusy, journal: isBusy ? await readJournal(store, name) : undefined };
  let fault: ArchiveError | undefined;
  try {
    const header = files.includes(manifestName(name)) ? (await readManifestIn(store, name))?.header : undefined;
    if (header) return { ...found, header, facts: factsOf(header) };
  } catch (error) {
    fault = troubleWith(error, store.pathOf(manifestName(name)));
  }
  return { ...found, fault, facts: await factsFromVolumes(store, files) };
}

/** A set in a later format, too, concerns that set only. */
function troubleWith(error: unknown, path: string): ArchiveError {
  const isNewer = error instanceof ArchiveError && error.code === "BALE_UNSUPPORTED";
  return isNewer ? amend(error, { path, severity: "retry" }) : asTrouble(error, path);
}

async function factsFromVolumes(store: Store, files: readonly string[]): Promise<SetFacts | undefined> {
  for (const file of files.filter((each) => parseVolumeName(each) && !isEncryptedName(each))) {
    try {
      return factsOf((await withFile(store, file, readIndex)).header);
    } catch (error) {
      troubleWith(error, store.pathOf(file));
    }
  }
  return undefined;
}

/** Runs `use` with the set's locks held, after finishing what a killed run had published, or had begun to remove. */
export async function withLock<T>(location: Location, use: () => Promise<T>): Promise<T> {
  const claim = await claimSet(location);
  try {
    if ((await readJournal(location.stores[0], location.name))?.settings === REMOVAL) await dropUnfinished(location);
    return await use();
  } finally {
    await claim.release();
  }
}

/** Removes what a run wrote that has not published its set. Any older set stays. Needs the locks. */
export async function dropUnfinished({ name, stores }: Location): Promise<void> {
  for (const store of stores.toReversed()) {
    const journal = await readJournal(store, name);
    if (!journal || (await isPublished(stores[0], name, journal))) continue;
    await discard(store, name, journal);
    await removeWorkFiles(store, name);
  }
}

/**
 * Removes a set, unless another has taken its name, and says whether it did. Needs the locks. With its manifest the
 * set ceases to exist; the journal then tells a later run that the remaining files are to go.
 */
export async function removeSet(location: Location, facts: SetFacts): Promise<boolean> {
  const { name, stores } = location;
  if ((await readManifestId(stores[0], name)) !== facts.id) return false;
  await dropUnfinished(location);
  const journal = { ...factsOf(facts), staged: false, cleared: false, delivered: 0, settings: REMOVAL };
  const holders = [];
  for (const store of stores) if ((await readManifestId(store, name)) === facts.id) holders.push(store);
  for (const store of holders.toReversed()) await writeJournal(store, name, journal);
  for (const store of holders) await store.remove(manifestName(name));
  await dropUnfinished(location);
  return true;
}

/** The given sets, and all those among `all` that they build on, each after its base. */
export function withBases(sets: readonly FoundSet[], all: readonly FoundSet[]): FoundSet[] {
  const result = new Set<FoundSet>();
  for (const set of sets) {
    const chain: FoundSet[] = [];
    for (let each: FoundSet | undefined = set; each && !chain.includes(each); each = baseOf(each, all))
      chain.push(each);
    for (const each of chain.reverse()) result.add(each);
  }
  return [...result];
}

export function baseOf({ facts }: FoundSet, all: readonly FoundSet[]): FoundSet | undefined {
  const since = facts?.since;
  const matches = since ? all.filter((set) => set.facts?.id === since.id) : [];
  // A set may have been copied under a second name.
  return matches.find(({ name }) => name === since?.address) ?? matches[0];
}
