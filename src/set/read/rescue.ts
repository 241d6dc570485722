// Parity, as the reading side sees it.
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { ArchiveError, type Report } from "../../format/error.js";
import { failure } from "../../os/errors.js";
import { FolderStore } from "../../store/folder.js";
import type { Location, Spot } from "../location.js";
import { type AssessOptions, assessRepair, GROUP_SIZE, parityGroupOf, rebuild } from "../parity/index.js";
import type { SetOptions } from "../problems.js";

/** A set's files, as parity needs them. */
export interface FoundFiles {
  readonly location: Location;
  readonly files: Map<string, Spot>;
}

export function groupOfVolume(number: number): number {
  return Math.ceil(number / GROUP_SIZE);
}

export function parityView({ location, files }: FoundFiles, signal: AbortSignal | undefined): AssessOptions {
  return {
    name: location.name,
    parityFiles: [...files.keys()].filter((name) => parityGroupOf(location.name, name) !== undefined),
    open: async (name) => {
      const spot = files.get(name);
      return spot && (await spot.store.open(spot.name));
    },
    signal,
  };
}

/** Rebuilds volumes into a temporary folder, for a restore. The set itself is not changed: it may be read-only. */
export class Rescuer {
  private readonly folders: string[] = [];
  /** For each set, the groups that have parity and have not been tried. */
  private readonly untried = new Map<Location, Set<number | undefined>>();

  constructor(
    private readonly options: SetOptions,
    private readonly report: Report,
  ) {}

  mayRescue(found: FoundFiles, number: number): boolean {
    return this.untriedOf(found).has(groupOfVolume(number));
  }

  /**
   * Rebuilds what is bad in the group of one volume, or without a volume in all groups, and enters the results in
   * `found.files`. Says whether anything was rebuilt.
   */
  async rescue(found: FoundFiles, volume?: { name: string; number: number }): Promise<boolean> {
    const untried = this.untriedOf(found);
    if (volume ? !this.mayRescue(found, volume.number) : untried.size === 0) return false;
    try {
      return await this.rebuildAll(found, volume && [volume.name]);
    } finally {
      // Only now, or a restore that is planning ahead would give up on the volumes that are being rebuilt.
      if (volume) untried.delete(groupOfVolume(volume.number));
      else untried.clear();
    }
  }

  async close(): Promise<void> {
    for (const folder of this.folders) await rm(folder, { recursive: true, force: true });
  }

  private async rebuildAll(found: FoundFiles, bad: string[] | undefined): Promise<boolean> {
    const view = { ...parityView(found, this.options.signal), threads: this.options.threads };
    const assessments = await assessRepair({ ...view, bad, checkAll: true });
    const useful = assessments.filter(({ bad, repairable }) => repairable && bad.length > 0);
    for (const assessment of useful) {
      const store = new FolderStore(await this.makeFolder());
      await rebuild(assessment, { ...view, create: (name) => store.create(name) });
      for (const name of assessment.bad) {
        found.files.set(name, { store, name });
        const path = found.location.stores[0].pathOf(name);
        const details = { path, severity: "warn", nextStep: "bale repair mends the set itself." } as const;
        this.report(new ArchiveError("BALE_DAMAGED", "missing or damaged, and rebuilt from parity", details));
      }
    }
    return useful.length > 0;
  }

  private untriedOf(found: FoundFiles): Set<number | undefined> {
    const { location } = found;
    const groups = (): (number | undefined)[] =>
      parityView(found, undefined).parityFiles.map((name) => parityGroupOf(location.name, name));
    const untried = this.untried.get(location) ?? new Set(groups());
    this.untried.set(location, untried);
    return untried;
  }

  private async makeFolder(): Promise<string> {
    const folder = await mkdtemp(`${tmpdir()}/bale-rebuilt-`).catch((cause: unknown) => {
      throw failure("make a folder for rebuilt volumes", cause, { path: tmpdir(), nextStep: "Set TMPDIR." });
    });
    this.folders.push(folder);
    return folder;
  }
}
