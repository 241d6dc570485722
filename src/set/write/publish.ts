// Makes a set exist, in place of any that had its name. The first part of the manifest is the switch: until it is
// written the old set is untouched, and from then on readers find the new files, moved into place or not.
import { writeWhole } from "../../store/files.js";
import type { Store } from "../../store/store.js";
import { type Journal, readJournal, writeJournal } from "../layout/journal.js";
import { encodeManifest, type Manifest } from "../layout/manifest.js";
import { digestsName, manifestName, volumeName, WORK_NAMES } from "../layout/names.js";
import { filesOf } from "../location.js";
import { readManifestId } from "../read/manifest.js";

/** The files that describe a set, by name, in the order to write them. `holds` says which volumes are in the folder. */
export function sidecarsOf(set: string, manifest: Manifest, holds: (number: number) => boolean): [string, Buffer][] {
  const { header } = manifest;
  const lines = header.volumes.flatMap(({ sha256 }, i) =>
    holds(i + 1) ? [Buffer.from(`${sha256}  ${volumeName(set, i + 1, header)}\n`)] : [],
  );
  const bytes = encodeManifest(manifest);
  const parts = Array.from({ length: Math.ceil(bytes.length / header.maxSize) }, (_, i): [string, Buffer] => [
    manifestName(set, i + 1),
    bytes.subarray(i * header.maxSize, (i + 1) * header.maxSize),
  ]);
  const digests = gather(lines, header.maxSize).map((text, i): [string, Buffer] => [digestsName(set, i + 1), text]);
  return [...digests, ...parts.reverse()];
}

/** Joins whole lines into as few texts of at most `size` bytes as will do. */
function gather(lines: Buffer[], size: number): Buffer[] {
  const texts: Buffer[][] = [];
  let room = 0;
  for (const line of lines) {
    if (line.length > room) {
      texts.push([]);
      room = size;
    }
    texts.at(-1)?.push(line);
    room -= line.length;
  }
  return texts.map((text) => Buffer.concat(text));
}

/** Of a set in several folders, only the first `switches`; the others' manifests wait with their volumes. */
export async function writeSidecars(
  store: Store,
  set: string,
  sidecars: readonly [string, Buffer][],
  { staged, switches }: { staged: boolean; switches: boolean },
): Promise<void> {
  for (const [name, bytes] of sidecars) {
    const folder = staged && !(switches && name === manifestName(set)) ? WORK_NAMES.staging(set) : "";
    await writeWhole(store, folder + name, bytes);
  }
}

/** Whether the run that left this journal got as far as its manifest. */
export async function isPublished(store: Store, set: string, journal: Journal): Promise<boolean> {
  return (await readManifestId(store, set)) === journal.id;
}

/**
 * After the manifest is written: removes what is left of the old set, moves the new files into place, and removes the
 * journal. It can be run again after a crash at any point.
 */
export async function settle(store: Store, set: string, journal: Journal): Promise<void> {
  if (journal.staged) {
    const staging = WORK_NAMES.staging(set);
    const staged = await filesOf(store, set, staging);
    // A manifest that waited goes first, so that from here on the folder describes the new set.
    if (staged.includes(manifestName(set))) await store.rename(staging + manifestName(set), manifestName(set));
    // The old files go next, so that whenever something has been moved, all that is in place is new.
    if (!journal.cleared) {
      for (const name of await filesOf(store, set)) if (name !== manifestName(set)) await store.remove(name);
      await writeJournal(store, set, { ...journal, cleared: true });
    }
    for (const name of staged) if (name !== manifestName(set)) await store.rename(staging + name, name);
  }
  await removeWorkFiles(store, set);
}

/** Settles a run that died after writing its manifest in `first`, and says whether there was one. */
export async function completeRun(store: Store, set: string, first = store): Promise<boolean> {
  const journal = await readJournal(store, set);
  if (!journal || !(await isPublished(first, set, journal))) return false;
  await settle(store, set, journal);
  return true;
}

/** Removes what an unfinished run wrote, but for the volumes named in `kept`. Any older set stays. */
export async function discard(store: Store, set: string, journal: Journal, kept = new Set<string>()): Promise<void> {
  const folder = journal.staged ? WORK_NAMES.staging(set) : "";
  for (const name of await filesOf(store, set, folder)) if (!kept.has(name)) await store.remove(folder + name);
}

export async function removeWorkFiles(store: Store, set: string): Promise<void> {
  for (const name of await store.list(WORK_NAMES.receiptPrefix(set))) await store.remove(name);
  await store.sweep(WORK_NAMES.staging(set));
  await store.remove(WORK_NAMES.journal(set));
}
