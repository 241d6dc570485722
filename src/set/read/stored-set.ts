import { amend, ArchiveError } from "../../format/error.js";
import type { StoredFile } from "../../store/store.js";
import type { FileDigest, Manifest } from "../layout/manifest.js";
import { readFooter } from "../layout/trailer.js";
import type { SetFacts, VolumeIndex } from "../layout/volume-index.js";
import { type Location, pathOfSpot, type Spot } from "../location.js";
import { isWrongKey, type Keys } from "./keys.js";

/** A set as it was found. */
export interface StoredSet {
  readonly location: Location;
  /** Absent when neither the manifest nor any volume's index could be read. */
  readonly facts: SetFacts | undefined;
  readonly manifest?: Manifest;
  /** What the pack left out, if the manifest can tell. */
  readonly excludes?: readonly string[] | undefined;
  /** In order. Those that are missing are among them, as far as that can be known. */
  readonly volumes: Volume[];
  /** All the files under the set's name. */
  readonly files: Map<string, Spot>;
  readonly keys: Keys;
  /** Whether one volume was asked for, and not its set. */
  readonly isAlone: boolean;
  /** Whether it is encrypted and was opened without its key, so that no index is known. */
  readonly isSealed?: boolean;
}

export interface Volume {
  readonly set: StoredSet;
  readonly number: number;
  readonly name: string;
  /** Absent if there is no manifest, and the volume is missing or its end is damaged. */
  readonly index: VolumeIndex | undefined;
  readonly digest?: FileDigest;
}

export function spotOf({ set, name }: Volume): Spot | undefined {
  return set.files.get(name);
}

/** Where the volume is, or should be. */
export function pathOf(volume: Volume): string {
  return pathOfSpot(spotOf(volume) ?? { store: volume.set.location.stores[0], name: volume.name });
}

export function missing(volume: Volume, more = ""): ArchiveError {
  return new ArchiveError("BALE_MISSING_VOLUME", `volume ${volume.number} is missing${more}`, {
    path: pathOf(volume),
    severity: "retry",
    nextStep: "Put it back, or name the folder that has it with --also.",
  });
}

export function foreign(path: string, reason = "this volume is from another set"): ArchiveError {
  return new ArchiveError("BALE_FOREIGN_VOLUME", reason, { path, severity: "retry" });
}

export function notOurs(path: string): ArchiveError {
  return foreign(path, "the set's key does not open this volume: it is damaged, or from another set");
}

/** Trouble with one file of a set spoils that file only. Anything else is thrown on. */
export function asTrouble(error: unknown, path: string): ArchiveError {
  const isGeneral = !(error instanceof ArchiveError) || GENERAL_CODES.includes(error.code);
  if (isGeneral) throw error;
  return amend(error, { path, severity: "retry" });
}

const GENERAL_CODES: readonly string[] = ["BALE_ABORTED", "BALE_MISSING_PROGRAM", "BALE_UNSUPPORTED", "BALE_WRONG_KEY"];

export function isEncryptedName(name: string): boolean {
  return name.endsWith(".age");
}

/** The volume's own bytes, given those in the store. Closing the result closes `stored`. */
export async function unwrapVolume(volume: Volume, stored: StoredFile): Promise<StoredFile> {
  try {
    const file = isEncryptedName(volume.name) ? await volume.set.keys.unwrap(stored, pathOf(volume)) : stored;
    await checkIdentity(volume, file);
    return file;
  } catch (error) {
    await stored.close();
    // The key has opened the set's index, so it is not the key that is wrong.
    throw isWrongKey(error) ? notOurs(pathOf(volume)) : error;
  }
}

export async function openStored(volume: Volume): Promise<StoredFile> {
  const spot = spotOf(volume);
  if (!spot) throw missing(volume);
  return spot.store.open(spot.name);
}

/** A volume whose end is damaged is given the benefit of the doubt: each frame has a checksum of its own. */
async function checkIdentity(volume: Volume, file: StoredFile): Promise<void> {
  const footer = await readFooter(file).catch((error: unknown) => void asTrouble(error, pathOf(volume)));
  if (!footer) return;
  if (footer.id !== volume.set.facts?.id) throw foreign(pathOf(volume));
  if (footer.number !== volume.number)
    throw foreign(pathOf(volume), `this is volume ${footer.number}, under another's name`);
}
