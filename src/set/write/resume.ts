import { ArchiveError } from "../../format/error.js";
import { withFile } from "../../store/files.js";
import type { Store } from "../../store/store.js";
import type { Journal } from "../layout/journal.js";
import { digestOf } from "../layout/manifest.js";
import { volumeName, WORK_NAMES } from "../layout/names.js";
import { readIndex } from "../layout/trailer.js";
import { decodeIndex, type VolumeIndex } from "../layout/volume-index.js";
import { filesOf, type Location, type Spot } from "../location.js";
import { GROUP_SIZE, parityGroupOf } from "../parity/index.js";
import { checkFrames } from "../read/frames.js";
import type { Keys } from "../read/keys.js";
import type { WrittenParity } from "./parity-files.js";
import { readReceipt, receiptName } from "./receipts.js";
import type { WrittenVolume } from "./set-writer.js";

export interface KeptVolume extends WrittenVolume {
  readonly name: string;
  /** Where it is, unless it has been moved away. */
  readonly spot?: Spot;
  readonly decoded: VolumeIndex;
}

/**
 * The volumes of an unfinished run that a new one can go on from: those up to the first that is missing or damaged.
 * One that is marked as the last is made again, since the source may have grown.
 */
async function findKeptVolumes(
  location: Location,
  journal: Journal,
  keys: Keys,
  encrypted: boolean,
  signal: AbortSignal | undefined,
): Promise<KeptVolume[]> {
  const set = location.name;
  const folder = journal.staged ? WORK_NAMES.staging(set) : "";
  const stores = new Map<string, Store>();
  for (const store of location.stores) {
    const names = [...(await filesOf(store, set, folder)), ...(await store.list(WORK_NAMES.receiptPrefix(set)))];
    for (const name of names) stores.set(name, store);
  }

  async function fromVolume(store: Store, name: string): Promise<KeptVolume> {
    return withFile(store, folder + name, async (stored) => {
      const file = encrypted ? await keys.unwrap(stored, store.pathOf(folder + name)) : stored;
      const decoded = await readIndex(file);
      await checkFrames(file, decoded.frames, signal);
      return {
        store,
        name,
        spot: { store, name: folder + name },
        decoded,
        index: decoded.bytes,
        ...(await digestOf(stored, signal)),
      };
    });
  }

  async function fromReceipt(store: Store, name: string, number: number): Promise<KeptVolume> {
    const [digest, sealed] = await readReceipt(store, set, number);
    const index = encrypted ? await keys.unseal(sealed, store.pathOf(receiptName(set, number))) : sealed;
    return { ...digest, store, name, index, decoded: decodeIndex(index) };
  }

  const kept: KeptVolume[] = [];
  for (let number = 1; ; number++) {
    const name = volumeName(set, number, { compression: journal.compression, encrypted });
    const [withVolume, withReceipt] = [stores.get(name), stores.get(receiptName(set, number))];
    try {
      const volume = withVolume
        ? await fromVolume(withVolume, name)
        : withReceipt && (await fromReceipt(withReceipt, name, number));
      const header = volume?.decoded.header;
      if (!volume || header?.id !== journal.id || header.number !== number || header.last) return kept;
      kept.push(volume);
    } catch (error) {
      const isDamage = error instanceof ArchiveError && ["BALE_DAMAGED", "BALE_TRUNCATED"].includes(error.code);
      if (isDamage) return kept;
      throw error;
    }
  }
}

export interface Kept {
  readonly kept: readonly KeptVolume[];
  /** The parity files of the groups that are full. */
  readonly keptParity: readonly WrittenParity[];
}

export async function findKept(
  location: Location,
  journal: Journal,
  keys: Keys,
  encrypted: boolean,
  signal: AbortSignal | undefined,
): Promise<Kept> {
  const kept = await findKeptVolumes(location, journal, keys, encrypted, signal);
  if (journal.parityCount === 0) return { kept, keptParity: [] };
  // The parity of the open group is worked out anew, so any of its volumes that has been moved away is made again.
  const fullGroups = Math.floor(kept.length / GROUP_SIZE);
  const gone = kept.findIndex(({ spot }, i) => i >= fullGroups * GROUP_SIZE && !spot);

  const folder = journal.staged ? WORK_NAMES.staging(location.name) : "";
  const keptParity: WrittenParity[] = [];
  for (const store of location.stores) {
    for (const name of await filesOf(store, location.name, folder)) {
      if ((parityGroupOf(location.name, name) ?? Infinity) > fullGroups) continue;
      const digest = await withFile(store, folder + name, (file) => digestOf(file, signal));
      keptParity.push({ ...digest, suffix: name.slice(location.name.length), store });
    }
  }
  return { kept: gone < 0 ? kept : kept.slice(0, gone), keptParity };
}
