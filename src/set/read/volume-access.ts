import { ArchiveError } from "../../format/error.js";
import { later } from "../../format/stream.js";
import type { StoredFile } from "../../store/store.js";
import { openFolderStore } from "../location.js";
import type { Rescuer } from "./rescue.js";
import { asTrouble, missing, openStored, pathOf, spotOf, unwrapVolume, type Volume } from "./stored-set.js";

/** A volume that is needed, and is not there. */
export interface WantedVolume {
  readonly number: number;
  /** Where it was looked for. */
  readonly path: string;
}

export interface AccessOptions {
  signal?: AbortSignal;
  /**
   * Is asked for a volume that is not there, with no other volume open, so that discs can be swapped. Answer `true` to
   * look again, a folder to look in, or `false` to go on without it.
   */
  onMissingVolume?: (volume: WantedVolume) => Promise<boolean | string> | boolean | string;
  rescuer?: Rescuer | undefined;
  /** Is shown each volume's stored bytes as they are opened, and may put something of its own in between. */
  watch?: (volume: Volume, stored: StoredFile) => StoredFile;
}

/** After so many volumes in a row, a remote store counts as gone. */
const MOST_OUTAGES = 3;

/** Reads from volumes, one read at a time and with one volume open at a time. */
export class VolumeAccess {
  private open: { volume: Volume; file: StoredFile } | undefined;
  private queue: Promise<unknown> = Promise.resolve();
  private readonly unusable = new Map<Volume, ArchiveError>();
  private isStopped = false;
  /** The remote volumes that have failed since the last good read, with why. */
  private readonly outages = new Map<Volume, ArchiveError>();

  constructor(private readonly options: AccessOptions) {}

  /** Whether the volume is there, or may yet be brought. */
  mayHave(volume: Volume): boolean {
    const { onMissingVolume, rescuer } = this.options;
    const mayCome = spotOf(volume) ?? onMissingVolume ?? rescuer?.mayRescue(volume.set, volume.number);
    return Boolean(mayCome) && volume.index !== undefined && !this.unusable.has(volume);
  }

  /** Why a volume cannot be had. */
  faultOf(volume: Volume): ArchiveError {
    return this.unusable.get(volume) ?? missing(volume);
  }

  /** Fails with a `retry` error that names the volume, if the trouble is the volume's. */
  read<T>(volume: Volume, use: (file: StoredFile) => Promise<T>): Promise<T> {
    const turn = this.queue.then(async () => {
      if (this.isStopped) throw new ArchiveError("BALE_ABORTED", "stopped before the end");
      const [outage] = this.outages.values();
      if (outage && this.outages.size >= MOST_OUTAGES) throw outage;
      try {
        const result = await this.readOrRescue(volume, use);
        this.outages.clear();
        return result;
      } catch (error) {
        const trouble = asTrouble(error, pathOf(volume));
        if (trouble.code === "BALE_IO" && spotOf(volume)?.store.folder === undefined) this.noteOutage(volume, trouble);
        throw trouble;
      }
    });
    this.queue = turn.catch(() => undefined);
    return later(turn);
  }

  /** Makes the reads that have not begun fail. */
  stop(): void {
    this.isStopped = true;
  }

  async close(): Promise<void> {
    const { open } = this;
    this.open = undefined;
    await open?.file.close();
  }

  private async readOrRescue<T>(volume: Volume, use: (file: StoredFile) => Promise<T>): Promise<T> {
    const file = await this.fileOf(volume);
    try {
      return await use(file);
    } catch (error) {
      const trouble = asTrouble(error, pathOf(volume));
      if (!(await this.rescue(volume))) throw trouble;
      return use(await this.fileOf(volume));
    }
  }

  /** A remote store has retried already. To wait as long again for every further frame would take hours. */
  private noteOutage(volume: Volume, trouble: ArchiveError): void {
    this.outages.set(volume, trouble);
    this.unusable.set(volume, trouble);
  }

  private async fileOf(volume: Volume): Promise<StoredFile> {
    const known = this.unusable.get(volume);
    if (known) throw known;
    if (this.open?.volume === volume) return this.open.file;
    await this.close();
    for (;;) {
      try {
        const stored = await openStored(volume);
        this.open = { volume, file: await unwrapVolume(volume, this.options.watch?.(volume, stored) ?? stored) };
        return this.open.file;
      } catch (error) {
        const trouble = asTrouble(error, pathOf(volume));
        if (await this.rescue(volume)) continue;
        if (ABSENT.includes(trouble.code) && (await this.askFor(volume))) continue;
        this.unusable.set(volume, trouble);
        throw trouble;
      }
    }
  }

  private async rescue(volume: Volume): Promise<boolean> {
    const isRebuilt = (await this.options.rescuer?.rescue(volume.set, volume)) ?? false;
    if (isRebuilt) await this.close();
    return isRebuilt;
  }

  private async askFor(volume: Volume): Promise<boolean> {
    const { set, number, name } = volume;
    const answer = (await this.options.onMissingVolume?.({ number, path: pathOf(volume) })) ?? false;
    if (answer === false) return false;
    if (typeof answer === "string") set.location.stores.push(await openFolderStore(answer, this.options.signal));
    // A disc can hold several volumes, so all of the set's files are looked for again.
    set.files.delete(name);
    for (const [file, spot] of await set.location.scan(set.facts?.id)) set.files.set(file, spot);
    return true;
  }
}

/** The codes for a volume that a person could still bring. */
const ABSENT: readonly string[] = ["BALE_MISSING_VOLUME", "BALE_NOT_FOUND", "BALE_FOREIGN_VOLUME"];
