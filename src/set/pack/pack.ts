import { closeFolder, openFolder } from "../../disk/folder.js";
import { ArchiveError, invalid, isRecoverable } from "../../format/error.js";
import { system } from "../../os/index.js";
import type { Directory } from "../../os/system.js";
import { ItemComparer } from "../compare.js";
import { factsOf } from "../layout/volume-index.js";
import { notFound } from "../location.js";
import { Meter, Problems } from "../problems.js";
import { closeChain, openChain, referenceTo } from "../read/chain.js";
import type { Item } from "../read/items.js";
import { VolumeTrouble } from "../read/members.js";
import { openAt, type OpenOptions, openSet } from "../read/open.js";
import { pathOf, type StoredSet } from "../read/stored-set.js";
import { type WriteOptions } from "../write/options.js";
import { Production, type Unfinished } from "../write/production.js";
import type { FinishedVolume } from "../write/set-writer.js";
import { Baseline } from "./baseline.js";
import { type Counts, Feeder } from "./feeder.js";
import { findRoots, Sources } from "./sources.js";
import { survey } from "./survey.js";

export interface PackOptions extends WriteOptions {
  /** The folder that the paths start from. The default is the current directory. */
  directory?: string;
  /** Globs of what to leave out. One matches at any depth, unless it starts with "/" or "./". */
  exclude?: readonly string[];
  /** Stores only what has changed since this set. */
  since?: string;
  /** Goes on from the last whole volume of a run that did not finish. */
  resume?: boolean;
  /** Writes nothing, and counts what would be stored. */
  dryRun?: boolean;
  /** In a dry run, is told each name. */
  onFile?: (path: string) => void;
}

export interface PackResult extends Readonly<Counts> {
  /** The set's path, as `restore` takes it. */
  readonly set: string;
  readonly volumes: readonly FinishedVolume[];
  readonly problems: readonly ArchiveError[];
}

/** Allowances, for a quota, of what the manifest takes for each file beyond its name, and for each volume. */
const MANIFEST_BYTES = { fixed: 4096, file: 80, volume: 1024 } as const;

/** Packs files and folders into a set of volumes, none of them larger than `maxSize`. */
export async function pack(paths: readonly string[], options: PackOptions): Promise<PackResult> {
  const production = await Production.open(options);
  const opened: StoredSet[] = [];
  let base: Directory | undefined;
  try {
    base = openFolder(options.directory ?? ".");
    const roots = findRoots(paths, base);
    const sources = new Sources(base, roots, options.exclude ?? [], production.location);
    if (options.since !== undefined) await openBases(options.since, production, options, opened);
    return await new Pack(production, sources, base, opened, options).run();
  } finally {
    if (base) closeFolder(base);
    await closeChain(opened);
    await production.close();
  }
}

/** Any fault in the sets to build on stops the run: the increment could not be restored. */
function strictly(production: Production, { signal }: PackOptions): OpenOptions {
  const report = (problem: ArchiveError): never => {
    throw problem;
  };
  return { keys: production.keys, signal, report };
}

async function openBases(
  address: string,
  production: Production,
  options: PackOptions,
  chain: StoredSet[],
): Promise<void> {
  const newest = await openSet(address, strictly(production, options));
  if (!newest) throw notFound(address, "set");
  chain.push(newest);
  if (newest.isAlone) throw invalid("this is one volume", "Give --since a whole set.", address);
  chain.splice(0, 1, ...(await openChain(newest, strictly(production, options))));
  const replaced = await production.currentId();
  if (chain.some((set) => set.facts?.id === replaced)) {
    throw invalid(
      "the new set would replace one that it builds on",
      "Choose another name.",
      production.location.address,
    );
  }
}

class Pack {
  private readonly problems: Problems;
  private readonly meter: Meter;

  constructor(
    private readonly production: Production,
    private readonly sources: Sources,
    private readonly base: Directory,
    private readonly bases: readonly StoredSet[],
    private readonly options: PackOptions,
  ) {
    this.problems = new Problems(options.onProblem);
    this.meter = new Meter(options.onProgress);
  }

  async run(): Promise<PackResult> {
    const { production, options } = this;
    if (!system().xattrs) this.problems.report(new ArchiveError("BALE_METADATA", NO_ATTRIBUTES, { severity: "warn" }));
    if (options.dryRun) return this.rehearse();
    const wasCompleted = await production.lock();
    const unfinished = options.resume ? await production.findUnfinished(this.settings()) : undefined;
    if (unfinished || !(await production.isNameTaken())) return this.write(unfinished);
    const done = options.resume && (wasCompleted || !options.force) ? await this.findDone() : undefined;
    if (done) return done;
    if (options.force || (options.resume && wasCompleted)) return this.write(undefined);
    throw production.exists();
  }

  private async rehearse(): Promise<PackResult> {
    const { production, options } = this;
    if (!options.force && !options.resume && (await production.isNameTaken())) throw production.exists();
    const baseline = await this.baselineOf(this.bases);
    const { signal, onFile } = options;
    return this.result(
      await survey(this.sources, { baseline, opens: true, report: this.problems.report, onFile, signal }),
      [],
    );
  }

  /** The set that is there, if a run that is to be resumed had in fact finished it, and nothing has changed since. */
  private async findDone(): Promise<PackResult | undefined> {
    const { production, options } = this;
    const set = await openAt(production.location, { ...strictly(production, options), report: () => undefined });
    if (!set?.manifest || set.facts?.since?.id !== this.bases.at(-1)?.facts?.id) return undefined;
    const baseline = await this.baselineOf([...this.bases, set]);
    const counts = await survey(this.sources, { baseline, signal: options.signal });
    if (counts.files + counts.renamed + counts.deleted > 0) return undefined;
    const volumes = set.volumes.flatMap((each) =>
      each.digest ? { number: each.number, path: pathOf(each), ...each.digest } : [],
    );
    return this.result(counts, volumes);
  }

  private async write(unfinished: Unfinished | undefined): Promise<PackResult> {
    const { production, sources, options, meter } = this;
    const baseline = await this.baselineOf(unfinished ? [...this.bases, this.setOf(unfinished)] : this.bases);
    const newest = this.bases.at(-1);
    const job = {
      settings: this.settings(),
      since: newest?.facts && referenceTo(newest.location, newest.facts.id, production.location.stores[0]),
      excludes: options.exclude ?? [],
      manifestSize: await this.lookAhead(baseline, unfinished),
      meter,
    };
    const comparer = baseline && new ItemComparer(this.base, options, true);
    const isCopyOf = async (item: Item, path: string): Promise<boolean> =>
      (await comparer?.compare(item, path).catch(asDifferent))?.length === 0;
    try {
      const setup = { sources, baseline, isCopyOf, report: this.problems.report, signal: options.signal };
      const [volumes, counts] = await production.write(job, unfinished, (packer) => new Feeder(packer, setup).run());
      meter.finish();
      return this.result(counts, volumes);
    } finally {
      await comparer?.close();
    }
  }

  /** Counts the files first, if a progress bar or a quota needs that. Returns the room to leave for the manifest. */
  private async lookAhead(baseline: Baseline | undefined, unfinished: Unfinished | undefined): Promise<number> {
    const { production, meter } = this;
    if (!meter.isWatched && !production.quotas.some(Number.isFinite)) return 0;
    const found = await survey(this.sources, { baseline, signal: this.options.signal });
    meter.totalBytes = found.tarSize;
    const kept = (unfinished?.kept ?? []).reduce((sum, { index }) => sum + index.length + MANIFEST_BYTES.volume, 0);
    const rows = (found.files + 2 * found.renamed + found.deleted) * MANIFEST_BYTES.file + found.nameSize;
    return MANIFEST_BYTES.fixed + kept + rows + Math.ceil(found.tarSize / production.maxSize) * MANIFEST_BYTES.volume;
  }

  private baselineOf(chain: readonly StoredSet[]): Promise<Baseline> | undefined {
    return chain.some((set) => set.volumes.length > 0) ? Baseline.of(chain, this.options.signal) : undefined;
  }

  /** The volumes of an unfinished run, as a set. */
  private setOf({ journal, kept }: Unfinished): StoredSet {
    const { location, keys } = this.production;
    const files = new Map(kept.flatMap(({ name, spot }) => (spot ? [[name, spot] as const] : [])));
    const set: StoredSet = { location, keys, files, facts: factsOf(journal), volumes: [], isAlone: false };
    for (const [i, { name, decoded }] of kept.entries()) set.volumes.push({ set, number: i + 1, name, index: decoded });
    return set;
  }

  private settings(): string {
    return JSON.stringify([this.sources.roots.map((root) => root.name), this.bases.at(-1)?.facts?.id]);
  }

  private result({ files, bytes, unchanged, renamed, deleted }: Counts, volumes: FinishedVolume[]): PackResult {
    this.problems.throwIfUnheard();
    const counts = { files, bytes, unchanged, renamed, deleted };
    return { set: this.production.location.address, ...counts, volumes, problems: this.problems.all };
  }
}

const NO_ATTRIBUTES = "without FFI on Linux, extended attributes and ACLs cannot be seen, and are not stored";

/** A file that cannot be compared is stored again. */
function asDifferent(error: unknown): undefined {
  if (error instanceof VolumeTrouble || isRecoverable(error)) return undefined;
  throw error;
}
