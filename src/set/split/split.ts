import type { ReadLimits } from "../../archive/limits.js";
import type { ArchiveError } from "../../format/error.js";
import { Meter, Problems } from "../problems.js";
import { ArchiveFile } from "../read/archive-file.js";
import { type Visit, visitArchive, withArchive } from "../read/plain.js";
import { dropUnfinished } from "../upkeep.js";
import type { WriteOptions } from "../write/options.js";
import type { Packer } from "../write/packer.js";
import { Production } from "../write/production.js";
import type { FinishedVolume } from "../write/set-writer.js";
import { ArchiveFeeder } from "./feeder.js";
import { Pages } from "./streamed-content.js";

export interface SplitOptions extends WriteOptions {
  /** What the archive may ask of its reader. */
  limits?: ReadLimits;
}

export interface SplitResult {
  /** The set's path, as `restore` takes it. */
  readonly set: string;
  /** The files, folders and links that were stored, and the size of their content. */
  readonly files: number;
  readonly bytes: number;
  readonly volumes: readonly FinishedVolume[];
  readonly problems: readonly ArchiveError[];
}

/** An archive does not tell how many members it has, so this share of the smallest quota is kept for the manifest. */
const MANIFEST_SHARE = 1 / 32;

/** Turns an archive into a set, without unpacking it. */
export async function split(archive: string, options: SplitOptions): Promise<SplitResult> {
  const production = await Production.open(options);
  try {
    return await new Split(archive, production, options).run();
  } finally {
    await production.close();
  }
}

type VisitAll = (visit: Visit) => Promise<void>;

class Split {
  private readonly file: ArchiveFile;
  private readonly problems: Problems;

  constructor(
    private readonly archive: string,
    private readonly production: Production,
    private readonly options: SplitOptions,
  ) {
    this.file = new ArchiveFile(archive);
    this.problems = new Problems(options.onProblem);
  }

  async run(): Promise<SplitResult> {
    const { production, problems } = this;
    const [volumes, counts] = await withArchive(this.file, this.archive, this.options, problems.report, (visitAll) =>
      this.write(visitAll),
    );
    problems.throwIfUnheard();
    return { set: production.location.address, ...counts, volumes, problems: problems.all };
  }

  private async write(visitAll: VisitAll): Promise<[FinishedVolume[], ArchiveFeeder["counts"]]> {
    const { production } = this;
    await production.lock();
    if (!this.options.force && (await production.isNameTaken())) throw production.exists();
    const quota = Math.min(...production.quotas);
    const manifestSize = Number.isFinite(quota) ? Math.ceil(quota * MANIFEST_SHARE) : 0;
    const job = { settings: "split", excludes: [], manifestSize, meter: this.meter() };
    try {
      const written = await production.write(job, undefined, (packer) => this.feed(packer, visitAll));
      job.meter.finish();
      return written;
    } catch (error) {
      // Nothing can go on from these volumes. If they cannot be removed now, the next run does it.
      await dropUnfinished(production.location).catch(() => undefined);
      throw error;
    }
  }

  /** Progress is measured in the archive's own bytes, since what they will come to is unknown. */
  private meter(): Meter {
    const { file } = this;
    const { onProgress } = this.options;
    return new Meter(
      onProgress &&
        (({ volume }) => onProgress({ bytes: file.position, totalBytes: Math.max(file.position, file.size), volume })),
    );
  }

  private async feed(packer: Packer, visitAll: VisitAll): Promise<ArchiveFeeder["counts"]> {
    const { file, archive, options } = this;
    const pages = new Pages(this.production.scratchFolder);
    const feeder = new ArchiveFeeder(packer, { pages, canReread: file.isRegular, report: this.problems.report });
    // What is wrong with the archive has been told by then.
    const visitAgain: VisitAll = (visit) =>
      visitArchive(new ArchiveFile(archive), archive, options, () => undefined, visit);
    try {
      await visitAll(feeder.add);
      await feeder.finishPass();
      while (file.isRegular && feeder.isWaiting) await feeder.reread(visitAgain, archive);
      await feeder.noteWaiting();
      return feeder.counts;
    } finally {
      pages.close();
    }
  }
}
