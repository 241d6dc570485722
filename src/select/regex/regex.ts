// JavaScript's own expressions will not do: they take the first alternative rather than the longest, and exponential
// time on some patterns. This engine tries every path, but enters each fork only once at each position in the text.
import { ArchiveError } from "../../format/error.js";
import { type Bracket, bracketLists, characterAt, toLower, toUpper, widthAt } from "../characters.js";
import { type Assertion, compile, type Instruction } from "./compile.js";

export interface RegexOptions {
  extended?: boolean;
  ignoreCase?: boolean;
}

export interface SearchOptions {
  /** Stop after this many matches. */
  limit?: number;
  /** Take what follows each match as a text of its own, at whose start `^` matches again, as pax does. */
  restart?: boolean;
}

export interface Match {
  start: number;
  end: number;
  /** The whole match, then each group; "" for a group that took no part. */
  groups: string[];
}

const MAX_STEPS = 20_000_000;
const MAX_MARKS = 2 ** 26;
const MAX_PENDING = 2 ** 23;
/** With back-references a state includes the groups, and remembering it costs as much as this many steps. */
const STEPS_PER_STATE = 20;
const WORD_CHARACTER = /[_\p{Alphabetic}\p{Nd}]/u;

interface Machine {
  instructions: readonly Instruction[];
  groupCount: number;
  ignoreCase: boolean;
  /** For each instruction, how many forks come before it. */
  forkNumbers: readonly number[];
  forkCount: number;
  /** The slots that back-references read. */
  referencedSlots: readonly number[];
}

/**
 * A POSIX regular expression, basic or extended, with GNU's `\+ \? \| \w \W \s \S \b \B \< \>` and back-references.
 * A wrong pattern throws BALE_INVALID_ARGUMENT; a search that would take very long throws BALE_LIMIT.
 */
export class Regex {
  readonly groupCount: number;
  private readonly machine: Machine;

  constructor(pattern: string, { extended = false, ignoreCase = false }: RegexOptions = {}) {
    const { instructions: written, groupCount } = compile(pattern, extended);
    const instructions = ignoreCase ? written.map(foldCase) : written;
    let forkCount = 0;
    const forkNumbers = instructions.map(({ op }) => (op === "fork" ? forkCount++ : forkCount));
    const referenced = new Set(instructions.flatMap((step) => (step.op === "backReference" ? [step.group] : [])));
    const referencedSlots = [...referenced].flatMap((group) => [2 * group, 2 * group + 1]);
    this.groupCount = groupCount;
    this.machine = { instructions, groupCount, ignoreCase, forkNumbers, forkCount, referencedSlots };
  }

  test(text: string): boolean {
    return this.findAll(text, { limit: 1 }).length > 0;
  }

  /** The leftmost-longest matches in turn. As in sed, an empty match right after another match does not count. */
  findAll(text: string, { limit = Infinity, restart = false }: SearchOptions = {}): Match[] {
    const search = new Search(this.machine, text);
    const matches: Match[] = [];
    for (let at = 0; at <= text.length && matches.length < limit;) {
      const match = search.longestAt(at);
      if (match && match.end !== matches.at(-1)?.end) matches.push(match);
      if (match && restart) search.origin = match.end;
      at = match && match.end > at ? match.end : at + widthAt(text, at);
    }
    return matches;
  }
}

function foldCase(step: Instruction): Instruction {
  return step.op === "character" ? { op: "character", character: toLower(step.character) } : step;
}

/** One text being searched. What was tried from one start without success is not tried again from the next. */
class Search {
  /** Where the text counts as starting. */
  origin = 0;
  private readonly folded: string;
  private readonly slots: number[];
  /** Pairs: an instruction and a position still to try, or a complemented slot number and its earlier value. */
  private readonly pending: number[] = [];
  /** Which forks were entered at which positions; made on first need. */
  private marks: Uint8Array | undefined;
  private states: Set<string> | undefined;
  private steps = 0;

  constructor(
    private readonly machine: Machine,
    private readonly text: string,
  ) {
    this.folded = machine.ignoreCase ? toLower(text) : text;
    this.slots = new Array<number>(2 * machine.groupCount + 2).fill(-1);
  }

  /** Of the paths that reach furthest, the first in order of preference gives the groups. */
  longestAt(start: number): Match | undefined {
    const { pending, slots, text } = this;
    let end = this.follow(0, start);
    let best = end < 0 ? slots : this.copySlots();
    while (pending.length > 0) {
      const value = pending.pop() ?? 0;
      const target = pending.pop() ?? 0;
      if (target < 0) slots[~target] = value;
      const reached = target < 0 || end === text.length ? -1 : this.follow(target, value);
      if (reached > end) [end, best] = [reached, this.copySlots()];
    }
    if (end < 0) return undefined;
    this.forget(end);
    const groups = [text.slice(start, end)];
    for (let slot = 2; slot < best.length; slot += 2) groups.push(text.slice(best[slot], best[slot + 1]));
    return { start, end, groups };
  }

  private copySlots(): number[] {
    this.steps += this.slots.length;
    return [...this.slots];
  }

  /** Runs one path, noting the others. Returns where it matched, or -1. */
  private follow(first: number, position: number): number {
    const { instructions } = this.machine;
    let at = position;
    for (let next = first; at >= 0; next++) {
      const step = instructions[next];
      if (step === undefined) break;
      if (++this.steps > MAX_STEPS) throw this.tooCostly();
      if (step.op === "fork") {
        if (!this.enter(next, at)) return -1;
        if (this.pending.length > MAX_PENDING) throw this.tooCostly();
        this.pending.push(next + step.second, at);
        next += step.first - 1;
      } else if (step.op === "jump") {
        next += step.by - 1;
      } else if (step.op === "save") {
        this.pending.push(~step.slot, this.slots[step.slot] ?? -1);
        this.slots[step.slot] = at;
      } else {
        at = this.consume(step, at);
      }
    }
    return at;
  }

  /** The position after what the instruction matches, or -1. */
  private consume(step: Exclude<Instruction, { op: "fork" | "jump" | "save" }>, at: number): number {
    const { text, folded, slots } = this;
    switch (step.op) {
      case "character":
        return folded.startsWith(step.character, at) ? at + step.character.length : -1;
      case "any":
        return at < text.length ? at + widthAt(text, at) : -1;
      case "bracket":
        return at < text.length && this.accepts(step.bracket, characterAt(folded, at)) ? at + widthAt(text, at) : -1;
      case "assert":
        return this.holds(step.assertion, at) ? at : -1;
      case "backReference": {
        const [start = -1, end = -1] = slots.slice(2 * step.group, 2 * step.group + 2);
        this.steps += (end - start) >> 4;
        return end >= 0 && folded.startsWith(folded.slice(start, end), at) ? at + end - start : -1;
      }
    }
  }

  private accepts(bracket: Bracket, character: string): boolean {
    this.steps += (bracket.ranges.length + bracket.classes.length) >> 3;
    const listed =
      bracketLists(bracket, character) || (this.machine.ignoreCase && bracketLists(bracket, toUpper(character)));
    return listed !== bracket.negated;
  }

  private holds(assertion: Assertion, at: number): boolean {
    if (assertion === "`") return at === this.origin;
    if (assertion === "'") return at === this.text.length;
    const previous = at - (at >= 2 ? widthAt(this.text, at - 2) : 1);
    const wordBefore = at > this.origin && WORD_CHARACTER.test(characterAt(this.text, previous));
    const wordAfter = WORD_CHARACTER.test(characterAt(this.text, at));
    if (wordBefore === wordAfter) return assertion === "B";
    return assertion === "b" || assertion === (wordAfter ? "<" : ">");
  }

  /** Marks the fork as entered at this position; false if it already was. */
  private enter(fork: number, at: number): boolean {
    const { forkNumbers, forkCount, referencedSlots } = this.machine;
    if (referencedSlots.length > 0) {
      this.steps += STEPS_PER_STATE;
      this.states ??= new Set();
      const known = this.states.size;
      return this.states.add(`${fork} ${at} ${referencedSlots.map((slot) => this.slots[slot]).join()}`).size > known;
    }
    const size = forkCount * (this.text.length + 1);
    if (size > MAX_MARKS) throw this.tooCostly();
    this.marks ??= new Uint8Array(size);
    const mark = at * forkCount + (forkNumbers[fork] ?? 0);
    if (this.marks[mark] === 1) return false;
    this.marks[mark] = 1;
    return true;
  }

  /** The next match may start where this one ended. Marks beyond that are dead ends, or it would have been longer. */
  private forget(end: number): void {
    const { forkCount } = this.machine;
    this.marks?.fill(0, end * forkCount, (end + 1) * forkCount);
    this.states?.clear();
  }

  private tooCostly(): ArchiveError {
    const details = { path: this.text, severity: "retry", nextStep: "Use a simpler expression." } as const;
    return new ArchiveError("BALE_LIMIT", "the regular expression takes too many steps on this name", details);
  }
}
