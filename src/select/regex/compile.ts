// POSIX regular expressions, with the extensions and the error messages of the GNU C library, compiled to a program.
import { invalid } from "../../format/error.js";
import { type Bracket, type BracketFault, characterAt, parseBracket } from "../characters.js";

/** Each is named by the character that follows its backslash; "`" is also `^`, and "'" is also `$`. */
export type Assertion = "`" | "'" | "b" | "B" | "<" | ">";

/** Jumps are relative, so a piece of a program can be moved or repeated as it is. */
export type Instruction =
  | { op: "character"; character: string }
  | { op: "any" }
  | { op: "bracket"; bracket: Bracket }
  | { op: "assert"; assertion: Assertion }
  /** Notes the position: slot 2n is where group n starts, slot 2n + 1 where it ends. */
  | { op: "save"; slot: number }
  | { op: "backReference"; group: number }
  /** Goes both ways; `first` is preferred. */
  | { op: "fork"; first: number; second: number }
  | { op: "jump"; by: number };

export interface Program {
  instructions: Instruction[];
  groupCount: number;
}

const MAX_REPEAT = 32_767;
const MAX_DEPTH = 200;
/** Instructions written in all, copies included, so that nested repeats cannot exhaust time or memory. */
const MAX_WORK = 2_000_000;
const TOO_BIG = "Regular expression too big";
const NOTHING_TO_REPEAT = "Invalid preceding regular expression";

const BRACKET_FAULTS: Record<BracketFault, string> = {
  unclosed: "Unmatched [, [^, [:, [., or [=",
  "unknown class": "Invalid character class name",
  "unknown element": "Invalid collation character",
  "bad range": "Invalid range end",
};
const SHORTHANDS = new Map(
  Object.entries({ w: "[_[:alnum:]]", W: "[^_[:alnum:]]", s: "[[:space:]]", S: "[^[:space:]]" }),
);
const ASSERTIONS: readonly Assertion[] = ["`", "'", "b", "B", "<", ">"];

export function compile(pattern: string, extended: boolean): Program {
  return new Compiler(pattern, extended).program();
}

class Compiler {
  private at = 0;
  private depth = 0;
  private work = 0;
  private groupCount = 0;
  /** Bit n is set if `\n` may be used here: group n is complete, and not in another branch. */
  private closedGroups = 0;

  constructor(
    private readonly pattern: string,
    private readonly extended: boolean,
  ) {}

  program(): Program {
    const instructions = this.alternatives();
    return { instructions, groupCount: this.groupCount };
  }

  /** All operators but `*` take a backslash in the basic syntax. */
  private spell(operator: string): string {
    return this.extended || operator === "*" ? operator : `\\${operator}`;
  }

  private sees(operator: string): boolean {
    return this.pattern.startsWith(this.spell(operator), this.at);
  }

  private take(operator: string): boolean {
    if (!this.sees(operator)) return false;
    this.at += this.spell(operator).length;
    return true;
  }

  private append(code: Instruction[], more: readonly Instruction[]): void {
    this.work += more.length + 1;
    if (this.work > MAX_WORK) throw invalid(TOO_BIG);
    for (const instruction of more) code.push(instruction);
  }

  private alternatives(): Instruction[] {
    const closedBefore = this.closedGroups;
    let closedAfter = closedBefore;
    const code: Instruction[] = [];
    const exits: number[] = [];
    for (let more = true; more;) {
      this.closedGroups = closedBefore;
      const branch = this.branch();
      closedAfter |= this.closedGroups;
      more = this.take("|");
      if (more) code.push({ op: "fork", first: 1, second: branch.length + 2 });
      this.append(code, branch);
      if (more) exits.push(code.length++);
    }
    for (const exit of exits) code[exit] = { op: "jump", by: code.length - exit };
    this.closedGroups = closedAfter;
    return code;
  }

  private atBranchEnd(): boolean {
    return this.at === this.pattern.length || this.sees("|") || (this.depth > 0 && this.sees(")"));
  }

  private branch(): Instruction[] {
    const code: Instruction[] = [];
    for (const start = this.at; !this.atBranchEnd();) {
      const assertion = this.assertion(this.at === start);
      this.append(code, assertion ? [{ op: "assert", assertion }] : this.repeats(this.atom()));
    }
    return code;
  }

  /** In the basic syntax, `^` and `$` are anchors only at the ends of a branch. */
  private assertion(isFirst: boolean): Assertion | undefined {
    const start = this.at;
    const character = this.pattern[this.at++];
    if (character === "^" && (this.extended || isFirst)) return "`";
    if (character === "$" && (this.extended || this.atBranchEnd())) return "'";
    const escaped = character === "\\" ? ASSERTIONS.find((name) => name === this.pattern[this.at]) : undefined;
    this.at = escaped ? start + 2 : start;
    return escaped;
  }

  private atom(): Instruction[] {
    if (this.take("(")) return this.group();
    if (!this.extended && this.sees(")")) throw invalid("Unmatched ) or \\)");
    if (this.sees("{") || (this.extended && ["*", "+", "?"].some((operator) => this.sees(operator)))) {
      throw invalid(NOTHING_TO_REPEAT);
    }
    if (this.pattern[this.at] === "[") {
      const bracket = readBracket(this.pattern, this.at);
      this.at = bracket.end;
      return [{ op: "bracket", bracket }];
    }
    const character = this.nextCharacter();
    if (character === "\\") return [this.escape()];
    return [character === "." ? { op: "any" } : { op: "character", character }];
  }

  private nextCharacter(): string {
    const character = characterAt(this.pattern, this.at);
    this.at += character.length;
    return character;
  }

  private escape(): Instruction {
    const character = this.nextCharacter();
    if (character === "") throw invalid("Trailing backslash");
    const shorthand = SHORTHANDS.get(character);
    if (shorthand) return { op: "bracket", bracket: readBracket(shorthand, 0) };
    if (!/[1-9]/.test(character)) return { op: "character", character };
    const group = Number(character);
    if ((this.closedGroups & (1 << group)) === 0) throw invalid("Invalid back reference");
    return { op: "backReference", group };
  }

  private group(): Instruction[] {
    if (++this.depth > MAX_DEPTH) throw invalid(TOO_BIG);
    const group = ++this.groupCount;
    const body = this.alternatives();
    if (!this.take(")")) throw invalid("Unmatched ( or \\(");
    this.depth--;
    if (group <= 9) this.closedGroups |= 1 << group;
    return [{ op: "save", slot: 2 * group }, ...body, { op: "save", slot: 2 * group + 1 }];
  }

  private repeats(atom: Instruction[]): Instruction[] {
    let code = atom;
    for (let bounds = this.bounds(); bounds; bounds = this.bounds()) {
      code = this.repeat(code, ...bounds);
      if (!this.extended && (this.sees("*") || this.sees("{"))) throw invalid(NOTHING_TO_REPEAT);
    }
    return code;
  }

  private bounds(): [min: number, max: number] | undefined {
    if (this.take("*")) return [0, Infinity];
    if (this.take("+")) return [1, Infinity];
    if (this.take("?")) return [0, 1];
    if (!this.take("{")) return undefined;
    const close = this.pattern.indexOf(this.spell("}"), this.at);
    if (close < 0) throw invalid("Unmatched \\{");
    const [whole, low = "", high = low] = /^(\d*)(?:,(\d*))?$/.exec(this.pattern.slice(this.at, close)) ?? [];
    const min = Number(low);
    const max = high === "" ? Infinity : Number(high);
    if (!whole || min > max) throw invalid("Invalid content of \\{\\}");
    if (Math.max(min, Number(high)) > MAX_REPEAT) throw invalid(TOO_BIG);
    this.at = close + this.spell("}").length;
    return [min, max];
  }

  private repeat(body: Instruction[], min: number, max: number): Instruction[] {
    const code: Instruction[] = [];
    for (let i = 0; i < min; i++) this.append(code, body);
    if (max === Infinity) {
      if (min === 0) this.append(code, [{ op: "fork", first: 1, second: body.length + 2 }, ...body]);
      code.push({ op: "fork", first: -body.length, second: 1 });
    } else {
      for (let left = max - min; left > 0; left--) {
        this.append(code, [{ op: "fork", first: 1, second: left * (body.length + 1) }, ...body]);
      }
    }
    return code;
  }
}

function readBracket(pattern: string, start: number): Bracket {
  const bracket = parseBracket(pattern, start, "regex");
  if (typeof bracket === "string") throw invalid(BRACKET_FAULTS[bracket]);
  return bracket;
}
