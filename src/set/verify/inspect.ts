// Finds all that is wrong with a set, for `verify` and `repair`.
import { ArchiveError, type Report } from "../../format/error.js";
import { readJournal } from "../layout/journal.js";
import { damaged } from "../layout/json.js";
import type { FileDigest } from "../layout/manifest.js";
import { digestsName, manifestName, parseVolumeName } from "../layout/names.js";
import { pathOfSpot } from "../location.js";
import type { Meter, SetOptions } from "../problems.js";
import { rowsOf } from "../read/items.js";
import { framesOf, VolumeTrouble } from "../read/members.js";
import { foreign, missing, pathOf, spotOf, type StoredSet, type Volume } from "../read/stored-set.js";
import { Losses } from "../restore/losses.js";
import { type ListedDigest, readDigests } from "./digests.js";
import { checkParity, type ParityState } from "./parity.js";
import { type VolumeCheck, VolumeChecker } from "./volumes.js";

export type VolumeState = "sound" | "damaged" | "missing" | "foreign";

export interface Finding {
  readonly volume: Volume;
  readonly state: VolumeState;
  readonly digest: FileDigest | undefined;
  readonly badFrames: VolumeCheck["badFrames"];
}

export interface Inspection extends ParityState {
  readonly findings: readonly Finding[];
  readonly losses: Losses;
}

/** Reports each fault; and each file that is lost, unless parity can bring it back. */
export async function inspect(set: StoredSet, options: SetOptions, meter: Meter, report: Report): Promise<Inspection> {
  const losses = new Losses(report);
  const listed = await readDigests(set, report);
  const findings: Finding[] = [];
  meter.totalBytes = set.volumes.reduce((sum, volume) => sum + sizeOf(volume), 0);
  const checker = new VolumeChecker(meter, options);
  try {
    for (const volume of [...set.volumes, ...onlyListed(set, listed)]) {
      const check = await checker.check(volume);
      const [state, faults] = judge(volume, check, listed.get(volume.name));
      for (const fault of faults) losses.tellOf(fault);
      findings.push({ volume, state, digest: check.digest, badFrames: check.badFrames });
    }
  } finally {
    await checker.close();
  }
  if (!set.isAlone) await checkOtherFiles(set, report);
  const bad = findings.filter(({ state }) => state !== "sound");
  const sound = findings.filter(({ state, volume }) => state === "sound" && (volume.index ?? listed.has(volume.name)));
  const names = { bad: bad.map(({ volume }) => volume.name), sound: new Set(sound.map(({ volume }) => volume.name)) };
  const parity = await checkParity(set, names, report, options.signal);
  const isRepairable = parity.isRepairable && isComplete(set, parity.badVolumes);
  if (!isRepairable) for (const finding of bad) nameLosses(finding, losses);
  return { ...parity, isRepairable, findings, losses };
}

/** Whether, with the volumes that parity would rebuild, there would be no gap, and a last one. */
function isComplete({ volumes, manifest, isAlone }: StoredSet, rebuilt: ReadonlySet<string>): boolean {
  if (manifest || isAlone) return true;
  const numbers = new Set([
    ...volumes.map(({ number }) => number),
    ...[...rebuilt].map((name) => parseVolumeName(name)?.number ?? 0),
  ]);
  const last = volumes.find(({ number }) => number === numbers.size);
  return (
    [...numbers].every((number) => number <= numbers.size) && numbers.size > 0 && (last?.index?.header.last ?? true)
  );
}

function sizeOf({ digest, index }: Volume): number {
  return digest?.size ?? index?.frames.at(-1)?.position ?? 0;
}

/** Without the manifest, the list of digests may be all that tells of a volume. */
function onlyListed(set: StoredSet, listed: Map<string, ListedDigest>): Volume[] {
  const known = new Set(set.volumes.map((volume) => volume.number));
  return (set.manifest || set.isAlone ? [] : [...listed.keys()]).flatMap((name) => {
    const parsed = parseVolumeName(name);
    const isUnknown = parsed?.set === set.location.name && !known.has(parsed.number);
    return isUnknown ? { set, number: parsed.number, name, index: undefined } : [];
  });
}

function judge(volume: Volume, check: VolumeCheck, listed: ListedDigest | undefined): [VolumeState, ArchiveError[]] {
  const { digest, faults } = check;
  if (!spotOf(volume)) return ["missing", [missing(volume)]];
  if (faults.some(({ code }) => code === "BALE_FOREIGN_VOLUME")) return ["foreign", faults];
  if (faults.length > 0) return ["damaged", faults];
  const expected = volume.digest?.sha256 ?? listed?.sha256;
  if (expected !== undefined && digest?.sha256 !== expected) {
    return ["damaged", [damaged("its SHA-256 is not the one that was recorded", pathOf(volume))]];
  }
  if (!volume.index && !volume.set.isSealed) {
    // For a whole set, this was reported when it was opened.
    return ["damaged", volume.set.isAlone ? [damaged("it has no sound index", pathOf(volume))] : []];
  }
  if (listed && listed.sha256 !== expected) {
    return ["sound", [damaged(`its digest of ${volume.name} is wrong`, listed.path)]];
  }
  const isUnlisted = !listed && !(volume.set.isAlone && volume.index);
  return ["sound", isUnlisted ? [lacking(volume.set, digestsName, "is missing, or lacks a volume")] : []];
}

function nameLosses({ volume, badFrames }: Finding, losses: Losses): void {
  const contents = new Map<string | undefined, ArchiveError | undefined>();
  const named = new Set<string>();
  for (const { row, part } of badFrames.size > 0 ? rowsOf(volume) : []) {
    const own = framesOf(part)
      .map((frame) => badFrames.get(frame))
      .find(Boolean);
    if (row.extras.group !== undefined && row.type !== "hardlink") contents.set(row.extras.group, own);
    const fault = row.type === "hardlink" ? contents.get(row.extras.group) : own;
    if (!fault || row.type === "directory" || named.has(row.path)) continue;
    named.add(row.path);
    losses.add(row.path, new VolumeTrouble(volume, fault));
  }
}

async function checkOtherFiles(set: StoredSet, report: Report): Promise<void> {
  const { location, manifest, files } = set;
  if (!files.has(manifestName(location.name))) report(lacking(set, manifestName, "is missing"));
  // While a run is putting its files in place, those of the set that it replaces are no fault.
  if (!manifest || (await readJournal(location.stores[0], location.name))?.id === manifest.header.id) return;
  const own = new Set(set.volumes.map((volume) => volume.name));
  for (const [name, spot] of files) if (parseVolumeName(name) && !own.has(name)) report(foreign(pathOfSpot(spot)));
}

function lacking({ location }: StoredSet, nameOf: (set: string) => string, reason: string): ArchiveError {
  const path = location.stores[0].pathOf(nameOf(location.name));
  return new ArchiveError("BALE_NOT_FOUND", reason, { path, severity: "retry" });
}
