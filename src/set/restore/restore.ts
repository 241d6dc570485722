import { pourData } from "../../disk/data-sink.js";
import type { ExtractPolicy } from "../../disk/extract-policy.js";
import { Extractor } from "../../disk/extractor.js";
import { closeFolder, makeFolder, openFolder } from "../../disk/folder.js";
import type { Entry } from "../../format/entry.js";
import type { ArchiveError, Report } from "../../format/error.js";
import { normalize } from "../../format/path.js";
import { Pace } from "../../os/pace.js";
import { currentUmask, isSuperuser } from "../../os/process.js";
import { Meter, Problems } from "../problems.js";
import { FrameLoader } from "../read/frames.js";
import { itemsOf } from "../read/items.js";
import { MemberReader } from "../read/members.js";
import { openArchiveFile, salvage, type Visit, visitArchive } from "../read/plain.js";
import { type Reading, type ReadOptions, withSet } from "../read/reading.js";
import { Rescuer } from "../read/rescue.js";
import { Selection } from "../read/selection.js";
import { missing, pathOf, spotOf, type Volume } from "../read/stored-set.js";
import { type AccessOptions, VolumeAccess } from "../read/volume-access.js";
import { Losses, type LostFile } from "./losses.js";
import { Restorer, type Tally } from "./restorer.js";
import { tasksFor } from "./tasks.js";

export interface RestoreOptions extends ReadOptions, Pick<AccessOptions, "onMissingVolume"> {
  /** Where the files go; it is made if it is missing. The default is the current directory. */
  directory?: string;
  /** Names or globs, from the top of the set. A folder stands for all below it. */
  patterns?: readonly string[];
  /** Writes nothing, and finds out which volumes would be needed. */
  dryRun?: boolean;
  /** How owners are restored. As with tar, the default is "by-name" for root, and "none" for anyone else. */
  owners?: "by-name" | "by-number" | "none";
  /** Whether modes are restored exactly, and not less the umask. As with tar, the default is so for root only. */
  samePermissions?: boolean;
  /** Leaves out extended attributes and ACLs. */
  noAttributes?: boolean;
}

export interface NeededVolume {
  readonly number: number;
  readonly path: string;
  readonly present: boolean;
}

export interface RestoreResult {
  /** How many files, folders and links were restored, and the size of their content. */
  readonly files: number;
  readonly bytes: number;
  /** The volumes that hold what was asked for. */
  readonly volumes: readonly NeededVolume[];
  readonly lost: readonly LostFile[];
  readonly problems: readonly ArchiveError[];
}

function policyFor(options: RestoreOptions, report: Report): ExtractPolicy {
  const isRoot = isSuperuser();
  const { owners = isRoot ? "by-name" : "none", samePermissions = isRoot, noAttributes = false } = options;
  return {
    owners: owners === "none" ? undefined : owners,
    modeMask: samePermissions ? 0 : currentUmask() | 0o7000,
    restoresMtime: true,
    // Like owners, the other namespaces are root's to set.
    xattrs: noAttributes ? undefined : (name) => isRoot || name.startsWith("user."),
    acls: !noAttributes,
    devices: true,
    outwardSymlinks: true,
    report,
  };
}

/** Restores a set, one of its volumes, or any archive. All that can be had is restored, whatever is missing. */
export async function restore(set: string, options: RestoreOptions = {}): Promise<RestoreResult> {
  const run = new Restore(options);
  const rescuer = options.dryRun ? undefined : new Rescuer(options, run.problems.report);
  try {
    await withSet(
      set,
      { ...options, rescuer },
      run.problems,
      (reading) => run.fromSet(reading, rescuer),
      () => run.fromArchive(set),
    );
    return run.finish();
  } finally {
    await rescuer?.close();
  }
}

class Restore {
  readonly problems: Problems;
  private readonly selection: Selection;
  private readonly losses: Losses;
  private readonly meter: Meter;
  private readonly tally: Tally = { files: 0, bytes: 0 };
  private readonly needed = new Set<Volume>();

  constructor(private readonly options: RestoreOptions) {
    this.problems = new Problems(options.onProblem);
    this.selection = new Selection(options.patterns);
    this.losses = new Losses(this.problems.report);
    this.meter = new Meter(options.onProgress);
  }

  async fromArchive(path: string): Promise<void> {
    const source = openArchiveFile(path);
    const visitWith = (extractor?: Extractor): Promise<void> =>
      visitArchive(source, path, this.options, this.problems.report, this.visitor(extractor));
    try {
      await (this.options.dryRun ? visitWith() : this.withExtractor(visitWith));
    } finally {
      await source.close();
    }
  }

  async fromSet(reading: Reading, rescuer: Rescuer | undefined): Promise<void> {
    const { options, problems } = this;
    if (options.dryRun) return this.rehearse(reading);
    if (this.meter.isWatched) this.meter.totalBytes = (await this.survey(reading)).bytes;
    await this.withExtractor(async (extractor) => {
      await this.restoreItems(reading, extractor, new VolumeAccess({ ...options, rescuer }));
      for (const volume of reading.chain.flatMap((set) => set.volumes).filter(({ index }) => !index)) {
        await salvage(volume, options, problems.report, this.visitor(extractor));
      }
    });
  }

  finish(): RestoreResult {
    this.selection.reportUnmatched(this.problems.report);
    this.meter.finish();
    this.problems.throwIfUnheard();
    const volumes = [...this.needed].map((volume) => ({
      number: volume.number,
      path: pathOf(volume),
      present: spotOf(volume) !== undefined,
    }));
    return { ...this.tally, volumes, lost: this.losses.files, problems: this.problems.all };
  }

  private async rehearse(reading: Reading): Promise<void> {
    Object.assign(this.tally, await this.survey(reading));
    for (const volume of this.needed) if (!spotOf(volume)) this.problems.report(missing(volume));
  }

  /** What there is to restore if every volume is at hand. */
  private async survey({ chain }: Reading): Promise<Tally> {
    const pace = new Pace(this.options.signal);
    const tally = { files: 0, bytes: 0 };
    for (const { kind, item, parts } of tasksFor(itemsOf(chain, this.selection.sieve), this.selection, () => true)) {
      if (pace.due) await pace.rest();
      for (const part of parts) this.needed.add(part.volume);
      if (kind === "folder" || kind === "file" || kind === "link") tally.files++;
      if (kind === "file") tally.bytes += item.row.size;
    }
    return tally;
  }

  private async withExtractor(use: (extractor: Extractor) => Promise<void>): Promise<void> {
    const { directory = "." } = this.options;
    makeFolder(directory);
    const root = openFolder(directory);
    const onFailure = (error: ArchiveError, { size }: Entry): void => {
      this.tally.files--;
      this.tally.bytes -= size;
      this.problems.report(error);
    };
    const writeBehind = { threads: this.options.threads, onFailure };
    const extractor = new Extractor(root, { ...policyFor(this.options, this.problems.report), writeBehind });
    const pace = new Pace();
    try {
      await use(extractor);
    } finally {
      try {
        const steps = extractor.finishInSteps();
        while (!steps.next().done) if (pace.due) await pace.rest();
      } finally {
        closeFolder(root);
      }
    }
  }

  private async restoreItems({ chain }: Reading, extractor: Extractor, access: VolumeAccess): Promise<void> {
    const { options } = this;
    const pace = new Pace(options.signal);
    const loader = new FrameLoader(access, options);
    const members = new MemberReader(loader);
    const restorer = new Restorer(
      extractor,
      members,
      access,
      this.losses,
      this.tally,
      this.meter,
      this.problems.report,
    );
    try {
      const tasks = tasksFor(itemsOf(chain, this.selection.sieve), this.selection, (volume) => access.mayHave(volume));
      for (const task of members.ahead(tasks, ({ parts }) => parts)) {
        if (pace.due) await pace.rest();
        for (const part of task.kind === "pieces" ? task.item.parts : task.parts) this.needed.add(part.volume);
        const running = restorer.run(task);
        if (running) await running;
      }
      restorer.finish();
    } finally {
      await loader.close();
    }
  }

  private visitor(extractor: Extractor | undefined): Visit {
    return async ({ entry }, reader) => {
      if (!this.selection.includes(normalize(entry.path))) return;
      const sink = extractor?.extract(entry);
      if (sink) await pourData(reader, sink);
      this.tally.files++;
      this.tally.bytes += entry.size;
      this.meter.add(entry.size, 1);
    };
  }
}
