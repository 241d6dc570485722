import { trimSlashes } from "../format/path.js";
import { toLower } from "./characters.js";
import { Glob, type GlobOptions } from "./glob.js";
import { ComponentIndex, SubstringIndex, type Visit } from "./pattern-index.js";

export interface MatchOptions extends GlobOptions {
  /** The pattern is a glob; otherwise every character stands for itself. */
  wildcards: boolean;
  /**
   * Take the pattern exactly as it is, so that `build/` matches nothing, as GNU tar does with exclusions. Otherwise
   * trailing slashes are dropped, and the empty pattern matches every name.
   */
  verbatim?: boolean;
}

/** How GNU tar reads `--exclude`. Add `verbatim: false` to let `build/` mean `build`. */
export const EXCLUDE_DEFAULTS: Readonly<MatchOptions> = {
  wildcards: true,
  anchored: false,
  ignoreCase: false,
  wildcardsMatchSlash: true,
  leadingDirectory: true,
  verbatim: true,
};

/** How GNU tar reads the names of members to list or extract. */
export const MEMBER_DEFAULTS: Readonly<MatchOptions> = {
  wildcards: false,
  anchored: true,
  ignoreCase: false,
  wildcardsMatchSlash: true,
  leadingDirectory: true,
};

const EVERYTHING: MatchOptions = { ...MEMBER_DEFAULTS, wildcards: true };

interface Rule<T> {
  order: number;
  value: T;
  leadingDirectory: boolean;
}

/** The rules that agree on whether case matters. */
class Rules<T> {
  private readonly anchored = new ComponentIndex<Rule<T>>(true);
  private readonly floating = new ComponentIndex<Rule<T>>(false);
  private readonly globs = new SubstringIndex<{ glob: Glob; rule: Rule<T> }>();

  add(pattern: string, options: MatchOptions, rule: Rule<T>): void {
    const glob = options.wildcards && /[*?[\\]/.test(pattern) ? new Glob(pattern, { ...options }) : undefined;
    if (glob && glob.text === undefined) {
      this.globs.add(glob.literals, { glob, rule });
    } else {
      const text = glob?.text ?? (options.ignoreCase ? toLower(pattern) : pattern);
      (options.anchored ? this.anchored : this.floating).add(text, rule);
    }
  }

  search(name: string, folded: string, visit: Visit<Rule<T>>): boolean {
    const visitPlain = (rule: Rule<T>, isLast: boolean): boolean => (isLast || rule.leadingDirectory) && visit(rule);
    return (
      this.anchored.search(folded, visitPlain) ||
      this.floating.search(folded, visitPlain) ||
      this.globs.search(folded, ({ glob, rule }) => glob.test(name, folded) && visit(rule))
    );
  }
}

const STOP = (): boolean => true;

/**
 * A set of patterns, each with its own options and a value. The cost of a look-up hardly grows with their number.
 * Trailing slashes on a name do not count.
 *
 * @example
 * const excluded = new Matcher();
 * excluded.add("*.o", EXCLUDE_DEFAULTS, "objects");
 * excluded.matches("src/main.o"); // true
 */
export class Matcher<T = string> {
  private exact: Rules<T> | undefined;
  private caseless: Rules<T> | undefined;
  private count = 0;

  get size(): number {
    return this.count;
  }

  add(pattern: string, options: MatchOptions, value: T): void {
    if (pattern === "" && !options.verbatim) {
      this.add("*", EVERYTHING, value);
      return;
    }
    const rules = options.ignoreCase ? (this.caseless ??= new Rules()) : (this.exact ??= new Rules());
    const rule = { order: this.count++, value, leadingDirectory: options.leadingDirectory };
    rules.add(options.verbatim ? pattern : trimSlashes(pattern), options, rule);
  }

  matches(name: string): boolean {
    return this.count > 0 && this.search(name, STOP);
  }

  /** The values of all patterns that match, in the order in which they were added. */
  matching(name: string): T[] {
    if (this.count === 0) return [];
    const found = new Set<Rule<T>>();
    this.search(name, (rule) => {
      found.add(rule);
      return false;
    });
    return [...found].sort((a, b) => a.order - b.order).map((rule) => rule.value);
  }

  private search(path: string, visit: Visit<Rule<T>>): boolean {
    const name = trimSlashes(path);
    if (this.exact?.search(name, name, visit)) return true;
    return this.caseless?.search(name, toLower(name), visit) ?? false;
  }
}
