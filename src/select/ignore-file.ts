// Files of patterns as GNU tar reads them, and its built-in lists.
import { splitPath, trimSlashes } from "../format/path.js";
import { Matcher, type MatchOptions } from "./matcher.js";
import { Regex } from "./regex/regex.js";

/** What --exclude-vcs leaves out. Add each with `EXCLUDE_DEFAULTS`. */
export const VCS_PATTERNS: readonly string[] = [
  ...["CVS", ".cvsignore", "RCS", "SCCS", ".svn", "_darcs"],
  ...[".git", ".gitignore", ".gitattributes", ".gitmodules"],
  ...[".arch-ids", "{arch}", "=RELEASE-ID", "=meta-update", "=update"],
  ...[".bzr", ".bzrignore", ".bzrtags"],
  ...[".hg", ".hgignore", ".hgtags"],
];

/** What --exclude-backups leaves out. Add each with `EXCLUDE_DEFAULTS`. */
export const BACKUP_PATTERNS: readonly string[] = [".#*", "*~", "#*#"];

/** What --exclude-vcs-ignores looks for in each folder. A recursive one also governs the folders below. */
export const VCS_IGNORE_FILES: readonly { name: string; recursive: boolean }[] = [
  { name: ".cvsignore", recursive: false },
  { name: ".gitignore", recursive: true },
  { name: ".bzrignore", recursive: true },
  { name: ".hgignore", recursive: true },
];

const SPACES = " \t\n\v\f\r";

function trimEnd(line: string): string {
  let end = line.length;
  while (end > 0 && SPACES.includes(line.charAt(end - 1))) end--;
  return line.slice(0, end);
}

/** The patterns in a file for --exclude-from: one a line, without trailing white space; there are no comments. */
export function parseExcludeList(text: string): string[] {
  return text
    .split("\n")
    .map(trimEnd)
    .filter((line) => line !== "");
}

interface Rule {
  pattern: string;
  isRegex: boolean;
  /** False for an exception to earlier rules. */
  excludes: boolean;
}

function glob(pattern: string): Rule {
  return { pattern, isRegex: false, excludes: true };
}

function linesWithoutComments(text: string): string[] {
  return parseExcludeList(text)
    .map((line) => line.replace(/^[ \t\v\f\r]+/, ""))
    .filter((line) => !line.startsWith("#"));
}

function bazaarRule(line: string): Rule {
  const [prefix = "", bangs, regexMark] = /^(!{0,2})(RE:)?/.exec(line) ?? [];
  return { pattern: line.slice(prefix.length), isRegex: regexMark !== undefined, excludes: bangs !== "!" };
}

function mercurialRules(text: string): Rule[] {
  let isRegex = true;
  return linesWithoutComments(text).flatMap((line) => {
    const syntax = /^syntax:\s*(.*)/s.exec(line)?.[1];
    if (syntax === "glob" || syntax === "regexp") isRegex = syntax === "regexp";
    return syntax === undefined ? [{ pattern: line.replace(/\/$/, ""), isRegex, excludes: true }] : [];
  });
}

function parseRules(fileName: string, text: string): Rule[] {
  if (fileName === ".hgignore") return mercurialRules(text);
  if (fileName === ".bzrignore") return linesWithoutComments(text).map(bazaarRule);
  return (fileName === ".cvsignore" ? (text.match(/[^ \t-\r]+/g) ?? []) : linesWithoutComments(text)).map(glob);
}

const WHOLE_NAME: MatchOptions = {
  wildcards: true,
  anchored: true,
  ignoreCase: false,
  wildcardsMatchSlash: false,
  leadingDirectory: false,
  verbatim: true,
};

/** Without one of these, GNU tar takes an expression for a plain name: `build` does not exclude `rebuild.c`. */
const REGEX_OPERATOR = /[.{}()+?*[]/;

/**
 * The rules of one ignore file, whose name decides the syntax. This is GNU tar's reading, which is narrower than Git's:
 * a pattern is tried on the whole path and on its last component, so `/build`, `build/` and `!keep` have no effect.
 */
export class IgnoreFile {
  private readonly rules: Rule[];
  private readonly globs = new Matcher<number>();
  private readonly expressions: { regex: Regex; order: number }[] = [];

  constructor(fileName: string, text: string) {
    this.rules = parseRules(fileName, text);
    this.rules.forEach(({ pattern, isRegex }, order) => {
      if (!isRegex || !REGEX_OPERATOR.test(pattern)) {
        this.globs.add(pattern, { ...WHOLE_NAME, wildcards: !isRegex }, order);
        return;
      }
      try {
        this.expressions.push({ regex: new Regex(pattern, { extended: true }), order });
      } catch {
        // These files are written for other programs, in Perl's syntax. What is not POSIX excludes nothing.
      }
    });
  }

  /** `path` is the file's name as the walk reached it, from the command's operand on. */
  matches(path: string): boolean {
    const name = trimSlashes(path);
    return (
      this.excludes(name) ||
      (name.startsWith("./") && this.excludes(name.replace(/^(\.\/)+/, ""))) ||
      this.excludes(splitPath(name)[1])
    );
  }

  /** The last rule that matches decides. */
  private excludes(name: string): boolean {
    const lastGlob = this.globs.matching(name).at(-1) ?? -1;
    const later = this.expressions.findLast(({ regex, order }) => order > lastGlob && regex.test(name));
    return this.rules[later?.order ?? lastGlob]?.excludes ?? false;
  }
}
