// What a job makes of the sets that are in its folder: which to build on, which name to take, and which to let go.
import { volumeName } from "../layout/names.js";
import { baseOf, type FoundSet, isUnfinished, withBases } from "../upkeep.js";
import { alternateName, PERIODS, stemFinder, withVariables } from "./naming.js";
import type { Job } from "./plan.js";

export class History {
  /** All that has a name which the job can make. */
  readonly own: readonly FoundSet[];
  /** Those of them that have a sound manifest, newest first. */
  private readonly finished: readonly FoundSet[];
  private readonly stemOf: (name: string) => string | undefined;

  constructor(
    private readonly job: Job,
    private readonly all: readonly FoundSet[],
  ) {
    this.stemOf = stemFinder(job.name);
    this.own = all.filter(({ name }) => this.stemOf(name) !== undefined);
    const createdOf = ({ header }: FoundSet): number => Date.parse(header?.created ?? "");
    // Of two from one instant, an increment is the newer.
    this.finished = withBases(this.own, all)
      .filter((set) => set.header && this.own.includes(set))
      .sort((a, b) => createdOf(a) - createdOf(b))
      .reverse();
  }

  /** The set for the next to build on, unless a full one is due, or the newest could not be relied on. */
  base(now: Date, encrypts: boolean): FoundSet | undefined {
    const every = this.job["full-every"];
    const chain = withBases(this.finished.slice(0, 1), this.all);
    const full = chain[0]?.header;
    if (every === undefined || !full || full.since) return undefined;
    if (!chain.every((set) => set.header?.encrypted === encrypts && this.hasVolumes(set))) return undefined;
    const periodOf = typeof every === "string" ? PERIODS[every] : undefined;
    const isDue = periodOf ? periodOf(new Date(full.created)) !== periodOf(now) : chain.length >= Number(every);
    return isDue ? undefined : chain.at(-1);
  }

  /** The name for the time, unless replacing the set that has it would break another, or the new one. */
  nameFor(now: Date, base: FoundSet | undefined): string {
    const needed = new Set([base, ...this.all.map((set) => baseOf(set, this.all))].map((set) => set?.name));
    const stem = withVariables(this.job.name, now);
    let count = 1;
    while (needed.has(alternateName(stem, count))) count++;
    return alternateName(stem, count);
  }

  /**
   * The sets to remove, each before its base, now that `latest` is made. Those stay that are among the newest `keep`
   * and whose names have not come round again; so do all that these, or any others in the folder, build on.
   */
  expired(latest: string): FoundSet[] {
    // The clock may have been set back.
    const ranked = this.finished.toSorted((a, b) => Number(b.name === latest) - Number(a.name === latest));
    const newestByStem = new Map(ranked.toReversed().map((set) => [this.stemOf(set.name), set]));
    const kept = ranked.filter((set) => newestByStem.get(this.stemOf(set.name)) === set).slice(0, this.job.keep);
    const others = this.all.filter((set) => !ranked.includes(set));
    const unfinishedNeeds = this.all.filter(({ facts }) => this.all.some(({ journal }) => isOn(journal, facts)));
    const staying = withBases([...kept, ...others, ...unfinishedNeeds], this.all);
    return withBases(ranked, this.all)
      .filter((set) => !staying.includes(set))
      .reverse();
  }

  /** The job's sets that have lost their manifests. They are neither counted nor removed. */
  get doubtful(): FoundSet[] {
    return this.own.filter((set) => !set.header && !isUnfinished(set) && set.files.length > 0);
  }

  /** Volumes that a hook moves away, or that lie in further folders, cannot be looked for here. */
  private hasVolumes({ name, header, files }: FoundSet): boolean {
    if (!header) return false;
    if (this.job["on-volume"] !== undefined || this.job.to.length > 1) return true;
    const present = new Set(files);
    return header.volumes.every((_, i) => present.has(volumeName(name, i + 1, header)));
  }
}

function isOn(increment: FoundSet["facts"], base: FoundSet["facts"]): boolean {
  return base !== undefined && increment?.since?.id === base.id;
}
