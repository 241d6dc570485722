// The life of one run that writes a set: from taking the lock and dealing with what is there, to the manifest.
import { createHash, randomBytes } from "node:crypto";
import { openFrameCodec } from "../../filter/frames.js";
import { defaultThreads } from "../../filter/pool.js";
import { ArchiveError, invalid, throwIfAborted } from "../../format/error.js";
import { splitAddress } from "../../store/open.js";
import { type Journal, readJournal } from "../layout/journal.js";
import { withoutManifestSuffix, WORK_NAMES } from "../layout/names.js";
import type { BaseReference, SetFacts } from "../layout/volume-index.js";
import { filesOf, Location } from "../location.js";
import type { Meter } from "../problems.js";
import { Keys } from "../read/keys.js";
import { readManifestId } from "../read/manifest.js";
import { type Claim, claimSet } from "./claim.js";
import { Destinations } from "./destinations.js";
import { FrameMaker } from "./frames.js";
import { readDestinations, readSize, type WriteOptions } from "./options.js";
import { Packer } from "./packer.js";
import { chooseProtection, type Protection } from "./protection.js";
import { discard, isPublished, removeWorkFiles } from "./publish.js";
import { receiptName } from "./receipts.js";
import { findKept, type Kept } from "./resume.js";
import { type FinishedVolume, SetWriter } from "./set-writer.js";
import { Volumes } from "./volumes.js";

/** What a run is to write. */
export interface Job {
  /** Is the same for two runs if one can go on from the other. */
  readonly settings: string;
  readonly since?: BaseReference;
  readonly excludes: readonly string[];
  /** About the most that the manifest will take, which a quota must leave room for. */
  readonly manifestSize: number;
  readonly meter: Meter;
}

/** How far an earlier run got. */
export interface Unfinished extends Kept {
  readonly journal: Journal;
}

export class Production {
  private claim: Claim | undefined;

  private constructor(
    readonly location: Location,
    readonly maxSize: number,
    readonly quotas: readonly number[],
    private readonly maker: FrameMaker,
    private readonly protection: Protection,
    readonly keys: Keys,
    private readonly options: WriteOptions,
  ) {}

  /** Checks the options, and touches nothing yet. Call `close` in any case. */
  static async open(options: WriteOptions): Promise<Production> {
    const { signal, threads = defaultThreads() } = options;
    throwIfAborted(signal);
    const maxSize = readSize(options.maxSize, "the maximum size");
    const destinations = readDestinations(options.to);
    const codec = openFrameCodec(options.compress ?? "zstd", { level: options.level, threads });
    const location = await locate(
      destinations.map(({ address }) => address),
      signal,
    );
    const keys = new Keys(options);
    const { parity = 0, encryptTo: recipients = [] } = options;
    const passphrase = await keys.passphrase();
    const protection = await chooseProtection({ name: location.name, maxSize, parity, recipients, passphrase });
    const quotas = destinations.map(({ quota }) => quota);
    return new Production(
      location,
      maxSize,
      quotas,
      new FrameMaker(codec, threads + 2, signal),
      protection,
      keys,
      options,
    );
  }

  /** What waits in a scratch file is not encrypted, so then it must stay out of the destination. */
  get scratchFolder(): string | undefined {
    return this.protection.encrypts ? undefined : this.location.stores[0].folder;
  }

  /** Takes the locks, and completes a run that died after its manifest was written. Says whether there was one. */
  async lock(): Promise<boolean> {
    this.claim = await claimSet(this.location);
    return this.claim.wasCompleted;
  }

  async findUnfinished(settings: string): Promise<Unfinished | undefined> {
    const { location, keys, protection, options } = this;
    const journal = await readJournal(location.stores[0], location.name);
    if (!journal) return undefined;
    if (journal.settings !== this.allSettings(settings)) {
      const nextStep = "Give the options of that run, or leave out --resume to start again.";
      throw invalid("the unfinished run had other paths or options", nextStep, location.address);
    }
    return { journal, ...(await findKept(location, journal, keys, protection.encrypts, options.signal)) };
  }

  /** Whether a set has the name, apart from what an unfinished run left. */
  async isNameTaken(): Promise<boolean> {
    const { name, stores } = this.location;
    for (const store of stores) {
      const journal = await readJournal(store, name);
      const isLeftover = journal && !journal.staged && !(await isPublished(stores[0], name, journal));
      if (!isLeftover && (await filesOf(store, name)).length > 0) return true;
    }
    return false;
  }

  /** The id of the set that has the name now. */
  currentId(): Promise<string | undefined> {
    return readManifestId(this.location.stores[0], this.location.name);
  }

  exists(): ArchiveError {
    return new ArchiveError("BALE_EXISTS", "a set of this name already exists", {
      path: this.location.address,
      nextStep: "Choose another name, or add --force to replace it.",
    });
  }

  /** Writes the set, with what `fill` gives the packer. Any set that has the name is replaced. */
  async write<T>(
    job: Job,
    unfinished: Unfinished | undefined,
    fill: (packer: Packer) => Promise<T>,
  ): Promise<[FinishedVolume[], T]> {
    const { location, maker, protection, options } = this;
    const { journal, kept, keptParity } = unfinished ? await this.goOn(unfinished) : await this.startAfresh(job);
    const writer = new SetWriter({
      location,
      journal,
      kept,
      keptParity,
      protection,
      layer: (kept.at(-1)?.decoded.header.layer ?? -1) + 1,
      destinations: new Destinations(location.stores, this.quotas, job.manifestSize),
      options,
    });
    try {
      await writer.begin();
      const volumes = await Volumes.start(writer, maker);
      const packer = new Packer(writer, volumes, maker, {
        noSplit: options.noSplit ?? false,
        scratchFolder: this.scratchFolder,
        meter: job.meter,
      });
      const outcome = await fill(packer);
      await packer.finish();
      throwIfAborted(options.signal);
      return [await writer.publish(job.excludes), outcome];
    } catch (error) {
      await writer.abort();
      throw error;
    }
  }

  async close(): Promise<void> {
    await this.maker.codec.close();
    await this.claim?.release();
    await this.location.close();
  }

  /** A digest, because the journal is not encrypted. */
  private allSettings(settings: string): string {
    const all = [settings, this.maker.codec.name, this.maxSize, this.protection.settings];
    return createHash("sha256").update(JSON.stringify(all)).digest("hex");
  }

  private async startAfresh({ settings, since, excludes }: Job): Promise<Unfinished> {
    const { name, stores } = this.location;
    const staged = await this.isNameTaken();
    for (const store of stores) {
      const earlier = await readJournal(store, name);
      if (earlier) await discard(store, name, earlier);
      await removeWorkFiles(store, name);
    }
    const facts: SetFacts = {
      id: randomBytes(16).toString("hex"),
      created: (this.options.now?.() ?? new Date()).toISOString(),
      compression: this.maker.codec.name,
      maxSize: this.maxSize,
      parityCount: this.options.parity ?? 0,
      hasExcludes: excludes.length > 0,
      since,
    };
    const journal = { ...facts, staged, cleared: false, delivered: 0, settings: this.allSettings(settings) };
    return { journal, kept: [], keptParity: [] };
  }

  private async goOn({ journal, kept, keptParity }: Unfinished): Promise<Unfinished> {
    const { name, stores } = this.location;
    const receipts = new Set(kept.map((_, i) => receiptName(name, i + 1)));
    for (const store of stores) {
      await discard(
        store,
        name,
        journal,
        new Set([...kept.map((volume) => volume.name), ...keptParity.map(({ suffix }) => name + suffix)]),
      );
      for (const receipt of await store.list(WORK_NAMES.receiptPrefix(name))) {
        if (!receipts.has(receipt)) await store.remove(receipt);
      }
    }
    return { journal: { ...journal, delivered: Math.min(journal.delivered, kept.length) }, kept, keptParity };
  }
}

function locate([first = "", ...others]: string[], signal: AbortSignal | undefined): Promise<Location> {
  const nameOf = (address: string): string => withoutManifestSuffix(splitAddress(address)[1]);
  const odd = others.find((address) => nameOf(address) !== nameOf(first));
  if (odd !== undefined)
    throw invalid("a set has one name in all its folders", `End this in ${nameOf(first)} too.`, odd);
  return Location.open(
    first,
    others.map((address) => splitAddress(address)[0]),
    signal,
  );
}
