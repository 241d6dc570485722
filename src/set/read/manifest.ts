import { amend, ArchiveError, isRecoverable } from "../../format/error.js";
import { readRange, readWhole, withFile } from "../../store/files.js";
import type { Store } from "../../store/store.js";
import { damaged } from "../layout/json.js";
import { decodeManifest, decodePreamble, type Manifest, PREAMBLE_SIZE } from "../layout/manifest.js";
import { manifestName } from "../layout/names.js";
import { Location } from "../location.js";

async function hasManifest(store: Store, set: string): Promise<boolean> {
  return (await store.list(manifestName(set))).includes(manifestName(set));
}

/** The id of the set whose manifest is in the store, if one is and its start can be read. */
export async function readManifestId(store: Store, set: string): Promise<string | undefined> {
  if (!(await hasManifest(store, set))) return undefined;
  const start = await withFile(store, manifestName(set), (file) =>
    readRange(file, 0, Math.min(file.size, PREAMBLE_SIZE)),
  );
  try {
    return decodePreamble(start).id;
  } catch {
    return undefined;
  }
}

/** All the parts but the last are as long as the first. */
async function joinParts(store: Store, set: string, id: string, first: Buffer, length: number): Promise<Buffer> {
  const files = await new Location(set, [store]).scan(id);
  const names: string[] = [];
  for (let part = 2; (part - 1) * first.length < length; part++) {
    const spot = files.get(manifestName(set, part));
    if (!spot) throw damaged(`the manifest is cut short, or its part ${manifestName(set, part)} is missing`);
    names.push(spot.name);
  }
  const bytes = Buffer.allocUnsafe(length);
  let at = first.copy(bytes);
  for (const name of names) {
    const part = bytes.subarray(at, (at += first.length));
    await withFile(store, name, async (file) => {
      if (file.size !== part.length) throw damaged("the manifest is damaged");
      await file.read(part, 0);
    });
  }
  return bytes;
}

/** The manifest in one store, if it has one. Fails with a `retry` error if that is damaged. */
export async function readManifestIn(store: Store, set: string): Promise<Manifest | undefined> {
  if (!(await hasManifest(store, set))) return undefined;
  const first = await readWhole(store, manifestName(set));
  try {
    const { id, length } = decodePreamble(first);
    return decodeManifest(first.length < length ? await joinParts(store, set, id, first, length) : first);
  } catch (error) {
    throw error instanceof ArchiveError && error.path === undefined
      ? amend(error, { path: store.pathOf(manifestName(set)) })
      : error;
  }
}

/** The first sound manifest in any of the set's folders. Those that are damaged are reported. */
export async function readManifest(
  location: Location,
  report: (problem: ArchiveError) => void,
): Promise<Manifest | undefined> {
  for (const store of location.stores) {
    try {
      const manifest = await readManifestIn(store, location.name);
      if (manifest) return manifest;
    } catch (error) {
      if (!isRecoverable(error)) throw error;
      report(error);
    }
  }
  return undefined;
}
