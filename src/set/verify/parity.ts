import { ArchiveError, type Report } from "../../format/error.js";
import { sha256Of, withFile } from "../../store/files.js";
import { damaged } from "../layout/json.js";
import { pathOfSpot } from "../location.js";
import { type Assessment, assessRepair, parityGroupOf } from "../parity/index.js";
import { parityView } from "../read/rescue.js";
import { asTrouble, type StoredSet } from "../read/stored-set.js";

export interface ParityState {
  /** For the groups in which something is bad. */
  readonly assessments: readonly Assessment[];
  readonly badVolumes: ReadonlySet<string>;
  readonly badParity: ReadonlySet<string>;
  /** Whether every bad volume can be rebuilt. */
  readonly isRepairable: boolean;
}

/**
 * Checks the parity files, and what they can do for the `bad` volumes. The `sound` ones have passed their own checks.
 */
export async function checkParity(
  set: StoredSet,
  { bad, sound }: { bad: readonly string[]; sound: ReadonlySet<string> },
  report: Report,
  signal: AbortSignal | undefined,
): Promise<ParityState> {
  const view = parityView(set, signal);
  const badParity = new Set(set.manifest ? await findBadParity(set, report, signal) : []);
  // Without the manifest, the parity files may know of volumes that nothing else does.
  const assessments = (await assessRepair(set.manifest ? { ...view, bad } : view)).map((assessment) => {
    // Parity that agrees with no volume, not even a sound one, is another set's, and would put that set in their place.
    const isStale =
      assessment.bad.length === assessment.volumes.length && assessment.bad.some((name) => sound.has(name));
    if (!isStale) return assessment;
    const damagedParity = view.parityFiles.filter((name) => parityGroupOf(view.name, name) === assessment.group);
    return { ...assessment, bad: [], damagedParity };
  });
  for (const name of assessments.flatMap(({ damagedParity }) => damagedParity)) {
    if (!badParity.has(name)) report(damaged("this parity file is damaged", set.location.stores[0].pathOf(name)));
    badParity.add(name);
  }
  const badVolumes = new Set([...bad, ...assessments.flatMap((group) => group.bad)]);
  const covered = new Set(assessments.flatMap((group) => (group.repairable ? group.bad : [])));
  return { assessments, badVolumes, badParity, isRepairable: [...badVolumes].every((name) => covered.has(name)) };
}

async function findBadParity(set: StoredSet, report: Report, signal: AbortSignal | undefined): Promise<string[]> {
  const bad: string[] = [];
  for (const { suffix, sha256 } of set.manifest?.header.parity ?? []) {
    const name = set.location.name + suffix;
    const spot = set.files.get(name);
    const path = pathOfSpot(spot ?? { store: set.location.stores[0], name });
    try {
      if (!spot) throw new ArchiveError("BALE_NOT_FOUND", "this parity file is missing");
      const found = await withFile(spot.store, spot.name, (file) => sha256Of(file, signal));
      if (found !== sha256) throw damaged("this parity file is damaged");
    } catch (error) {
      report(asTrouble(error, path));
      bad.push(name);
    }
  }
  return bad;
}
