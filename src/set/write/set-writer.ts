// Stores a set's volumes as they are finished, and at the end what describes them.
import type { NewFile, Store } from "../../store/store.js";
import { type Journal, writeJournal } from "../layout/journal.js";
import { encodeCatalogue, type FileDigest, type Manifest } from "../layout/manifest.js";
import { volumeName, WORK_NAMES } from "../layout/names.js";
import { factsOf, type SetFacts } from "../layout/volume-index.js";
import type { Location, Spot } from "../location.js";
import { GROUP_SIZE } from "../parity/index.js";
import type { Destinations } from "./destinations.js";
import { DigestingFile } from "./digesting.js";
import type { WriteOptions } from "./options.js";
import { ParityFiles } from "./parity-files.js";
import type { Protection } from "./protection.js";
import { settle, sidecarsOf, writeSidecars } from "./publish.js";
import { writeReceipt } from "./receipts.js";
import type { Kept } from "./resume.js";
import type { Outlet, VolumeFile } from "./volumes.js";

/** How many finished volumes may be on their way to the store while the next is made. */
const MOST_PENDING = 2;

/** A volume that is whole, and under its name. */
export interface FinishedVolume {
  readonly number: number;
  readonly path: string;
  readonly size: number;
  readonly sha256: string;
}

export interface WrittenVolume extends FileDigest {
  readonly store: Store;
  readonly index: Buffer;
}

export interface WriterSetup extends Kept {
  readonly location: Location;
  readonly journal: Journal;
  readonly destinations: Destinations;
  readonly protection: Protection;
  readonly layer: number;
  readonly options: WriteOptions;
}

export class SetWriter implements Outlet {
  readonly facts: SetFacts;
  readonly layer: number;
  readonly firstNumber: number;
  readonly capacity: number;

  private readonly written: WrittenVolume[];
  private readonly pending: Promise<void>[] = [];
  private readonly parity: ParityFiles | undefined;
  private openFile: NewFile | undefined;
  /**
   * The first thing to go wrong, here or with a volume that is on its way: it stops the next write, and is the one
   * told.
   */
  private failure: { error: unknown } | undefined;

  constructor(private readonly setup: WriterSetup) {
    this.facts = factsOf(setup.journal);
    this.layer = setup.layer;
    this.firstNumber = setup.kept.length + 1;
    this.capacity = setup.protection.capacity;
    this.written = [...setup.kept];
    const hasParity = this.facts.parityCount > 0;
    this.parity = hasParity
      ? new ParityFiles(setup.location.name, this.facts, (name) => this.placeParity(name), setup.options)
      : undefined;
  }

  /** Takes up the work: notes it in the journal, and hands over the volumes that an earlier run could not. */
  async begin(): Promise<void> {
    const { location, journal, kept, destinations } = this.setup;
    // The first folder's journal decides, so it is written last.
    for (const store of [...location.stores].reverse()) await writeJournal(store, location.name, journal);
    for (const { store, size } of [...kept, ...this.setup.keptParity]) destinations.charge(store, size);
    for (const { name, spot } of kept.slice(kept.length - (kept.length % GROUP_SIZE))) {
      if (spot) await this.parity?.replay(name, spot);
    }
    for (const [i, volume] of kept.entries()) if (i >= journal.delivered) await this.deliver(i + 1, volume);
  }

  async open(number: number, needed: number): Promise<VolumeFile> {
    const { destinations, protection } = this.setup;
    const { store, room } = destinations.choose(needed + protection.overhead);
    const capacity = Math.min(this.capacity, room - protection.overhead);
    // All of it is taken for now, since a parity file may need room while this volume is open.
    destinations.charge(store, capacity + protection.overhead);
    const name = this.nameOf(number);
    const stored = (this.openFile = new DigestingFile(await store.create(this.inWork(name)), this.facts.maxSize));
    const file = (this.openFile = await protection.wrap(this.parity?.watch(name, stored) ?? stored));
    let size = 0;
    return {
      capacity,
      write: async (bytes) => {
        size += bytes.length;
        if (!this.failure) await file.write(bytes).catch(this.noteFailure);
        if (this.failure) throw this.failure.error;
      },
      finish: async (index) => {
        this.openFile = undefined;
        destinations.charge(store, size - capacity);
        const previous = this.pending.at(-1);
        const committing = this.commitAfter(previous, file, () => ({ ...stored.digest, store, index }));
        committing.catch(this.noteFailure);
        this.pending.push(committing);
        if (this.pending.length > MOST_PENDING) await this.pending.shift();
      },
    };
  }

  /** Writes the manifest, and returns the volumes as they are then named. */
  async publish(excludes: readonly string[]): Promise<FinishedVolume[]> {
    await this.pending.at(-1);
    await this.parity?.close();
    const { location, journal, destinations, protection } = this.setup;
    const { written } = this;
    const indexes = written.map((volume) => volume.index);
    const volumes = written.map(({ size, sha256 }) => ({ size, sha256 }));
    const parityFiles = [...this.setup.keptParity, ...(this.parity?.written ?? [])];
    const parity = parityFiles.map(({ size, sha256, suffix }) => ({ size, sha256, suffix }));
    const manifest: Manifest = {
      header: { ...this.facts, encrypted: protection.encrypts, volumes, parity },
      catalogue: await protection.seal(encodeCatalogue(excludes, indexes)),
    };
    const plans = location.stores.map((store) => {
      const sidecars = sidecarsOf(location.name, manifest, (number) => written[number - 1]?.store === store);
      destinations.checkRoom(
        store,
        sidecars.reduce((sum, [, bytes]) => sum + bytes.length, 0),
      );
      return { store, sidecars };
    });
    // Everything else is in place in every folder before the first folder's manifest makes the set exist.
    for (const { store, sidecars } of plans.toReversed()) {
      await writeSidecars(store, location.name, sidecars, {
        staged: journal.staged,
        switches: store === location.stores[0],
      });
    }
    for (const { store } of plans.toReversed()) await settle(store, location.name, journal);
    return written.map((volume, i) => this.describe(i + 1, volume, false));
  }

  /** Drops the volume in hand. Those that are finished stay, for a resumed run. */
  async abort(): Promise<void> {
    await Promise.allSettled(this.pending);
    await this.openFile?.abort();
    await this.parity?.abort();
  }

  private readonly noteFailure = (error: unknown): void => {
    this.failure ??= { error };
  };

  private nameOf(number: number): string {
    const { location, protection } = this.setup;
    return volumeName(location.name, number, { compression: this.facts.compression, encrypted: protection.encrypts });
  }

  /** Where a file is until the set is whole. */
  private inWork(name: string): string {
    return this.setup.journal.staged ? WORK_NAMES.staging(this.setup.location.name) + name : name;
  }

  private describe(number: number, { store, size, sha256 }: WrittenVolume, whileWriting: boolean): FinishedVolume {
    const name = this.nameOf(number);
    return { number, path: store.pathOf(whileWriting ? this.inWork(name) : name), size, sha256 };
  }

  private placeParity(name: string): Spot {
    const { destinations } = this.setup;
    const { store } = destinations.choose(this.facts.maxSize);
    destinations.charge(store, this.facts.maxSize);
    return { store, name: this.inWork(name) };
  }

  /** Volumes get their names in order, so that those of a killed run have no gap. */
  private async commitAfter(
    previous: Promise<void> | undefined,
    file: NewFile,
    result: () => WrittenVolume,
  ): Promise<void> {
    try {
      await previous;
    } catch (error) {
      await file.abort();
      throw error;
    }
    await file.commit();
    const volume = result();
    await this.deliver(this.written.push(volume), volume);
  }

  /** The hook may move the volume away, so what the manifest needs of it is saved first. */
  private async deliver(number: number, volume: WrittenVolume): Promise<void> {
    const { location, journal, protection } = this.setup;
    const { onVolume } = this.setup.options;
    if (!onVolume) return;
    await writeReceipt(location.name, number, volume, await protection.seal(volume.index));
    await onVolume(this.describe(number, volume, true));
    await writeJournal(location.stores[0], location.name, { ...journal, delivered: number });
  }
}
