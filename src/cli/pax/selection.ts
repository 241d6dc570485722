// Which files and members are worked on: by pattern, owner and time.
import { ownerOf } from "../../disk/metadata.js";
import type { Entry } from "../../format/entry.js";
import type { Stat } from "../../os/system.js";
import { Glob } from "../../select/glob.js";
import { Matcher, type MatchOptions, MEMBER_DEFAULTS } from "../../select/matcher.js";
import type { Newer, Settings } from "./settings.js";

type Times = Pick<Entry, "mtime" | "ctime">;

/** -U, -G and -T: each that is given must hold, through any of its values. */
export function meetsCriteria({ users, groups, timeRanges }: Settings, file: Entry | Stat): boolean {
  if (users.length > 0 || groups.length > 0) {
    const { uid, gid } = "uname" in file ? ownerOf(file, "by-name") : file;
    if ((users.length > 0 && !users.includes(uid)) || (groups.length > 0 && !groups.includes(gid))) return false;
  }
  return timeRanges.length === 0 || timeRanges.some((range) => range.includes(file.mtime, changeTimeOf(file)));
}

/** -u, -D, -Y and -Z. `lookAtOther` gives the file that would be replaced. */
export function isNewer(newer: Newer, file: Times, lookAtOther: () => Times | undefined): boolean {
  const other = (newer.mtime ?? newer.ctime) ? lookAtOther() : undefined;
  if (!other || (newer.mtime && file.mtime > other.mtime)) return true;
  return newer.ctime === true && changeTimeOf(file) > changeTimeOf(other);
}

/** Most archives hold no change time, and a file changed no earlier than it was modified. */
function changeTimeOf(file: Times): bigint {
  return file.ctime ?? file.mtime;
}

export interface Pattern {
  readonly text: string;
  isMatched: boolean;
  /** With -n, once it has matched a directory: it then stands for what is below this, and nothing else. */
  below?: string;
}

/** The pattern operands of list and read mode. A member counts for the first one that matches it. */
export class Patterns {
  private readonly patterns: Pattern[];
  private readonly matcher = new Matcher<Pattern>();
  private readonly options: MatchOptions;
  private usedUp = 0;

  constructor(private readonly settings: Settings) {
    this.options = { ...MEMBER_DEFAULTS, wildcards: true, verbatim: true, leadingDirectory: settings.descends };
    this.patterns = settings.operands.map((text) => ({ text, isMatched: false }));
    for (const pattern of this.patterns) this.matcher.add(pattern.text, this.options, pattern);
  }

  /** Whether no further member can be selected. */
  get areUsedUp(): boolean {
    return this.usedUp > 0 && this.usedUp === this.patterns.length && !this.settings.complements;
  }

  get unmatched(): string[] {
    return this.patterns.filter((pattern) => !pattern.isMatched).map((pattern) => pattern.text);
  }

  /** `isWanted` is asked about a member that the patterns let through; one that it turns down uses up no pattern. */
  select(entry: Entry, isWanted: () => boolean): boolean {
    if (this.patterns.length === 0) return isWanted();
    const pattern = this.matcher.matching(entry.path).find((it) => this.isOpen(it, entry.path));
    if (this.settings.complements) {
      if (pattern) this.credit(pattern, entry);
      return !pattern && isWanted();
    }
    if (!pattern || !isWanted()) return false;
    this.credit(pattern, entry);
    return true;
  }

  private isOpen({ isMatched, below }: Pattern, path: string): boolean {
    if (!isMatched || !this.settings.firstMatchOnly) return true;
    return below !== undefined && path.startsWith(below);
  }

  private credit(pattern: Pattern, entry: Entry): void {
    if (pattern.isMatched) return;
    pattern.isMatched = true;
    if (!this.settings.firstMatchOnly) return;
    pattern.below = this.settings.descends ? this.directoryMatched(pattern, entry) : undefined;
    if (pattern.below === undefined) this.usedUp++;
  }

  /** The directory that the pattern matched, with a closing slash: the entry, or one that it lies in. */
  private directoryMatched({ text }: Pattern, { path, type }: Entry): string | undefined {
    const glob = new Glob(text, { ...this.options, leadingDirectory: false });
    if (glob.test(path)) return type === "directory" ? `${path}/` : undefined;
    let end = path.indexOf("/");
    while (end >= 0 && !glob.test(path.slice(0, end))) end = path.indexOf("/", end + 1);
    return path.slice(0, end + 1);
  }
}
