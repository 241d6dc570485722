// One job from start to end: pack, prune, mirror.
import { amend, ArchiveError, type Report, throwIfAborted } from "../../format/error.js";
import { describeError } from "../../os/errors.js";
import type { Store } from "../../store/store.js";
import { Location, openFolderStore } from "../location.js";
import { mirror, type MirroredSet } from "../mirror/mirror.js";
import { pack, type PackOptions, type PackResult } from "../pack/pack.js";
import type { SetOptions } from "../problems.js";
import { isWrongKey } from "../read/keys.js";
import { dropUnfinished, findSets, type FoundSet, removeSet, withLock } from "../upkeep.js";
import { History } from "./history.js";
import { Log } from "./log.js";
import { stemFinder, withVariables } from "./naming.js";
import { packOptionsOf } from "./pack-options.js";
import type { Job } from "./plan.js";

export interface JobOptions extends SetOptions {
  /** Writes and removes nothing, and counts what would be stored. */
  dryRun?: boolean;
  /** The clock, for the names and dates of sets and the lines of logs. @internal */
  now?: () => Date;
  /** The descriptor that `on-volume` commands print to. The default is standard output. */
  commandOutput?: number;
}

export interface JobResult {
  readonly job: string;
  /**
   * - `done`: all is well.
   * - `changed`: the same, but a file changed while it was read.
   * - `incomplete`: the set is made, but a file was left out, or pruning, the mirror or the log failed.
   * - `failed`: there is no new set.
   */
  outcome: "done" | "changed" | "incomplete" | "failed";
  /** The new set's path, and that of the one that it builds on. */
  set?: string | undefined;
  since?: string | undefined;
  /** How many files, folders and links were stored; in how many volumes, and their size. */
  files: number;
  volumes: number;
  size: number;
  seconds: number;
  /** The paths of the sets that were removed. */
  readonly pruned: string[];
  mirrored: readonly MirroredSet[];
  readonly problems: ArchiveError[];
}

interface NewSet {
  readonly name: string;
  readonly problems: readonly ArchiveError[];
}

export class JobRun {
  private readonly result: JobResult;
  private readonly now: () => Date;
  private readonly log: Log;
  private readonly stores: Store[] = [];

  /** `date` is when the run began, so that all its jobs name their sets alike. */
  constructor(
    private readonly job: Job,
    private readonly date: Date,
    private readonly options: JobOptions,
  ) {
    const counts = { files: 0, volumes: 0, size: 0, seconds: 0 };
    this.result = { job: job.title, outcome: "failed", ...counts, pruned: [], mirrored: [], problems: [] };
    this.now = options.now ?? (() => new Date());
    const path = job.log === undefined || options.dryRun ? undefined : withVariables(job.log, date);
    this.log = new Log(path, this.now, this.report);
  }

  /** Whatever goes wrong is in the result. */
  async run(): Promise<JobResult> {
    const { job, result, log, options } = this;
    const start = performance.now();
    log.write(`job ${job.title} starts`);
    const made = await this.attempt(() => this.pack());
    if (made && !options.dryRun) {
      await this.attempt(() => this.prune(made));
      await this.attempt(() => this.mirror());
    }
    await Promise.allSettled(this.stores.map((store) => store.close()));
    result.seconds = (performance.now() - start) / 1000;
    if (made) result.outcome = outcomeOf(result.problems);
    log.write(`job ${job.title} ends: ${result.outcome}`);
    return result;
  }

  private readonly report: Report = (problem) => {
    this.result.problems.push(problem);
    this.log.write(`${isError(problem) ? "error" : "warning"}: ${problem.message}`);
    this.options.onProblem?.(problem);
  };

  private get shared(): SetOptions {
    const { signal, onProgress, threads = this.job.threads } = this.options;
    return { signal, onProgress, threads, onProblem: this.report };
  }

  private async attempt<T>(step: () => Promise<T>): Promise<T | undefined> {
    try {
      throwIfAborted(this.options.signal);
      return await step();
    } catch (cause) {
      const error =
        cause instanceof ArchiveError ? cause : new ArchiveError("BALE_IO", describeError(cause), { cause });
      const isTold = error.code === "BALE_ABORTED" && this.result.problems.at(-1)?.code === error.code;
      // Advice about pack's flags is of no use here.
      const nextStep = error.nextStep?.replace("go on with --resume", "run the plan again");
      if (!isTold) this.report(amend(error, { severity: "fatal", nextStep }));
      return undefined;
    }
  }

  private locate(name: string): Location {
    return new Location(name, this.stores as [Store, ...Store[]]);
  }

  private async history(): Promise<History> {
    return new History(this.job, await findSets(this.locate("").stores[0], this.options.signal));
  }

  private async pack(): Promise<NewSet> {
    const { job, options, result, date } = this;
    const asked = packOptionsOf(job, { signal: options.signal, output: options.commandOutput ?? 1 }, this.report);
    for (const { folder } of job.to) this.stores.push(await openFolderStore(folder, options.signal));
    const history = await this.settledHistory();
    const base = history.base(date, Boolean(asked.encryptTo?.length) || asked.passphrase !== undefined);
    const name = history.nameFor(date, base);
    const to = job.to.map(({ folder, quota }) => ({ to: folder + name, quota }));
    const packOptions = { ...asked, ...this.shared, to, force: true, dryRun: options.dryRun, now: this.now };
    const wasBegun = history.own.some((set) => set.name === name && set.journal);
    let since = base ? this.locate(base.name).address : job.since;
    const packed = await this.packOrResume({ ...packOptions, since }, wasBegun).catch((error: unknown) => {
      if (!base || !isWrongKey(error)) throw error;
      this.report(amend(error, { severity: "warn", nextStep: "A full set is made instead of an increment." }));
      since = undefined;
      return this.packOrResume(packOptions, wasBegun);
    });

    const size = packed.volumes.reduce((sum, volume) => sum + volume.size, 0);
    Object.assign(result, { set: packed.set, since, files: packed.files, volumes: packed.volumes.length, size });
    this.log.write(`packed ${packed.set}${since ? ` since ${since}` : ""}: ${packed.files} items, ${size} bytes`);
    for (const { sha256, path } of packed.volumes) this.log.write(`${sha256}  ${path}`);
    return { name, problems: packed.problems };
  }

  /** Completes what killed runs had published or begun to remove. Fails if another run of the job is at work. */
  private async settledHistory(): Promise<History> {
    const history = await this.history();
    const busy = this.options.dryRun ? [] : history.own.filter((set) => set.isBusy);
    for (const { name } of busy) await withLock(this.locate(name), () => Promise.resolve());
    return busy.length > 0 ? this.history() : history;
  }

  /** An interrupted run cannot be gone on from if the plan has changed since, or if its volumes need a key. */
  private async packOrResume(options: PackOptions, resume: boolean): Promise<PackResult> {
    if (resume) this.log.write("going on from a run that did not finish");
    try {
      return await pack(this.job.paths, { ...options, resume });
    } catch (error) {
      const isRefused = isWrongKey(error) || (error instanceof ArchiveError && error.code === "BALE_INVALID_ARGUMENT");
      if (!resume || !isRefused) throw error;
      this.log.write(`starting again: ${describeError(error)}`);
      return pack(this.job.paths, options);
    }
  }

  private async prune({ name: latest, problems }: NewSet): Promise<void> {
    if (problems.some(isError)) {
      this.log.write("nothing is pruned: older sets may hold what this one lacks");
      return;
    }
    let history = await this.history();
    const abandoned = history.own.filter((set) => set.isBusy);
    for (const { name } of abandoned) await withLock(this.locate(name), () => dropUnfinished(this.locate(name)));
    if (abandoned.length > 0) history = await this.history();
    for (const set of history.doubtful) this.doubt(set);
    for (const { name, header } of history.expired(latest)) {
      const location = this.locate(name);
      throwIfAborted(this.options.signal);
      if (!header || !(await withLock(location, () => removeSet(location, header)))) return;
      this.result.pruned.push(location.address);
      this.log.write(`pruned ${location.address}`);
    }
  }

  /** Fails if there is no telling which set this one builds on. */
  private doubt({ name, facts }: FoundSet): void {
    const details = { path: this.locate(name).address, nextStep: "Run bale repair on it, or remove its files." };
    const state = "its manifest is missing or damaged";
    if (!facts && this.job["full-every"])
      throw new ArchiveError("BALE_DAMAGED", `${state}, so nothing is pruned`, details);
    this.report(new ArchiveError("BALE_SKIPPED", `${state}, so it is not pruned`, { ...details, severity: "warn" }));
  }

  private async mirror(): Promise<void> {
    const { job, result } = this;
    if (job.mirror === undefined) return;
    const stemOf = stemFinder(job.name);
    const [first = "", ...also] = job.to.map(({ folder }) => folder);
    const { sets } = await mirror(first, job.mirror, {
      ...this.shared,
      also,
      delete: job["mirror-delete"],
      quick: job["mirror-quick"],
      filter: (name) => stemOf(name) !== undefined,
    });
    result.mirrored = sets;
    for (const { set, outcome } of sets) if (outcome !== "unchanged") this.log.write(`mirror ${set}: ${outcome}`);
  }
}

function isError({ severity }: ArchiveError): boolean {
  return severity !== "warn";
}

function outcomeOf(problems: readonly ArchiveError[]): JobResult["outcome"] {
  if (problems.some(isError)) return "incomplete";
  return problems.some(({ code }) => code === "BALE_FILE_CHANGED") ? "changed" : "done";
}
