// Which members of an archive a command is about.
import { trimSlashes } from "../../format/path.js";
import { hasWildcards } from "../../select/glob.js";
import { Matcher, MEMBER_DEFAULTS, type MatchOptions } from "../../select/matcher.js";
import type { Entry } from "../../format/entry.js";
import { listHint } from "./list-faults.js";
import { Operands } from "./operands.js";
import type { Output } from "./output.js";
import type { Settings } from "./settings.js";

interface Name {
  readonly text: string;
  readonly options: MatchOptions;
  readonly folder: string;
  /** Whether it looks like a pattern, though nothing said if it is one. */
  readonly isDoubtful: boolean;
  count: number;
}

export class Wanted {
  /** Where -C puts the member that was last found to be wanted. */
  folder: string;

  private readonly names: Name[] = [];
  private readonly operands: Operands;
  private matcher = new Matcher<Name>();
  /** With --same-order, the one name that the matcher has. */
  private cursor = 0;
  /** With --starting-file, until it has come. */
  private start: Matcher<undefined> | undefined;
  /** With --occurrence: how many names have not come often enough, and whether more may follow under the last. */
  private outstanding: number;
  private isInsideMatch = true;

  constructor(
    private readonly settings: Settings,
    private readonly output: Output,
  ) {
    this.operands = new Operands(settings.operands, output);
    const { context } = this.operands;
    let options = MEMBER_DEFAULTS;
    for (const name of this.operands.names()) {
      const current = context.matchOptions(MEMBER_DEFAULTS);
      if (JSON.stringify(current) !== JSON.stringify(options)) options = current;
      const isDoubtful = context.wildcards === undefined && hasWildcards(name);
      this.names.push({ text: trimSlashes(name), options, folder: context.folder, isDoubtful, count: 0 });
    }
    this.folder = context.folder;
    this.outstanding = this.names.length;
    for (const name of settings.sameOrder ? this.names.slice(0, 1) : this.names)
      this.matcher.add(name.text, name.options, name);
    if (settings.startingFile !== undefined) {
      this.start = new Matcher();
      this.start.add(settings.startingFile, MEMBER_DEFAULTS, undefined);
    }
  }

  get hasNames(): boolean {
    return this.names.length > 0;
  }

  /** Whether the rest of the archive can hold nothing that is wanted. */
  get isSatisfied(): boolean {
    return this.settings.occurrence > 0 && this.outstanding === 0 && !this.isInsideMatch;
  }

  /** Call it once for each member, in order. */
  includes(entry: Entry): boolean {
    const { newerThan } = this.settings;
    if (!this.isNamed(entry) || (newerThan !== undefined && entry.mtime < newerThan)) return false;
    return !this.operands.context.exclusions.patterns.matches(entry.path);
  }

  /** Whether any name matches, for what is no member. */
  matches(text: string): boolean {
    const isMatched = this.matcher.matches(text);
    if (!isMatched && this.names.some(({ isDoubtful }) => isDoubtful)) this.hintAtWildcards();
    return isMatched;
  }

  reportMissing(): void {
    const { output, settings } = this;
    if (this.start) output.error(output.about(settings.startingFile ?? "", "Not found in archive"));
    const missing = this.names.filter(({ count, text }) => count < (settings.occurrence || 1) && text !== "");
    for (const name of missing) {
      if (name.isDoubtful) this.hintAtWildcards();
      const fault = name.count === 0 ? "Not found in archive" : "Required occurrence not found in archive";
      output.error(output.about(name.text, fault + listHint(name.text)));
    }
  }

  private hintAtWildcards(): void {
    this.output.say("Pattern matching characters used in file names");
    this.output.say("Use --wildcards to enable pattern matching, or --no-wildcards to suppress this warning");
  }

  private isNamed(entry: Entry): boolean {
    const { path, type } = entry;
    if (this.start && !this.start.matches(path)) return false;
    const isStart = this.start !== undefined;
    this.start = undefined;
    if (this.names.length === 0) return true;
    const matches = this.settings.sameOrder ? this.matchInOrder(path) : this.matcher.matching(path);
    const { occurrence } = this.settings;
    let chosen: Name | undefined;
    this.isInsideMatch = type === "directory";
    for (const name of matches) {
      // What lies in a named directory is part of that directory's occurrence.
      const isInside = name.options.leadingDirectory && trimSlashes(path).startsWith(`${name.text}/`);
      if ((!isInside || name.count === 0) && ++name.count === occurrence) this.outstanding--;
      if (occurrence === 0 || name.count === occurrence) chosen ??= name;
      this.isInsideMatch ||= isInside;
    }
    if (isStart && this.isStartingFile(entry)) this.folder = "";
    else if (chosen) this.folder = chosen.folder;
    else if (isStart) this.folder = this.names[0]?.folder ?? "";
    return chosen !== undefined || isStart;
  }

  /**
   * To GNU tar, the starting file is one more name, and one that comes before any -C. That is followed only for a
   * regular file of the very name that the user gave, so that the archive has no say in what is written there.
   */
  private isStartingFile({ path, type }: Entry): boolean {
    return path === this.settings.startingFile && type === "file";
  }

  /** A name that has matched gives way to the next as soon as a member does not match it. */
  private matchInOrder(path: string): Name[] {
    const matches = this.matcher.matching(path);
    const next = this.names[this.cursor + 1];
    if (matches.length > 0 || !next || this.names[this.cursor]?.count === 0) return matches;
    this.cursor++;
    this.matcher = new Matcher();
    this.matcher.add(next.text, next.options, next);
    return this.matcher.matching(path);
  }
}
