// Gives the packer what the walker finds.
import { FileContent } from "../../disk/content.js";
import { describe, type DescribePolicy } from "../../disk/describe.js";
import type { Found } from "../../disk/found.js";
import { LinkTable } from "../../disk/links.js";
import type { Entry } from "../../format/entry.js";
import { type ArchiveError, isRecoverable, type Report } from "../../format/error.js";
import type { Awaitable } from "../../format/stream.js";
import { Pace } from "../../os/pace.js";
import { encodeNote, stampOf } from "../layout/rows.js";
import type { Item } from "../read/items.js";
import type { Folder } from "../write/member.js";
import type { LinkGroup, Packer } from "../write/packer.js";
import { type Baseline, borrowingRows } from "./baseline.js";
import type { Sources } from "./sources.js";

/** Everything that a set keeps of a file. */
const KEPT: Omit<DescribePolicy, "report"> = {
  allTimes: true,
  holes: "seek",
  xattrs: () => true,
  acls: true,
  aclNames: "names-and-numbers",
};

export interface Counts {
  /** The files, folders and links that were stored, and the size of their content. */
  files: number;
  bytes: number;
  /** Of those that earlier sets or volumes hold: how many are as they were, have another name, or are gone. */
  unchanged: number;
  renamed: number;
  deleted: number;
}

export interface FeederSetup {
  readonly sources: Sources;
  readonly baseline: Baseline | undefined;
  /** Whether a file is, in every way, what an earlier layer holds under another name. */
  readonly isCopyOf: (item: Item, path: string) => Promise<boolean>;
  readonly report: Report;
  readonly signal: AbortSignal | undefined;
}

export function groupIdOf(entry: Entry): string | undefined {
  const { inode } = entry;
  return inode && inode.links > 1 && entry.type !== "directory" ? `${inode.device}:${stampOf(entry)}` : undefined;
}

export class Feeder {
  private readonly counts: Counts = { files: 0, bytes: 0, unchanged: 0, renamed: 0, deleted: 0 };
  private readonly folders = new WeakMap<Found, Folder>();
  private readonly links = new LinkTable<LinkGroup>();
  private readonly unreadable = new Set<string>();
  private readonly policy: DescribePolicy;

  constructor(
    private readonly packer: Packer,
    private readonly setup: FeederSetup,
  ) {
    this.policy = { ...KEPT, report: setup.report };
  }

  async run(): Promise<Counts> {
    const { sources, baseline, signal } = this.setup;
    const pace = new Pace(signal);
    // Against a baseline, most files are never read.
    for (const [found, name] of sources.files({ reads: !baseline, report: this.reportUnread })) {
      if (pace.due) await pace.rest();
      try {
        const adding = this.add(found, name);
        if (adding) await adding;
        baseline?.meet(name);
      } catch (error) {
        if (!isRecoverable(error)) throw error;
        found.isPruned = true;
        this.reportUnread(error, name);
      }
    }
    for (const path of baseline?.gone(this.unreadable) ?? []) {
      await this.packer.note(encodeNote(path, "deleted"));
      this.counts.deleted++;
    }
    return this.counts;
  }

  private readonly reportUnread = (problem: ArchiveError, name?: string): void => {
    if (name !== undefined && problem.severity !== "warn") this.unreadable.add(name);
    this.setup.report(problem);
  };

  private add(found: Found, name: string): Awaitable<void> {
    const parent = found.parent && this.folders.get(found.parent);
    if (found.stat.type === "directory") return this.addFolder(found, name, parent);
    const { baseline } = this.setup;
    const glance = baseline && describe(found, name, { allTimes: true, report: this.setup.report });
    const verdict = glance && baseline.judge(glance, groupIdOf(glance));
    if (glance && verdict?.kind === "unchanged") return this.pass();
    if (glance && verdict?.kind === "moved") return this.addMoved(found, glance, parent, verdict);
    return this.addFile(found, name, parent, verdict?.kind === "begun" ? verdict.storedUpTo : 0);
  }

  private pass(): void {
    this.counts.unchanged++;
  }

  private addFolder(found: Found, name: string, parent: Folder | undefined): Awaitable<void> {
    try {
      found.open();
    } catch {
      // The folder itself is still stored. The walker reports that it cannot be entered.
    }
    const entry = describe(found, name, this.policy);
    const folder = this.packer.folder(entry, parent);
    this.folders.set(found, folder);
    if (this.setup.baseline?.judge(entry, undefined).kind === "unchanged") return this.pass();
    this.counts.files++;
    return this.packer.enter(folder);
  }

  private async addMoved(
    found: Found,
    entry: Entry,
    parent: Folder | undefined,
    moved: { item: Item; isCertain: boolean },
  ): Promise<void> {
    if (!moved.isCertain && !(await this.setup.isCopyOf(moved.item, found.path)))
      return this.addFile(found, entry.path, parent, 0);
    await this.packer.enter(parent);
    for (const row of borrowingRows(entry, moved.item, groupIdOf(entry))) await this.packer.note(row);
    this.counts.renamed++;
  }

  private addFile(found: Found, name: string, parent: Folder | undefined, storedUpTo: number): Awaitable<void> {
    const { ctime } = found.stat;
    if (found.stat.type === "file") found.open();
    const entry = describe(found, name, this.policy);
    const content = entry.size > 0 ? new FileContent(found, entry.extents) : undefined;
    const addition = {
      entry,
      parent,
      content,
      group: this.groupOf(entry),
      storedUpTo: entry.ctime === ctime ? storedUpTo : 0,
    };
    const adding = this.packer.add(addition);
    return adding ? adding.then(() => this.conclude(entry, content)) : this.conclude(entry, content);
  }

  private groupOf(entry: Entry): LinkGroup | undefined {
    const id = groupIdOf(entry);
    if (id === undefined) return undefined;
    const known = this.links.recall(entry);
    if (known) return known;
    const group = { id };
    this.links.remember(entry, group);
    return group;
  }

  private conclude(entry: Entry, content: FileContent | undefined): Awaitable<void> {
    this.counts.files++;
    this.counts.bytes += entry.size;
    const problem = content?.finish();
    if (!problem) return;
    this.setup.report(problem);
    return this.packer.note(encodeNote(entry.path, "flawed"));
  }
}
