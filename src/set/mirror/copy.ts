// Brings one set in a folder up to date with its source, through the steps by which a pack replaces a set.
import { createHash } from "node:crypto";
import { ArchiveError, isRecoverable } from "../../format/error.js";
import { chunksOf, sha256Of, withFile, writeWhole } from "../../store/files.js";
import type { NewFile, Store } from "../../store/store.js";
import { type Journal, readJournal, writeJournal } from "../layout/journal.js";
import type { FileDigest, Manifest, ManifestHeader } from "../layout/manifest.js";
import { manifestName, volumeName, WORK_NAMES } from "../layout/names.js";
import { factsOf } from "../layout/volume-index.js";
import { filesOf, Location, pathOfSpot, type Spot } from "../location.js";
import type { Meter } from "../problems.js";
import { readManifestId } from "../read/manifest.js";
import { asTrouble } from "../read/stored-set.js";
import { dropUnfinished } from "../upkeep.js";
import { DigestingFile } from "../write/digesting.js";
import { discard, removeWorkFiles, settle, sidecarsOf, writeSidecars } from "../write/publish.js";

/** The `settings` of a mirror's journal. */
const MIRROR = "mirror";

export interface CopySetup {
  readonly source: Location;
  readonly manifest: Manifest;
  readonly store: Store;
  /** The set's name in `store`. */
  readonly name: string;
  /** Whether a file of a finished copy is taken for good if it has the right size. */
  readonly quick: boolean;
  /** Whether files under the set's name that its manifest does not list are removed. */
  readonly removesStrays: boolean;
  readonly meter: Meter;
  readonly report: (problem: ArchiveError) => void;
  readonly signal: AbortSignal | undefined;
}

export type CopyOutcome = "copied" | "replaced" | "mended" | "unchanged" | "failed";

interface Wanted extends FileDigest {
  readonly name: string;
  readonly sourceName: string;
  readonly volume: number;
}

/** The files that a manifest has digests of, under the given name for the set. */
export function listedFiles(set: string, header: ManifestHeader): (FileDigest & { name: string })[] {
  return [
    ...header.volumes.map((digest, i) => ({ ...digest, name: volumeName(set, i + 1, header) })),
    ...header.parity.map(({ suffix, ...digest }) => ({ ...digest, name: set + suffix })),
  ];
}

/** Needs the lock of the set in `store`. */
export class SetCopier {
  /** How many files were written, and their size. */
  readonly counts = { files: 0, bytes: 0 };
  private readonly target: Location;
  private readonly wanted: Wanted[];
  private readonly sidecars: [string, Buffer][];

  constructor(private readonly setup: CopySetup) {
    const { source, manifest, store, name } = setup;
    this.target = new Location(name, [store]);
    this.sidecars = sidecarsOf(name, manifest, () => true);
    this.wanted = listedFiles(name, manifest.header).map((file, i) => ({
      ...file,
      sourceName: source.name + file.name.slice(name.length),
      volume: Math.min(i + 1, manifest.header.volumes.length),
    }));
  }

  async run(): Promise<CopyOutcome> {
    const { store, name, manifest } = this.setup;
    const earlier = await readJournal(store, name);
    if (earlier?.id === manifest.header.id && earlier.settings === MIRROR) return this.publish(earlier);
    await dropUnfinished(this.target);
    const present = await filesOf(store, name);
    if (present.length > 0 && (await this.isSameSet(present))) return this.mend(present);
    const progress = { staged: present.length > 0, cleared: false, delivered: 0, settings: MIRROR };
    const journal = { ...factsOf(manifest.header), ...progress };
    // What waits in the staging folder without a journal is nobody's.
    await discard(store, name, { ...journal, staged: true });
    await writeJournal(store, name, journal);
    return this.publish(journal);
  }

  /** A copy that has lost its manifest is known by its volumes. */
  private async isSameSet(present: readonly string[]): Promise<boolean> {
    const { store, name, manifest } = this.setup;
    const id = await readManifestId(store, name);
    if (id !== undefined) return id === manifest.header.id;
    for (const file of this.wanted) if (present.includes(file.name) && (await this.holds(file.name, file))) return true;
    return false;
  }

  private async publish(journal: Journal): Promise<CopyOutcome> {
    const { store, name } = this.setup;
    const { staged } = journal;
    const folder = staged ? WORK_NAMES.staging(name) : "";
    if (!(await this.copyFiles(folder, await filesOf(store, name, folder), false))) {
      // The old set stays as it is. Without one, the volumes that could be had are better than none.
      if (staged) await dropUnfinished(this.target);
      return "failed";
    }
    await writeSidecars(store, name, this.sidecars, { staged, switches: true });
    for (const [sidecar, bytes] of this.sidecars) {
      await this.check((sidecar === manifestName(name) ? "" : folder) + sidecar, digestOf(bytes));
    }
    await settle(store, name, journal);
    return staged ? "replaced" : "copied";
  }

  /** The set is there, so each file that is wrong can be replaced by itself. */
  private async mend(present: readonly string[]): Promise<CopyOutcome> {
    const { store, name, quick, removesStrays } = this.setup;
    const isWhole = await this.copyFiles("", present, quick);
    for (const [sidecar, bytes] of this.sidecars) {
      if (present.includes(sidecar) && (await this.holds(sidecar, digestOf(bytes)))) continue;
      await writeWhole(store, sidecar, bytes);
      await this.check(sidecar, digestOf(bytes));
    }
    const listed = new Set([...this.wanted.map((file) => file.name), ...this.sidecars.map(([sidecar]) => sidecar)]);
    const strays = removesStrays && isWhole ? present.filter((file) => !listed.has(file)) : [];
    for (const stray of strays) await store.remove(stray);
    await removeWorkFiles(store, name);
    return !isWhole ? "failed" : this.counts.files + strays.length > 0 ? "mended" : "unchanged";
  }

  /** Copies those that `folder` lacks, and says whether it then has them all. */
  private async copyFiles(folder: string, present: readonly string[], bySize: boolean): Promise<boolean> {
    const { source, manifest, meter, report } = this.setup;
    const spots = await source.scan(manifest.header.id);
    const there = new Set(present);
    let isWhole = true;
    for (const file of this.wanted) {
      try {
        const isGood = there.has(file.name) && (await this.holds(folder + file.name, file, bySize));
        if (isGood) meter.add(file.size, file.volume);
        else await this.copy(spots.get(file.sourceName), folder + file.name, file);
      } catch (error) {
        if (!isRecoverable(error)) throw error;
        report(error);
        isWhole = false;
      }
    }
    return isWhole;
  }

  /** Fails with a `retry` error if the source is at fault, and then leaves the target as it was. */
  private async copy(spot: Spot | undefined, name: string, file: Wanted): Promise<void> {
    const { source, store } = this.setup;
    if (!spot) throw this.unfit("BALE_MISSING_VOLUME", "missing", source.stores[0].pathOf(file.sourceName));
    const output = new DigestingFile(await store.create(name), file.size);
    try {
      await this.pour(spot, file, output);
      if (output.digest.sha256 !== file.sha256) throw this.unfit("BALE_DAMAGED", "damaged", pathOfSpot(spot));
    } catch (error) {
      await output.abort();
      throw error;
    }
    await output.commit();
    await this.check(name, file);
  }

  private async pour(spot: Spot, { size, volume }: Wanted, output: NewFile): Promise<void> {
    const blame = (error: unknown): never => {
      throw asTrouble(error, pathOfSpot(spot));
    };
    const input = await spot.store.open(spot.name).catch(blame);
    try {
      if (input.size !== size) throw this.unfit("BALE_DAMAGED", "damaged", pathOfSpot(spot));
      const chunks = chunksOf(input, this.setup.signal);
      for (let next = await chunks.next().catch(blame); !next.done; next = await chunks.next().catch(blame)) {
        await output.write(next.value);
        this.setup.meter.add(next.value.length, volume);
      }
    } finally {
      await input.close();
    }
  }

  private unfit(code: ArchiveError["code"], state: string, path: string): ArchiveError {
    const hasParity = this.setup.manifest.header.parity.length > 0;
    const nextStep = hasParity
      ? "Run bale repair on its set, then mirror again."
      : "Put it back, or pack the set anew.";
    return new ArchiveError(code, `not copied: it is ${state}`, { path, severity: "retry", nextStep });
  }

  /** Reads back what was written. */
  private async check(name: string, digest: FileDigest): Promise<void> {
    if (!(await this.holds(name, digest))) {
      throw new ArchiveError("BALE_DAMAGED", "the copy does not read back as it was written", {
        path: this.setup.store.pathOf(name),
        nextStep: "Check the disk or the connection, then mirror again.",
      });
    }
    this.counts.files++;
    this.counts.bytes += digest.size;
  }

  /** A file that cannot be read counts as damaged. */
  private async holds(name: string, { size, sha256 }: FileDigest, bySize = false): Promise<boolean> {
    const { store, signal } = this.setup;
    try {
      return await withFile(
        store,
        name,
        async (file) => file.size === size && (bySize || (await sha256Of(file, signal)) === sha256),
      );
    } catch (error) {
      asTrouble(error, store.pathOf(name));
      return false;
    }
  }
}

function digestOf(bytes: Buffer): FileDigest {
  return { size: bytes.length, sha256: createHash("sha256").update(bytes).digest("hex") };
}
