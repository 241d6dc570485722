import { ArchiveError, type Report } from "../../format/error.js";
import { normalize } from "../../format/path.js";
import { Matcher, MEMBER_DEFAULTS } from "../../select/matcher.js";
import { hasWildcards } from "../../select/glob.js";
import { Sieve } from "./sieve.js";

/** The members that patterns ask for: all of them, if there are none. A folder's pattern takes all below it. */
export class Selection {
  /** For the rows that may match, and the folders above them. */
  readonly sieve: Sieve | undefined;
  private readonly isEverything: boolean;
  private readonly matcher = new Matcher();
  private readonly unmatched: Set<string>;

  constructor(patterns: readonly string[] = []) {
    this.isEverything = patterns.length === 0;
    this.unmatched = new Set(patterns);
    this.sieve = Sieve.of(patterns);
    for (const pattern of this.unmatched) {
      const plain = normalize(pattern).replace(/^\.$/, "");
      // A name may have brackets or a star of its own, so it is tried as it stands too.
      this.matcher.add(plain, MEMBER_DEFAULTS, pattern);
      if (hasWildcards(plain)) this.matcher.add(plain, { ...MEMBER_DEFAULTS, wildcards: true }, pattern);
    }
  }

  /** `path` must be normalized. */
  includes(path: string): boolean {
    if (this.isEverything) return true;
    const matching = this.matcher.matching(path);
    for (const pattern of matching) this.unmatched.delete(pattern);
    return matching.length > 0;
  }

  reportUnmatched(report: Report): void {
    for (const path of this.unmatched) {
      const nextStep = "Patterns start at the top of the set; bale list shows the names.";
      report(
        new ArchiveError("BALE_NO_MATCH", "nothing in the set matches this", { path, severity: "retry", nextStep }),
      );
    }
  }
}
