import { ArchiveError } from "../../format/error.js";
import { readJournal } from "../layout/journal.js";
import { damaged } from "../layout/json.js";
import { digestsName, manifestName, parseVolumeName } from "../layout/names.js";
import { notFound, pathOfSpot } from "../location.js";
import { Meter, Problems } from "../problems.js";
import { rowsOf } from "../read/items.js";
import { framesOf, VolumeTrouble } from "../read/members.js";
import { type Reading, type ReadOptions, withSet } from "../read/reading.js";
import { foreign, pathOf, spotOf, type StoredSet, type Volume } from "../read/stored-set.js";
import { Losses, type LostFile } from "../restore/losses.js";
import { compareWithDisk } from "./against.js";
import { type ListedDigest, readDigests } from "./digests.js";
import { type VolumeCheck, VolumeChecker } from "./volumes.js";

export interface VerifyOptions extends ReadOptions {
  /** Also compares the set with the files under this folder: the one that it was packed from, or restored into. */
  against?: string;
}

export interface VerifiedVolume {
  readonly number: number;
  readonly path: string;
  readonly state: "sound" | "damaged" | "missing" | "foreign";
}

export interface VerifyResult {
  /** Whether nothing is damaged or missing, and nothing differs. */
  readonly ok: boolean;
  readonly volumes: readonly VerifiedVolume[];
  /** The files that the damage would cost. */
  readonly lost: readonly LostFile[];
  /** Differences from the disk have the code `BALE_DIFFERS`. */
  readonly problems: readonly ArchiveError[];
}

/** Checks every digest and frame of a set. What is wrong is in the result; it fails only if it cannot check. */
export function verify(set: string, options: VerifyOptions = {}): Promise<VerifyResult> {
  const problems = new Problems(options.onProblem);
  const noSet = (): Promise<never> => Promise.reject(notFound(set));
  return withSet(set, options, problems, (reading) => new Verification(options, problems).run(reading), noSet);
}

class Verification {
  private readonly losses: Losses;
  private readonly meter: Meter;

  constructor(
    private readonly options: VerifyOptions,
    private readonly problems: Problems,
  ) {
    this.losses = new Losses(problems.report);
    this.meter = new Meter(options.onProgress);
  }

  async run(reading: Reading): Promise<VerifyResult> {
    const { options, problems, losses } = this;
    const volumes = await this.checkVolumes(reading.set);
    if (!reading.set.isAlone) await this.checkOtherFiles(reading.set);
    if (options.against !== undefined)
      await compareWithDisk(reading, options.against, options, losses, problems.report);
    this.meter.finish();
    const ok = problems.all.every(({ severity, code }) => severity === "warn" && code !== "BALE_DIFFERS");
    return { ok, volumes, lost: losses.files, problems: problems.all };
  }

  private async checkVolumes(set: StoredSet): Promise<VerifiedVolume[]> {
    const listed = await readDigests(set, this.problems.report);
    this.meter.totalBytes = set.volumes.reduce((sum, volume) => sum + sizeOf(volume), 0);
    const checker = new VolumeChecker(this.meter, this.options);
    try {
      const volumes: VerifiedVolume[] = [];
      for (const volume of set.volumes) {
        const check = await checker.check(volume);
        const state = this.judge(volume, check, listed.get(volume.name));
        if (check.badFrames.size > 0) this.nameLosses(volume, check);
        volumes.push({ number: volume.number, path: pathOf(volume), state });
      }
      return volumes;
    } finally {
      await checker.close();
    }
  }

  private judge(
    volume: Volume,
    { digest, faults }: VolumeCheck,
    listed: ListedDigest | undefined,
  ): VerifiedVolume["state"] {
    const { set } = volume;
    for (const fault of faults) this.losses.tellOf(fault);
    if (!spotOf(volume)) return "missing";
    if (faults.some(({ code }) => code === "BALE_FOREIGN_VOLUME")) return "foreign";
    const expected = volume.digest?.sha256 ?? listed?.sha256;
    if (digest && expected !== undefined && digest.sha256 !== expected) {
      this.losses.tellOf(damaged("its SHA-256 is not the one that was recorded", pathOf(volume)));
      return "damaged";
    }
    if (listed && listed.sha256 !== expected)
      this.losses.tellOf(damaged(`its digest of ${volume.name} is wrong`, listed.path));
    if (!listed && !set.isAlone)
      this.losses.tellOf(lacking(set, digestsName(set.location.name), "is missing, or lacks a volume"));
    return faults.length > 0 ? "damaged" : "sound";
  }

  private nameLosses(volume: Volume, { badFrames }: VolumeCheck): void {
    const contents = new Map<string | undefined, ArchiveError | undefined>();
    const named = new Set<string>();
    for (const { row, part } of rowsOf(volume)) {
      const own = framesOf(part)
        .map((frame) => badFrames.get(frame))
        .find(Boolean);
      if (row.extras.group !== undefined && row.type !== "hardlink") contents.set(row.extras.group, own);
      const fault = row.type === "hardlink" ? contents.get(row.extras.group) : own;
      if (!fault || row.type === "directory" || named.has(row.path)) continue;
      named.add(row.path);
      this.losses.add(row.path, new VolumeTrouble(volume, fault));
    }
  }

  private async checkOtherFiles(set: StoredSet): Promise<void> {
    const { location, manifest, files } = set;
    if (!files.has(manifestName(location.name)))
      this.problems.report(lacking(set, manifestName(location.name), "is missing"));
    // While a run is putting its files in place, those of the set that it replaces are no fault.
    if (!manifest || (await readJournal(location.stores[0], location.name))?.id === manifest.header.id) return;
    const own = new Set(set.volumes.map((volume) => volume.name));
    for (const [name, spot] of files) {
      if (parseVolumeName(name) && !own.has(name)) this.problems.report(foreign(pathOfSpot(spot)));
    }
  }
}

function sizeOf({ digest, index }: Volume): number {
  return digest?.size ?? index?.frames.at(-1)?.position ?? 0;
}

function lacking({ location }: StoredSet, name: string, reason: string): ArchiveError {
  const details = {
    path: location.stores[0].pathOf(name),
    severity: "retry",
    nextStep: "bale repair writes it again.",
  } as const;
  return new ArchiveError("BALE_NOT_FOUND", reason, details);
}
