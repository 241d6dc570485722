import { statSync } from "node:fs";
import { amend, ArchiveError, invalid, throwIfAborted } from "../../format/error.js";
import { systemPath } from "../../os/paths.js";
import { parseAddress } from "../../store/address.js";
import { splitAddress } from "../../store/open.js";
import type { Store } from "../../store/store.js";
import { checkSetName, withoutManifestSuffix } from "../layout/names.js";
import { Location, openFolderStore } from "../location.js";
import { Meter, Problems, type SetOptions } from "../problems.js";
import { readManifestIn } from "../read/manifest.js";
import { isEncryptedName } from "../read/stored-set.js";
import { baseOf, dropUnfinished, findSets, type FoundSet, isUnfinished } from "../upkeep.js";
import { removeSet, withBases, withLock } from "../upkeep.js";
import { type CopyOutcome, listedFiles, SetCopier } from "./copy.js";

export interface MirrorOptions extends SetOptions {
  /** Removes the sets that the source no longer has, and stray files under the names of those that it has. */
  delete?: boolean;
  /** Takes a file of a set that has been copied before for good if it has the right size, without reading it. */
  quick?: boolean;
  /** Further folders that hold volumes of the source's sets. */
  also?: readonly string[];
  /** Of a folder, only the sets whose names this accepts are copied, or deleted. */
  filter?: (name: string) => boolean;
}

export interface MirroredSet {
  /** The copy's path, as `restore` takes it. */
  readonly set: string;
  readonly outcome: CopyOutcome | "deleted";
  /** How many files were written, and their size. */
  readonly files: number;
  readonly bytes: number;
}

export interface MirrorResult {
  readonly sets: readonly MirroredSet[];
  readonly problems: readonly ArchiveError[];
}

/** What the two addresses turn out to mean. */
interface Route {
  readonly sources: [Store, ...Store[]];
  readonly target: Store;
  /** If one set is copied: its name, and its copy's. */
  readonly single: { readonly name: string; readonly copy: string } | undefined;
}

/** Copies a set with its bases, or all the sets in a folder. */
export async function mirror(from: string, to: string, options: MirrorOptions = {}): Promise<MirrorResult> {
  const stores: Store[] = [];
  const open = async (address: string): Promise<Store> => {
    const store = await openFolderStore(address, options.signal);
    stores.push(store);
    return store;
  };
  try {
    return await new Mirror(await findRoute(from, to, options, open), options).run(from);
  } finally {
    await Promise.all(stores.map((store) => store.close()));
  }
}

async function findRoute(
  from: string,
  to: string,
  { also = [], signal }: MirrorOptions,
  open: (address: string) => Promise<Store>,
): Promise<Route> {
  if (from === "" || to === "") throw invalid("a mirror needs a source and a destination");
  const [folder, last] = splitAddress(from);
  const name = withoutManifestSuffix(last);
  const others = await Promise.all(also.map(open));
  const beside = ["", ".", ".."].includes(name) ? undefined : await open(folder);
  if (!beside || (await findSets(beside, signal, (each) => each === name)).length === 0) {
    return { sources: [await open(from), ...others], target: await open(to), single: undefined };
  }
  const [toFolder, toLast] = splitAddress(to);
  const parent = toLast === "" ? undefined : await open(toFolder);
  const copy = withoutManifestSuffix(toLast);
  const isSet = parent && (!isFolder(to) || (await findSets(parent, signal, (each) => each === copy)).length > 0);
  if (!isSet) return { sources: [beside, ...others], target: await open(to), single: { name, copy: name } };
  checkSetName(copy, to);
  return { sources: [beside, ...others], target: parent, single: { name, copy } };
}

function isFolder(address: string): boolean {
  try {
    return parseAddress(address).kind === "folder" && statSync(systemPath(address)).isDirectory();
  } catch {
    return false;
  }
}

class Mirror {
  private readonly problems: Problems;
  private readonly meter: Meter;
  private readonly results: MirroredSet[] = [];
  /** What is in the source's folder, which of that is to be copied, and what was in the target's at the start. */
  private found: FoundSet[] = [];
  private chosen: FoundSet[] = [];
  private copies: FoundSet[] = [];

  constructor(
    private readonly route: Route,
    private readonly options: MirrorOptions,
  ) {
    this.problems = new Problems(options.onProblem);
    this.meter = new Meter(options.onProgress);
  }

  async run(from: string): Promise<MirrorResult> {
    const { route, options, problems } = this;
    this.found = await findSets(route.sources[0], options.signal);
    this.chosen = withBases(
      this.found.filter(({ name }) => this.includes(name)),
      this.found,
    );
    // An empty folder is more likely a disk that is not mounted than a wish to delete everything.
    if (!this.chosen.some((set) => set.files.length > 0)) {
      const nextStep = "Give a set's path without a suffix, or the folder that has the .bale files.";
      throw new ArchiveError("BALE_NOT_FOUND", "there is no set here", { path: from, nextStep });
    }
    this.copies = await findSets(route.target, options.signal);
    const sizes = this.chosen.flatMap(({ name, header }) => (header ? listedFiles(name, header) : []));
    this.meter.totalBytes = sizes.reduce((sum, { size }) => sum + size, 0);

    for (const set of this.chosen) await this.attempt(this.nameOfCopy(set), () => this.copy(set));
    if (options.delete && !route.single) await this.deleteOthers();
    this.meter.finish();
    problems.throwIfUnheard();
    return { sets: this.results, problems: problems.all };
  }

  private includes(name: string): boolean {
    const { single } = this.route;
    return single ? name === single.name : (this.options.filter?.(name) ?? true);
  }

  private nameOfCopy({ name }: FoundSet): string {
    const { single } = this.route;
    return name === single?.name ? single.copy : name;
  }

  private note(name: string, outcome: MirroredSet["outcome"], counts = { files: 0, bytes: 0 }): void {
    this.results.push({ set: this.route.target.pathOf(name), outcome, ...counts });
  }

  /** A set that fails does not stop the others. */
  private async attempt(name: string, work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      throwIfAborted(this.options.signal);
      if (!(error instanceof ArchiveError)) throw error;
      this.problems.report(amend(error, { severity: "retry" }));
      this.note(name, "failed");
    }
  }

  private async copy(set: FoundSet): Promise<void> {
    const { route, options, meter } = this;
    const source = new Location(set.name, route.sources);
    const manifest = set.header && (await readManifestIn(route.sources[0], set.name));
    if (!manifest) {
      this.passOver(set, source.address);
      return;
    }
    const name = this.nameOfCopy(set);
    if (name !== set.name && manifest.header.parity.length > 0) {
      const nextStep = `Give a folder, or end the destination in ${set.name}.`;
      throw invalid("a set with parity cannot change its name, which is in the parity files", nextStep, source.address);
    }
    this.checkNeeds(set, name);
    const copier = new SetCopier({
      source,
      manifest,
      store: route.target,
      name,
      quick: options.quick ?? false,
      removesStrays: options.delete ?? false,
      meter,
      report: this.problems.report,
      signal: options.signal,
    });
    this.note(name, await withLock(new Location(name, [route.target]), () => copier.run()), copier.counts);
  }

  /** Without the manifest's digests, nothing shows that a volume is sound. */
  private passOver(set: FoundSet, path: string): void {
    if (set.fault) throw amend(set.fault, { nextStep: set.fault.nextStep ?? "The set was not copied." });
    const isAsked = this.route.single?.name === set.name;
    if (isUnfinished(set) || set.files.length === 0) {
      const problem = new ArchiveError("BALE_SKIPPED", "not copied: the set is unfinished", { path, severity: "warn" });
      if (isAsked) throw problem;
      this.problems.report(problem);
    } else if (isAsked || set.facts || set.files.some(isEncryptedName)) {
      throw new ArchiveError("BALE_NOT_FOUND", "not copied: the set's manifest is missing", { path });
    }
  }

  /** Refuses a replacement that would cost the target a set which restores now. */
  private checkNeeds(set: FoundSet, name: string): void {
    const path = this.route.target.pathOf(name);
    const old = this.copies.find((copy) => copy.name === name);
    const base = baseOf(set, this.found);
    if (base && this.nameOfCopy(base) === name) {
      throw invalid("the copy would replace a set that it builds on", "Choose another name.", path);
    }
    if (set.facts?.since && !base && !baseOf(set, this.copies)) {
      const reason = `it builds on the set ${set.facts.since.address}, which is not beside it, and is not copied`;
      this.problems.report(new ArchiveError("BALE_SKIPPED", reason, { path, severity: "warn" }));
    }
    if (!old?.facts || old.facts.id === set.facts?.id) return;
    if (base && withBases([base], this.found).some((each) => !this.isCopied(each))) {
      throw new ArchiveError("BALE_MISSING_VOLUME", "not replaced: a set that it builds on was not copied", { path });
    }
    const needy = this.copies.find((copy) => copy !== old && this.stays(copy) && this.needs(copy, old));
    if (!needy) return;
    throw new ArchiveError("BALE_EXISTS", `not replaced: the set ${needy.name} beside it builds on it`, {
      path,
      nextStep: "Remove that set, or have the mirror delete what the source no longer has.",
    });
  }

  private needs(copy: FoundSet, base: FoundSet): boolean {
    return withBases([copy], this.copies).includes(base);
  }

  private isCopied(set: FoundSet): boolean {
    const path = this.route.target.pathOf(this.nameOfCopy(set));
    return this.results.some((result) => result.set === path && result.outcome !== "failed");
  }

  /** Whether this run will neither replace the copy nor delete it. */
  private stays(copy: FoundSet): boolean {
    const source = this.chosen.find((set) => this.nameOfCopy(set) === copy.name);
    return source ? !source.header || source.header.id === copy.facts?.id : !this.isDoomed(copy);
  }

  private isDoomed({ name }: FoundSet): boolean {
    const { route, options } = this;
    return (
      options.delete === true && !route.single && this.includes(name) && !this.found.some((set) => set.name === name)
    );
  }

  private async deleteOthers(): Promise<void> {
    const { target } = this.route;
    // The older sets may be all that the target has that restores.
    if (this.results.some(({ outcome }) => outcome === "failed")) {
      const details = { path: target.pathOf("") || ".", severity: "warn" } as const;
      const problem = new ArchiveError("BALE_SKIPPED", "nothing is deleted, since not all was copied", details);
      if (this.copies.some((copy) => this.isDoomed(copy))) this.problems.report(problem);
      return;
    }
    const copies = await findSets(target, this.options.signal);
    const staying = copies.filter((copy) => !this.isDoomed(copy));
    const kept = withBases(staying, copies);
    // Increments go before their bases, so that whatever a kill leaves still restores.
    for (const copy of withBases(copies, copies).reverse()) {
      if (!kept.includes(copy)) await this.attempt(copy.name, () => this.delete(copy));
    }
  }

  /** Only what is known to be a set, or a run's leftovers: another program's files may have such names. */
  private async delete({ name, header, isBusy }: FoundSet): Promise<void> {
    if (!header && !isBusy) return;
    const location = new Location(name, [this.route.target]);
    await withLock(location, async () => {
      if (!header) await dropUnfinished(location);
      else if (await removeSet(location, header)) this.note(name, "deleted");
    });
  }
}
