// Finds a set, by its manifest if that is sound, and otherwise by its volumes.
import { ArchiveError, type Report } from "../../format/error.js";
import { withFile } from "../../store/files.js";
import { openStore, splitAddress } from "../../store/open.js";
import { readJournal } from "../layout/journal.js";
import { type Catalogue, decodeCatalogue, type Manifest } from "../layout/manifest.js";
import { manifestName, parseVolumeName, volumeName } from "../layout/names.js";
import { readIndex } from "../layout/trailer.js";
import { factsOf, type VolumeIndex } from "../layout/volume-index.js";
import { Location, pathOfSpot, type Spot } from "../location.js";
import { isWrongKey, type Keys } from "./keys.js";
import { readManifest, readManifestId } from "./manifest.js";
import type { Rescuer } from "./rescue.js";
import { asTrouble, foreign, isEncryptedName, missing, notOurs, type StoredSet, type Volume } from "./stored-set.js";

export interface OpenOptions {
  readonly keys: Keys;
  readonly report: Report;
  readonly also?: readonly string[];
  readonly signal?: AbortSignal;
  /** Whether an encrypted set is opened without its key, and so without any index. */
  readonly staysSealed?: boolean;
  readonly rescuer?: Rescuer | undefined;
}

/** The set, or the one volume, at an address; `undefined` if there is neither. Close its `location` after use. */
export async function openSet(address: string, options: OpenOptions): Promise<StoredSet | undefined> {
  const alone = await openAlone(address, options);
  if (alone) return alone;
  const location = await Location.open(address, options.also ?? [], options.signal);
  let set: StoredSet | undefined;
  try {
    if (await isMisnamedArchive(address, location)) return undefined;
    return (set = await openAt(location, options));
  } finally {
    if (!set) await location.close();
  }
}

/** Whether the address names a lone file that has a manifest's suffix, and is something else. */
async function isMisnamedArchive(address: string, location: Location): Promise<boolean> {
  const name = manifestName(location.name);
  if (splitAddress(address)[1] !== name || (await readManifestId(location.stores[0], location.name))) return false;
  const files = await location.scan();
  return files.size === 1 && files.has(name);
}

export async function openAt(location: Location, options: OpenOptions): Promise<StoredSet | undefined> {
  const manifest = await readManifest(location, options.report);
  if (manifest) return fromManifest(location, manifest, options);
  const files = await location.scan();
  if (files.size === 0) return undefined;
  const faults: ArchiveError[] = [];
  const set = await fromVolumes(location, files, { ...options, report: (fault) => void faults.push(fault) });
  if (faults.length > 0 && (await options.rescuer?.rescue(set))) return fromVolumes(location, files, options);
  faults.forEach(options.report);
  return set;
}

function catalogueOf(bytes: Buffer, path: string): Catalogue {
  try {
    return decodeCatalogue(bytes);
  } catch (error) {
    throw asTrouble(error, path);
  }
}

async function fromManifest(location: Location, manifest: Manifest, options: OpenOptions): Promise<StoredSet> {
  const { header } = manifest;
  const { keys } = options;
  const path = location.stores[0].pathOf(manifestName(location.name));
  const unsealed = !header.encrypted
    ? manifest.catalogue
    : options.staysSealed
      ? undefined
      : await keys.unseal(manifest.catalogue, path);
  const catalogue = unsealed && catalogueOf(unsealed, path);
  // The clear part of an encrypted set's manifest is not authenticated, so the catalogue has the last word.
  const facts = factsOf(catalogue?.indexes[0]?.header ?? header);
  const files = await location.scan(header.id);
  const set: StoredSet = {
    location,
    facts,
    manifest,
    excludes: catalogue?.excludes,
    volumes: [],
    files,
    keys,
    isAlone: false,
    isSealed: !catalogue,
  };
  for (let i = 0; i < (catalogue?.indexes ?? header.volumes).length; i++) {
    const name = volumeName(location.name, i + 1, header);
    set.volumes.push({ set, number: i + 1, name, index: catalogue?.indexes[i], digest: header.volumes[i] });
  }
  return set;
}

async function readIndexAt(spot: Spot, { keys, report, staysSealed }: OpenOptions): Promise<VolumeIndex | undefined> {
  const path = pathOfSpot(spot);
  const isEncrypted = isEncryptedName(spot.name);
  if (isEncrypted && staysSealed) return undefined;
  try {
    return await withFile(spot.store, spot.name, async (file) =>
      readIndex(isEncrypted ? await keys.unwrap(file, path) : file),
    );
  } catch (error) {
    report(asTrouble(error, path));
    return undefined;
  }
}

async function openAlone(address: string, options: OpenOptions): Promise<StoredSet | undefined> {
  const [folder, name] = splitAddress(address);
  const parsed = parseVolumeName(name);
  if (!parsed) return undefined;
  const store = await openStore(folder, options);
  let set: StoredSet | undefined;
  try {
    if (!(await store.list(name)).includes(name)) return undefined;
    // Another program's archive may have such a name, so having no index is not yet a fault.
    const index = await readIndexAt({ store, name }, { ...options, report: () => undefined });
    const location = new Location(parsed.set, [store]);
    const files = new Map([[name, { store, name }]]);
    const facts = index && factsOf(index.header);
    set = {
      location,
      facts,
      volumes: [],
      files,
      keys: options.keys,
      isAlone: true,
      isSealed: options.staysSealed && isEncryptedName(name),
    };
    set.volumes.push({ set, number: index?.header.number ?? parsed.number, name, index });
    return set;
  } finally {
    if (!set) await store.close();
  }
}

const MOST_REFUSALS = 3;

interface Candidate {
  readonly name: string;
  readonly number: number;
  readonly path: string;
  readonly index: VolumeIndex | undefined;
}

async function readCandidates(files: Map<string, Spot>, options: OpenOptions): Promise<Candidate[]> {
  const candidates: Candidate[] = [];
  const refusals: ArchiveError[] = [];
  for (const [name, spot] of files) {
    const number = parseVolumeName(name)?.number;
    if (number === undefined) continue;
    try {
      candidates.push({ name, number, path: pathOfSpot(spot), index: await readIndexAt(spot, options) });
    } catch (error) {
      // One volume may be damaged, or a stranger. If the first few all refuse the key, the key is wrong.
      if (!isWrongKey(error) || (candidates.length === 0 && refusals.length === MOST_REFUSALS)) throw error;
      refusals.push(error);
    }
  }
  if (refusals[0] && candidates.every(({ index }) => !index)) throw refusals[0];
  for (const { path = "" } of refusals) options.report(notOurs(path));
  return candidates;
}

async function fromVolumes(location: Location, files: Map<string, Spot>, options: OpenOptions): Promise<StoredSet> {
  const candidates = await readCandidates(files, options);
  const header = commonest(candidates)?.header;
  const own = new Map<number, Candidate>();
  for (const candidate of candidates) {
    const { index, path } = candidate;
    const number = index?.header.number ?? candidate.number;
    if (index && index.header.id !== header?.id) options.report(foreign(path));
    else if (!own.get(number)?.index) own.set(number, candidate);
  }

  const facts = header && factsOf(header);
  const encrypted = candidates.some(({ name }) => isEncryptedName(name));
  const isSealed = encrypted && options.staysSealed;
  const set: StoredSet = { location, facts, volumes: [], files, keys: options.keys, isAlone: false, isSealed };
  const kind = { compression: header?.compression ?? "zstd", encrypted };
  let previous = 0;
  for (const [number, { name, index }] of [...own].sort(([a], [b]) => a - b)) {
    if (number > previous + 1) {
      const first = {
        set,
        number: previous + 1,
        name: volumeName(location.name, previous + 1, kind),
        index: undefined,
      };
      options.report(
        missing(first, `${number > previous + 2 ? `, as are those up to ${number - 1}` : ""}${UNKNOWN_CONTENT}`),
      );
    }
    set.volumes.push({ set, number, name, index });
    previous = number;
  }
  await checkEnd(set, volumeName(location.name, previous + 1, kind), options.report);
  return set;
}

const UNKNOWN_CONTENT = "; without the manifest, the lost files cannot be named";

async function checkEnd(set: StoredSet, nextName: string, report: Report): Promise<void> {
  const last = set.volumes.at(-1);
  if (last && (last.index?.header.last ?? true)) return;
  const { location } = set;
  if (await readJournal(location.stores[0], location.name)) {
    const details = {
      path: location.address,
      severity: "retry",
      nextStep: "Finish it with bale pack --resume.",
    } as const;
    report(new ArchiveError("BALE_MISSING_VOLUME", "the set is unfinished", details));
  } else {
    const next: Volume = { set, number: (last?.number ?? 0) + 1, name: nextName, index: undefined };
    report(missing(next, `, as are any after it${UNKNOWN_CONTENT}`));
  }
}

/** An index of the set that most volumes belong to; of two with as many, the newer. */
function commonest(candidates: readonly Candidate[]): VolumeIndex | undefined {
  const indexes = candidates.flatMap(({ index }) => index ?? []);
  const counts = new Map<string, number>();
  for (const { header } of indexes) counts.set(header.id, (counts.get(header.id) ?? 0) + 1);
  const countOf = ({ header }: VolumeIndex): number => counts.get(header.id) ?? 0;
  return indexes.sort((a, b) => countOf(b) - countOf(a) || b.header.created.localeCompare(a.header.created))[0];
}
