// The options that choose names. Each holds from its place on the command line, or in a list of names.
import { CACHE_TAG, type Tag } from "../../../disk/exclusions.js";
import { describeError } from "../../../os/errors.js";
import { BACKUP_PATTERNS, parseExcludeList, VCS_IGNORE_FILES, VCS_PATTERNS } from "../../../select/ignore-file.js";
import { EXCLUDE_DEFAULTS } from "../../../select/matcher.js";
import { changeFolder } from "../folders.js";
import { patternListFault } from "../list-faults.js";
import type { NameContext } from "../operands.js";
import { naming, positional, type TarOptionGroup } from "./spec.js";
import { fail, readText } from "./values.js";

type Place = (context: NameContext, value: string) => void;

function exclude(context: NameContext, pattern: string): void {
  context.exclusions.patterns.add(pattern, context.matchOptions(EXCLUDE_DEFAULTS), undefined);
}

function excludeFrom(context: NameContext, file: string): void {
  let text: string;
  try {
    text = readText(file);
  } catch (cause) {
    return fail(`${file}: ${describeError(cause)}`);
  }
  const fault = patternListFault(text);
  if (fault !== undefined) context.output.say(context.output.about(file, `Warning: ${fault}`));
  for (const pattern of parseExcludeList(text)) exclude(context, pattern);
}

function excludeAll(patterns: readonly string[]): Place {
  return ({ exclusions }) => patterns.forEach((each) => exclusions.patterns.add(each, EXCLUDE_DEFAULTS, undefined));
}

function tag(excludes: Tag["excludes"], fixed?: typeof CACHE_TAG): Place {
  return ({ exclusions }, name) => exclusions.tags.push({ name, excludes, ...fixed });
}

function ignore(recursive: boolean): Place {
  return ({ exclusions }, name) => exclusions.ignoreFiles.push({ name, recursive });
}

export const NAME_OPTIONS: readonly TarOptionGroup[] = [
  {
    title: "Naming files (each of these holds for the names after it)",
    options: [
      naming("--add-file=FILE", "take FILE as a name, even if it starts with a dash", "one"),
      positional("-C --directory=DIR", "take names as starting from DIR", (context, folder) => {
        if (folder === "") fail(": Cannot open: No such file or directory");
        context.folder = changeFolder(context.folder, folder);
      }),
      naming("-T --files-from=FILE", "take names from FILE, one a line; - is standard input", "list"),
      positional("--null", "names in lists end in NUL, and are taken verbatim", { endsInNul: true, verbatim: true }),
      positional("--no-null", "names in lists end in a newline", { endsInNul: false, verbatim: false }),
      positional("--verbatim-files-from", "lists hold neither options nor escapes", { verbatim: true }),
      positional("--no-verbatim-files-from", "a line that starts with a dash is an option (default)", {
        verbatim: false,
      }),
      positional("--unquote", "undo backslash escapes in names (default)", { unquotes: true }),
      positional("--no-unquote", "leave backslashes in names alone", { unquotes: false }),
      positional("--recursion", "a directory stands for all that is in it too (default)", { recurses: true }),
      positional("--no-recursion", "a directory stands for itself alone", { recurses: false }),
    ],
  },
  {
    title: "Leaving files out",
    options: [
      positional("--exclude=PATTERN", "leave out what matches PATTERN", exclude),
      positional("-X --exclude-from=FILE", "leave out what matches a line of FILE", excludeFrom),
      positional("--exclude-backups", "leave out editors' backups and locks", excludeAll(BACKUP_PATTERNS)),
      positional("--exclude-vcs", "leave out the files of version control systems", excludeAll(VCS_PATTERNS)),
      positional("--exclude-vcs-ignores", "obey .gitignore, .hgignore, .bzrignore and .cvsignore", ({ exclusions }) =>
        exclusions.ignoreFiles.push(...VCS_IGNORE_FILES),
      ),
      positional("--exclude-ignore=FILE", "a directory's FILE lists patterns to leave out of it", ignore(false)),
      positional("--exclude-ignore-recursive=FILE", "the same, for all below it too", ignore(true)),
      positional("--exclude-tag=FILE", "of a directory that has FILE, store only that file", tag("contents")),
      positional("--exclude-tag-under=FILE", "store a directory that has FILE as empty", tag("under")),
      positional("--exclude-tag-all=FILE", "leave out a directory that has FILE", tag("all")),
      positional("--exclude-caches", "--exclude-tag for a valid CACHEDIR.TAG", tag("contents", CACHE_TAG)),
      positional("--exclude-caches-under", "--exclude-tag-under for a valid CACHEDIR.TAG", tag("under", CACHE_TAG)),
      positional("--exclude-caches-all", "--exclude-tag-all for a valid CACHEDIR.TAG", tag("all", CACHE_TAG)),
    ],
  },
  {
    title: "Matching (for exclusions and for the names of members)",
    options: [
      positional("--anchored", "match from the start of a name (default for members)", { anchored: true }),
      positional("--no-anchored", "match after any slash too (default for exclusions)", { anchored: false }),
      positional("--ignore-case", "take capital and small letters as alike", { ignoreCase: true }),
      positional("--no-ignore-case", "tell capital and small letters apart (default)", { ignoreCase: false }),
      positional("--wildcards", "*, ? and [...] are wildcards (default for exclusions)", { wildcards: true }),
      positional("--no-wildcards", "each character stands for itself (default for members)", { wildcards: false }),
      positional("--wildcards-match-slash", "a wildcard can match a slash (default)", { wildcardsMatchSlash: true }),
      positional("--no-wildcards-match-slash", "no wildcard matches a slash", { wildcardsMatchSlash: false }),
    ],
  },
];
