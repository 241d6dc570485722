// Decides how each file goes into the volumes: in a batch, in frames of its own, as a hard link, or in pieces.
import { asHardLink } from "../../disk/links.js";
import { dataSize, type Entry } from "../../format/entry.js";
import { ArchiveError } from "../../format/error.js";
import type { Awaitable } from "../../format/stream.js";
import { formatSize } from "../../select/size.js";
import { rowSize } from "../layout/listing.js";
import type { EncodedRow, RowExtras } from "../layout/rows.js";
import type { Meter } from "../problems.js";
import { Cutter } from "./cutter.js";
import { Cutting } from "./cutting.js";
import { type Cost, type FrameMaker, plus } from "./frames.js";
import { type Folder, layoutOf, Member, noteRun, type Run, type SingleRun, type SourceContent } from "./member.js";
import { Pipeline, type Placement } from "./pipeline.js";
import { Trial } from "./trial.js";
import type { Outlet, Volumes } from "./volumes.js";

/** A file of more than so many caps is cut without trying whether it compresses into one. */
const CAPS_WORTH_TRYING = 16;
const HEADERS = "its header, with those of the folders above it,";

/** A file with several names. */
export interface LinkGroup {
  readonly id: string;
  /** The name under which its content was last stored whole, and where. */
  copy?: Placement & { readonly path: string };
}

export interface Addition {
  readonly entry: Entry;
  readonly parent: Folder | undefined;
  readonly content?: SourceContent;
  readonly group?: LinkGroup;
  /** How much of a cut file is in the volumes of an earlier run. */
  readonly storedUpTo?: number;
}

export interface PackerOptions {
  noSplit: boolean;
  scratchFolder: string | undefined;
  meter: Meter;
}

/**
 * Its methods return a promise only when they must wait. They fail with a `retry` error for what no volume can hold.
 */
export class Packer {
  private readonly pipeline: Pipeline;
  private readonly cutting: Cutting;
  /** The folders above the last member, by depth. Any volume that has that member has these. */
  private readonly entered: Folder[] = [];

  constructor(
    private readonly outlet: Outlet,
    private readonly volumes: Volumes,
    private readonly maker: FrameMaker,
    private readonly options: PackerOptions,
  ) {
    this.pipeline = new Pipeline(volumes, maker, outlet.capacity);
    this.cutting = new Cutting(this.pipeline, volumes, maker, outlet.capacity, this.count);
  }

  /** A folder is stored when it is entered, or when something in it is stored. */
  folder(entry: Entry, parent: Folder | undefined): Folder {
    const member = new Member(entry, layoutOf(entry), undefined).keep();
    return {
      entry,
      member,
      parent,
      depth: parent ? parent.depth + 1 : 0,
      chainLength: (parent?.chainLength ?? 0) + member.length,
      chainRowSize: (parent?.chainRowSize ?? 0) + rowSize(member.rows[0]),
    };
  }

  enter(folder: Folder | undefined): Awaitable<void> {
    if (folder && this.entered[folder.depth] !== folder) return this.storeFolders(folder);
    this.entered.length = folder ? folder.depth + 1 : 0;
  }

  add(addition: Addition): Awaitable<void> {
    const entering = this.enter(addition.parent);
    return entering ? entering.then(() => this.addEntered(addition)) : this.addEntered(addition);
  }

  /** Adds a further name as a hard link, and says whether that could be done: one may refer only to its own volume. */
  async link(addition: Addition): Promise<boolean> {
    const { pipeline, volumes } = this;
    const copy = addition.group?.copy;
    if (!copy) return false;
    await this.enter(addition.parent);
    const entry = asHardLink(addition.entry, copy.path);
    const link = new Member(entry, layoutOf(entry), extrasOf(addition.group)).keep();
    const isNear = (): boolean => (copy.volume ?? volumes.number) === volumes.number;
    if (pipeline.isFullFor(link)) await pipeline.submit();
    const bound = this.maker.boundOf(link);
    while (isNear() && !pipeline.surelyFits(bound) && (await pipeline.advance()));
    if (isNear() && !pipeline.surelyFits(bound)) await pipeline.drain();
    if (!isNear() || !pipeline.surelyFits(bound)) return false;
    if (this.isSmall(link, addition.parent)) {
      this.batch(link, addition.parent, undefined);
      pipeline.pin();
    } else {
      await pipeline.stream(link, this.count);
    }
    return true;
  }

  /** Adds a row that has no member. */
  async note(row: EncodedRow): Promise<void> {
    if (!(await this.place(noteRun(row), this.entered.at(-1), undefined))) throw this.tooLarge(row.path, "its name");
  }

  async finish(): Promise<void> {
    await this.pipeline.drain();
    await this.volumes.finish();
    this.count(0);
  }

  private async storeFolders(deepest: Folder): Promise<void> {
    const missing: Folder[] = [];
    for (
      let folder: Folder | undefined = deepest;
      folder && this.entered[folder.depth] !== folder;
      folder = folder.parent
    ) {
      missing.push(folder);
    }
    for (const folder of missing.reverse()) {
      this.entered.length = folder.depth;
      const isStored = await this.place(folder.member, folder.parent, undefined);
      if (!isStored) throw this.tooLarge(folder.entry.path, HEADERS);
      this.entered.push(folder);
    }
  }

  private addEntered(addition: Addition): Awaitable<void> {
    if (addition.storedUpTo) return this.cut(addition);
    if (addition.group?.copy) return this.addFurtherName(addition);
    return this.addContent(addition);
  }

  private addContent(addition: Addition): Awaitable<void> {
    const { entry, parent, content, group } = addition;
    const member = new Member(entry, layoutOf(entry), extrasOf(group), content);
    const copy = group && { path: entry.path, volume: undefined };
    if (content?.prepare || !this.isSmall(member, parent) || this.pipeline.isFullFor(member)) {
      return this.addSlowly(addition, member.keep(), copy);
    }
    this.batch(member, parent, copy);
    if (group) group.copy = copy;
  }

  private async addSlowly(addition: Addition, member: Member, copy: LinkGroup["copy"]): Promise<void> {
    const { entry, parent, group } = addition;
    const { noSplit } = this.options;
    const isHopeless = !noSplit && dataSize(entry) > CAPS_WORTH_TRYING * this.outlet.facts.maxSize;
    if (!isHopeless && (await this.place(member, parent, copy))) {
      if (group) group.copy = copy;
    } else if (entry.size === 0) {
      throw this.tooLarge(entry.path, HEADERS);
    } else if (noSplit) {
      throw this.tooLarge(entry.path, "it", "Raise --max-size, or leave out --no-split.");
    } else {
      await this.cut(addition);
    }
  }

  /** In another volume than the file's other names, the content is stored again. */
  private async addFurtherName(addition: Addition): Promise<void> {
    if (!(await this.link(addition))) await this.addContent(addition);
  }

  private isSmall(run: Run, parent: Folder | undefined): boolean {
    return run.length <= this.pipeline.batchSize && this.volumes.roomAlone(this.boundAlone(run, parent)) >= 0;
  }

  private boundAlone(run: Run, parent: Folder | undefined): Cost {
    return plus(this.maker.boundOfChain(parent), this.maker.boundOf(run));
  }

  private batch(run: SingleRun, parent: Folder | undefined, placement: Placement | undefined): void {
    this.pipeline.add(run, parent, placement);
    this.count(run.length);
  }

  private readonly count = (bytes: number): void => this.options.meter.add(bytes, this.volumes.number);

  /** Stores a run whole, and says whether any volume could hold it. */
  private async place(run: SingleRun, parent: Folder | undefined, placement: Placement | undefined): Promise<boolean> {
    const { pipeline } = this;
    if (this.isSmall(run, parent)) {
      if (pipeline.isFullFor(run)) await pipeline.submit();
      await run.prepare?.(run.length, 0, false);
      this.batch(run, parent, placement);
      return true;
    }
    const bound = this.maker.boundOf(run);
    await pipeline.submit();
    while (!pipeline.surelyFits(bound) && (await pipeline.advance()));
    if (pipeline.surelyFits(bound)) await pipeline.stream(run, this.count);
    else if (!(await this.placeByTrial(run, parent))) return false;
    if (placement) placement.volume = this.volumes.number;
    return true;
  }

  private async placeByTrial(run: Run, parent: Folder | undefined): Promise<boolean> {
    const { volumes } = this;
    const parents = await this.maker.costOfChain(parent);
    const fitsHere = (cost: Cost): boolean => volumes.roomAfter(cost) >= 0;
    const fitsAlone = (cost: Cost): boolean => volumes.roomAlone(plus(parents, cost)) >= 0;
    const bound = this.maker.boundOf(run);
    const trial = new Trial(this.maker, this.options.scratchFolder);
    try {
      // If a new volume is sure to do, the only question is whether this one would.
      const allowed = fitsAlone(bound) ? fitsHere : (cost: Cost) => fitsHere(cost) || fitsAlone(cost);
      if (this.maker.codec.name !== "none" && (await trial.measure(run, allowed))) {
        if (!fitsHere(trial.cost)) await volumes.next(parent, plus(parents, trial.cost));
        await trial.writeTo(volumes, this.count);
        return true;
      }
    } finally {
      trial.close();
    }
    if (!fitsAlone(bound)) return false;
    await volumes.next(parent, plus(parents, bound));
    await this.pipeline.stream(run, this.count);
    return true;
  }

  private async cut({ entry, parent, content, group, storedUpTo = 0 }: Addition): Promise<void> {
    if (await this.cutting.store(new Cutter(entry, content, extrasOf(group), storedUpTo), parent)) return;
    throw this.tooLarge(entry.path, HEADERS);
  }

  private tooLarge(path: string, what: string, nextStep = "Raise --max-size."): ArchiveError {
    const reason = `not stored: ${what} does not fit in a volume of ${formatSize(this.outlet.facts.maxSize)}`;
    return new ArchiveError("BALE_DOES_NOT_FIT", reason, { path, severity: "retry", nextStep });
  }
}

function extrasOf(group: LinkGroup | undefined): RowExtras | undefined {
  return group && { group: group.id };
}
