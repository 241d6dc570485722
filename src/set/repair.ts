import { ArchiveError, type Report } from "../format/error.js";
import { readWhole, withFile, writeWhole } from "../store/files.js";
import type { NewFile } from "../store/store.js";
import { digestOf, encodeCatalogue, type FileDigest, type Manifest, type ParityFile } from "./layout/manifest.js";
import { Location, pathOfSpot, type Spot } from "./location.js";
import { parityGroupOf, rebuild } from "./parity/index.js";
import { Meter, Problems } from "./problems.js";
import { hasKeys, Keys } from "./read/keys.js";
import { openAt } from "./read/open.js";
import type { ReadOptions } from "./read/reading.js";
import { groupOfVolume, parityView } from "./read/rescue.js";
import { isEncryptedName, type StoredSet } from "./read/stored-set.js";
import type { LostFile } from "./restore/losses.js";
import { inspect, type Inspection } from "./verify/inspect.js";
import { refuseAsNoSet } from "./verify/no-set.js";
import { claimSet } from "./write/claim.js";
import { DigestingFile } from "./write/digesting.js";
import { ParityFiles } from "./write/parity-files.js";
import { sidecarsOf } from "./write/publish.js";

export type RepairOptions = ReadOptions;

export interface RepairResult {
  /** The files that were written anew. */
  readonly repaired: readonly string[];
  readonly lost: readonly LostFile[];
  /** What is still wrong. */
  readonly problems: readonly ArchiveError[];
}

/** A set, and all that is wrong with it. */
interface Survey extends Inspection {
  readonly set: StoredSet;
  readonly faults: readonly ArchiveError[];
}

/**
 * Rebuilds missing and damaged volumes from parity, and then the parity, the manifest and the digests from the volumes.
 * If any volume is beyond repair, nothing is changed.
 */
export async function repair(set: string, options: RepairOptions = {}): Promise<RepairResult> {
  const location = await Location.open(set, options.also ?? [], options.signal);
  try {
    return await new Repair(location, options).run();
  } finally {
    await location.close();
  }
}

class Repair {
  private readonly repaired: string[] = [];
  private readonly keys: Keys;

  constructor(
    private readonly location: Location,
    private readonly options: RepairOptions,
  ) {
    this.keys = new Keys(options);
  }

  async run(): Promise<RepairResult> {
    const { location } = this;
    let survey = await this.survey();
    if (survey.faults.length + survey.badVolumes.size > 0 && survey.isRepairable) {
      const claim = await claimSet(new Location(location.name, [location.stores[0]]));
      try {
        await this.mend(await this.survey());
      } finally {
        await claim.release();
      }
      survey = await this.survey();
    }
    const problems = new Problems(this.options.onProblem);
    survey.faults.forEach(problems.report);
    if (!survey.isRepairable) problems.report(beyondRepair(survey));
    problems.throwIfUnheard();
    return { repaired: this.repaired, lost: survey.losses.files, problems: problems.all };
  }

  private async survey(): Promise<Survey> {
    const { location, keys, options } = this;
    const faults: ArchiveError[] = [];
    const report: Report = (fault) => void faults.push(fault);
    const set = await openAt(location, { keys, report, signal: options.signal, staysSealed: !hasKeys(options) });
    if (!set) return refuseAsNoSet(location.address);
    return { ...(await inspect(set, options, new Meter(options.onProgress), report)), set, faults };
  }

  private async mend(first: Survey): Promise<void> {
    const { signal, threads } = this.options;
    if (!first.isRepairable) return;
    for (const assessment of first.assessments) {
      const create = async (name: string): Promise<NewFile> => {
        const spot = this.placeFor(first.set, name);
        const file = await spot.store.create(spot.name);
        const recorded = first.set.volumes.find((volume) => volume.name === name)?.digest;
        return recorded ? onlyAsRecorded(file, recorded, pathOfSpot(spot)) : file;
      };
      await rebuild(assessment, { ...parityView(first.set, signal), threads, create });
    }
    // Without a manifest, the volumes that were just rebuilt have not been read yet.
    const survey = first.set.manifest || first.badVolumes.size === 0 ? first : await this.survey();
    const set = { ...survey.set, files: await this.location.scan() };
    await this.remakeParity(set, survey.badParity);
    await this.remakeSidecars({ ...set, files: await this.location.scan() }, survey);
  }

  private placeFor({ files }: StoredSet, name: string): Spot {
    const spot = files.get(name) ?? { store: this.location.stores[0], name };
    this.repaired.push(pathOfSpot(spot));
    return spot;
  }

  private async remakeParity(set: StoredSet, bad: ReadonlySet<string>): Promise<void> {
    const { name } = this.location;
    if (!set.facts?.parityCount) return;
    for (const group of new Set([...bad].map((file) => parityGroupOf(name, file)))) {
      const parity = new ParityFiles(name, set.facts, (file) => this.placeFor(set, file), this.options);
      try {
        for (const volume of set.volumes.filter(({ number }) => groupOfVolume(number) === group)) {
          await parity.replay(
            volume.name,
            set.files.get(volume.name) ?? { store: this.location.stores[0], name: volume.name },
          );
        }
        await parity.close();
      } finally {
        await parity.abort();
      }
    }
  }

  private async remakeSidecars(set: StoredSet, survey: Survey): Promise<void> {
    const { name, stores } = this.location;
    const manifest = set.manifest ?? (await this.manifestFrom(set, survey));
    if (!manifest) return;
    for (const store of stores) {
      const holds = (number: number): boolean => set.files.get(set.volumes[number - 1]?.name ?? "")?.store === store;
      if (store !== stores[0] && !set.volumes.some(({ number }) => holds(number))) continue;
      const present = new Set(await store.list(`${name}.`));
      for (const [file, bytes] of sidecarsOf(name, manifest, holds)) {
        if (present.has(file) && (await readWhole(store, file)).equals(bytes)) continue;
        await writeWhole(store, file, bytes);
        this.repaired.push(store.pathOf(file));
      }
    }
  }

  /** Not for an encrypted set: whom it is encrypted to cannot be told from its volumes. */
  private async manifestFrom(
    { facts, volumes, files, location }: StoredSet,
    survey: Survey,
  ): Promise<Manifest | undefined> {
    const indexes = volumes.flatMap(({ index }) => index ?? []);
    const digests = survey.findings.flatMap(({ state, digest }) => (state === "sound" && digest) || []);
    const count = indexes.at(-1)?.header.last ? indexes.at(-1)?.header.number : undefined;
    const isEncrypted = volumes.some((volume) => isEncryptedName(volume.name));
    if (!facts || isEncrypted || indexes.length !== count || digests.length !== count) return undefined;
    const parity: ParityFile[] = [];
    for (const [name, spot] of files) {
      if (parityGroupOf(location.name, name) === undefined) continue;
      const digest = await withFile(spot.store, spot.name, (file) => digestOf(file, this.options.signal));
      parity.push({ ...digest, suffix: name.slice(location.name.length) });
    }
    const catalogue = encodeCatalogue(
      facts.hasExcludes ? undefined : [],
      indexes.map((index) => index.bytes),
    );
    return { header: { ...facts, encrypted: false, volumes: digests, parity }, catalogue };
  }
}

/**
 * Parity that another set of this name left behind would rebuild that set's volume, over what is left of this one's.
 */
function onlyAsRecorded(file: NewFile, recorded: FileDigest, path: string): NewFile {
  const digesting = new DigestingFile(file, Infinity);
  return {
    write: (bytes) => digesting.write(bytes),
    abort: () => file.abort(),
    async commit() {
      if (digesting.digest.sha256 === recorded.sha256) return file.commit();
      await file.abort();
      throw new ArchiveError("BALE_LOST", "cannot be repaired: the parity files are those of another set", { path });
    },
  };
}

function beyondRepair({ set }: Survey): ArchiveError {
  const hasParity = parityView(set, undefined).parityFiles.length > 0;
  const reason = `cannot be repaired: it has ${hasParity ? "too little" : "no"} parity for the volumes that are bad`;
  const nextStep = "Nothing was changed; bale restore gets back all that is left.";
  return new ArchiveError("BALE_LOST", reason, { path: set.location.address, severity: "retry", nextStep });
}
