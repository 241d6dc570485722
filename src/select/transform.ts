// The ways to rename members: GNU tar's --transform and --strip-components, and pax's -s.
import { ArchiveError, invalid } from "../format/error.js";
import { Regex, type RegexOptions } from "./regex/regex.js";
import { parseReplacement, refersBeyond, splitFields, substitute, type Substitution } from "./substitution.js";

/** What a name is: a member's own, or the target of a symbolic or hard link. */
export type NameRole = "member" | "symlink" | "hardlink";

/** A small letter adds its role to the scope of an expression, and a capital takes it away. */
const ROLES = new Map<string, NameRole>([
  ["r", "member"],
  ["s", "symlink"],
  ["h", "hardlink"],
]);
const SCOPE_PREFIX = "flags=";

function compileRegex(pattern: string, options: RegexOptions, explain: (reason: string) => string): Regex {
  try {
    return new Regex(pattern, options);
  } catch (error) {
    throw error instanceof ArchiveError ? invalid(explain(error.reason)) : error;
  }
}

/** Returns false if the flag is not about scope. */
function applyScopeFlag(scope: Set<NameRole>, flag: string): boolean {
  const role = ROLES.get(flag.toLowerCase());
  if (role === undefined) return false;
  if (ROLES.has(flag)) scope.add(role);
  else scope.delete(role);
  return true;
}

function endOfExpression(script: string, start: number): number {
  const semicolon = script.indexOf(";", start);
  return semicolon < 0 ? script.length : semicolon;
}

/**
 * All the --transform options of one command.
 *
 * @example
 * const transform = new Transform();
 * transform.add("s,^,usr/,S");
 * transform.apply("lib", "member"); // "usr/lib"
 * transform.apply("lib", "symlink"); // "lib"
 */
export class Transform {
  private readonly steps: (Substitution & { scope: ReadonlySet<NameRole> })[] = [];
  /** `flags=` holds for later options too. */
  private defaultScope = new Set(ROLES.values());

  get size(): number {
    return this.steps.length;
  }

  /** Adds the expressions of one option. A wrong one throws BALE_INVALID_ARGUMENT, with GNU tar's message. */
  add(script: string): void {
    for (let at = 0; at < script.length; at++) {
      at = script.startsWith(SCOPE_PREFIX, at) ? this.readScope(script, at) : this.readSubstitution(script, at);
    }
  }

  /** The name after each expression in turn; it may be empty. GNU tar passes a folder without its trailing slash. */
  apply(name: string, role: NameRole): string {
    let result = name;
    for (const step of this.steps) if (step.scope.has(role)) result = substitute(result, step) ?? result;
    return result;
  }

  private readScope(script: string, start: number): number {
    const end = endOfExpression(script, start);
    this.defaultScope = new Set();
    for (const flag of script.slice(start + SCOPE_PREFIX.length, end)) {
      if (!applyScopeFlag(this.defaultScope, flag)) throw invalid(`Unknown transform flag: ${flag}`);
    }
    return end;
  }

  private readSubstitution(script: string, start: number): number {
    const fields = script[start] === "s" ? splitFields(script, start + 1) : undefined;
    if (!fields) throw invalid("Invalid transform expression");
    const end = endOfExpression(script, fields.end);
    const flags: string[] = script.slice(fields.end, end).match(/\d+|./gsu) ?? [];
    const scope = new Set(this.defaultScope);
    let skip = 0;
    for (const flag of flags) {
      if (/\d/.test(flag)) skip = Math.max(Number(flag) - 1, 0);
      else if (!"gix".includes(flag) && !applyScopeFlag(scope, flag)) {
        throw invalid(`Unknown flag in transform expression: ${flag}`);
      }
    }
    const options = { extended: flags.includes("x"), ignoreCase: flags.includes("i") };
    const regex = compileRegex(fields.pattern, options, (reason) => `Invalid transform expression: ${reason}`);
    const replacement = parseReplacement(fields, "tar");
    if (refersBeyond(replacement, regex)) throw invalid("Invalid transform replacement: back reference out of range");
    this.steps.push({ regex, replacement, scope, skip, limit: flags.includes("g") ? Infinity : skip + 1 });
    return end;
  }
}

export interface PaxSubstitution {
  /** The `p` flag: the caller prints `old >> new` after a success. */
  print: boolean;
  /** The new name, which may be empty, or undefined if the expression does not match. */
  apply(name: string): string | undefined;
}

/** Reads the `/old/new/[gp]` of pax's -s. A wrong one throws BALE_INVALID_ARGUMENT. */
export function parsePaxSubstitution(text: string): PaxSubstitution {
  if (text === "") throw invalid("Empty replacement string");
  const fields = splitFields(text, 0);
  if (!fields) throw invalid(`Invalid replacement string ${text}`);
  const flags = text.slice(fields.end).toLowerCase();
  if (/[^gp]/.test(flags)) throw invalid(`Invalid replacement string option ${text}`);
  const regex = compileRegex(fields.pattern, {}, (reason) => `${reason} while compiling regular expression ${text}`);
  const replacement = parseReplacement(fields, "ed");
  if (refersBeyond(replacement, regex))
    throw invalid(`Invalid replacement string ${text}: back reference out of range`);
  const substitution = { regex, replacement, skip: 0, limit: flags.includes("g") ? Infinity : 1, restart: true };
  return { print: flags.includes("p"), apply: (name) => substitute(name, substitution) };
}

/** The name without its first `count` components, of which "." is one; undefined if nothing is left. */
export function stripComponents(name: string, count: number): string | undefined {
  if (count === 0) return name;
  let at = 0;
  while (name[at] === "/") at++;
  for (let left = count; left > 0; left--) {
    at = name.indexOf("/", at);
    if (at < 0) return undefined;
    while (name[at] === "/") at++;
  }
  return at < name.length ? name.slice(at) : undefined;
}
