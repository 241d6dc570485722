import type { ArchiveError } from "../../format/error.js";
import { Meter, Problems } from "../problems.js";
import { hasKeys } from "../read/keys.js";
import { type Reading, type ReadOptions, withSet } from "../read/reading.js";
import { pathOf } from "../read/stored-set.js";
import type { LostFile } from "../restore/losses.js";
import { compareWithDisk } from "./against.js";
import { inspect, type VolumeState } from "./inspect.js";
import { refuseAsNoSet } from "./no-set.js";

export interface VerifyOptions extends ReadOptions {
  /** Also compares the set with the files under this folder: the one that it was packed from, or restored into. */
  against?: string;
}

export interface VerifiedVolume {
  readonly number: number;
  readonly path: string;
  readonly state: VolumeState;
}

export interface VerifyResult {
  /** Whether nothing is damaged or missing, and nothing differs. */
  readonly ok: boolean;
  /** Whether `repair` can rebuild every volume that is damaged or missing. */
  readonly repairable: boolean;
  readonly volumes: readonly VerifiedVolume[];
  /** The files that the damage costs, where it cannot be repaired. */
  readonly lost: readonly LostFile[];
  /** Differences from the disk have the code `BALE_DIFFERS`. */
  readonly problems: readonly ArchiveError[];
}

/**
 * Checks every digest and frame of a set; of an encrypted one without its key, every digest. What is wrong is in the
 * result: it fails only if it cannot check.
 */
export function verify(set: string, options: VerifyOptions = {}): Promise<VerifyResult> {
  const problems = new Problems(options.onProblem);
  const meter = new Meter(options.onProgress);
  const { against } = options;

  async function check(reading: Reading): Promise<VerifyResult> {
    const { findings, losses, isRepairable } = await inspect(reading.set, options, meter, problems.report);
    if (against !== undefined) await compareWithDisk(reading, against, options, losses, problems.report);
    meter.finish();
    return {
      ok: problems.all.every(({ severity, code }) => severity === "warn" && code !== "BALE_DIFFERS"),
      repairable: isRepairable,
      volumes: findings.map(({ volume, state }) => ({ number: volume.number, path: pathOf(volume), state })),
      lost: losses.files,
      problems: problems.all,
    };
  }

  const staysSealed = against === undefined && !hasKeys(options);
  return withSet(set, { ...options, staysSealed }, problems, check, () => refuseAsNoSet(set));
}
