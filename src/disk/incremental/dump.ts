// Decides what an incremental dump holds, by setting what is on disk beside the snapshot of the dump before.
import { statfsSync } from "node:fs";
import { compareNames } from "../../format/names.js";
import { components, splitPath } from "../../format/path.js";
import type { DumpItem } from "../../format/tar/dumpdir.js";
import type { KnownDirectory, Snapshot } from "../../format/tar/snapshot.js";
import { pathIn, systemPath } from "../../os/paths.js";
import { identityOf, type Stat } from "../../os/system.js";
import type { Found } from "../found.js";
import { type Claimant, planRenames } from "./renames.js";

const NFS_MAGIC = 0x6969;

/** `omitted`: excluded, or out of reach. It is not dumped, and counts as new once it can be. */
type ChildState = "directory" | "changed" | "unchanged" | "omitted";

export interface DumpPolicy {
  previous: Snapshot | undefined;
  isChanged(stat: Stat): boolean;
  /** Whether a directory with another device number is another directory. */
  checksDevice: boolean;
}

export class DumpDirectory implements Claimant {
  former: KnownDirectory | undefined;
  /** How it differs from the last dump: nothing had its name, another had, it had another, or one above it had. */
  news: "new" | "replaced" | "renamed" | "carried" | undefined;
  /** Its list of names, in order. Set by `plan`. */
  items: DumpItem[] = [];
  readonly children = new Map<string, ChildState>();

  constructor(
    /** The folder that `path` starts from. */
    readonly base: string,
    readonly path: string,
    readonly stat: Stat,
    readonly isOnNfs: boolean,
    readonly parent: DumpDirectory | undefined,
  ) {}
}

function keyOf(path: string): string {
  return (path.startsWith("/") ? "/" : "") + components(path).join("/");
}

function isCarried({ path, former, parent }: DumpDirectory): boolean {
  return (
    former !== undefined &&
    parent?.former !== undefined &&
    keyOf(former.path) === keyOf(`${parent.former.path}/${splitPath(path)[1]}`)
  );
}

export class Dump {
  /** Each before those in it. */
  readonly directories: DumpDirectory[] = [];
  private readonly seen = new Set<string>();
  private readonly entered = new WeakMap<Found, DumpDirectory>();
  private readonly byPath = new Map<string, KnownDirectory>();
  private readonly byIdentity = new Map<string, KnownDirectory>();
  private readonly nfsDevices = new Map<bigint, boolean>();

  constructor(private readonly policy: DumpPolicy) {
    for (const known of policy.previous?.directories ?? []) {
      this.byPath.set(keyOf(known.path), known);
      this.byIdentity.set(identityOf(known), known);
    }
  }

  /** Notes a file that a walk has met in a directory that was added. */
  addFile(found: Found): void {
    this.mark(found, this.policy.isChanged(found.stat) ? "changed" : "unchanged");
  }

  /** Notes a directory that holds `names`. Returns `undefined` if it was added before. */
  addDirectory(base: string, found: Found, names: string[]): DumpDirectory | undefined {
    this.mark(found, "directory");
    const key = `${base}\0${keyOf(found.path)}`;
    if (this.seen.has(key)) return undefined;
    this.seen.add(key);
    const parent = found.parent && this.entered.get(found.parent);
    const directory = new DumpDirectory(base, found.path, found.stat, this.isOnNfs(found), parent);
    for (const name of names.sort(compareNames)) directory.children.set(name, "omitted");
    this.recognize(directory);
    this.entered.set(found, directory);
    this.directories.push(directory);
    return directory;
  }

  /** Gives each directory its items, and returns the renames, which belong at the end of the first one's. */
  plan(): DumpItem[] {
    const hasRenames = this.directories.some(({ news }) => news === "renamed");
    const renames = hasRenames ? planRenames(this.policy.previous?.directories ?? [], this.directories) : [];
    const whole = new Set<DumpDirectory | undefined>();
    for (const directory of this.directories) {
      const { former, parent } = directory;
      // GNU tar stores the directories below a renamed one anew.
      if (!former || directory.news === "carried" || whole.has(parent)) whole.add(directory);
      const known = former?.items && new Set(former.items.filter(({ code }) => code !== "D").map(({ name }) => name));
      const isNew = (name: string): boolean => whole.has(directory) || known?.has(name) === false;
      directory.items = [...directory.children].map(([name, state]) => {
        const isDumped = state === "changed" || (state === "unchanged" && isNew(name));
        return { code: state === "directory" ? "D" : isDumped ? "Y" : "N", name };
      });
    }
    return renames;
  }

  /** `time` is when the dump began. Mark a file that could not be stored as `omitted` first. */
  snapshot(time: bigint): Snapshot {
    const directories = this.directories.map(({ path, stat, isOnNfs, items, children }) => ({
      path,
      isOnNfs,
      mtime: stat.mtime,
      device: stat.device,
      inode: stat.inode,
      items: items.filter(({ name }) => children.get(name) !== "omitted"),
    }));
    return { time, directories };
  }

  private mark({ parent, name }: Found, state: ChildState): void {
    if (parent) this.entered.get(parent)?.children.set(name, state);
  }

  private recognize(directory: DumpDirectory): void {
    const { device, inode } = directory.stat;
    const named = this.byPath.get(keyOf(directory.path));
    const isSameDevice = !this.policy.checksDevice || named?.device === device || (named?.isOnNfs && directory.isOnNfs);
    directory.former = named?.inode === inode && isSameDevice ? named : this.byIdentity.get(identityOf(directory.stat));
    if (!directory.former) directory.news = named ? "replaced" : "new";
    else if (directory.former !== named) directory.news = !named && isCarried(directory) ? "carried" : "renamed";
  }

  private isOnNfs(found: Found): boolean {
    const { device } = found.stat;
    let isNfs = this.nfsDevices.get(device);
    try {
      isNfs ??= statfsSync(systemPath(pathIn(found.directory, found.name))).type === NFS_MAGIC;
    } catch {
      isNfs = false;
    }
    this.nfsDevices.set(device, isNfs);
    return isNfs;
  }
}
