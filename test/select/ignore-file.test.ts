import { writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { BACKUP_PATTERNS, IgnoreFile, parseExcludeList, VCS_PATTERNS } from "../../src/select/ignore-file.js";
import { EXCLUDE_DEFAULTS, Matcher } from "../../src/select/matcher.js";
import { need, run, sh } from "../support/programs.js";
import { scratch } from "../support/scratch.js";

const stored = (cwd, ...args) =>
  run("tar", ["-cvf", "/dev/null", ...args, "./d"], { cwd })
    .stdout.split("\n")
    .slice(0, -1);

const GLOBS = "*.o\n|b.o|#x|\\#x|  a.c  \r\n|x y|build/|/a.o|sub/b.o|d/*.o|./d/a.c|*.o\n!a.o|a.o # c".split("|");

test.for([
  ...[".gitignore", ".bzrignore", ".skip"].flatMap((name) => GLOBS.map((text) => [name, text])),
  ...["#x", "a.o a.c\r\nbuild", "x y"].map((text) => [".cvsignore", text]),
  ...["RE:a\\.(o|c)", "RE:^a", "*.o\n!!a.o", "RE:(", "*.o\n!RE:b\\.."].map((text) => [".bzrignore", text]),
  ...["*.o", "\\.o$", "^b\\.", "uil", "build/", "# a.o", "syntax: glob\n*.o\nsyntax:regexp\n\\.c$"].map((text) => [
    ".hgignore",
    text,
  ]),
])("%s with %j leaves out what it does in GNU tar", ([name, text], context) => {
  need(context, "tar");
  const cwd = scratch();
  sh("mkdir -p d/sub d/build; touch d/{a.o,a.c,'#x','x y',sub/b.o,sub/b.c}", cwd);
  writeFileSync(`${cwd}/d/${name}`, text);
  const rules = new IgnoreFile(name, text);
  const option = name === ".skip" ? "--exclude-ignore-recursive=.skip" : "--exclude-vcs-ignores";
  expect(stored(cwd).filter((path) => !rules.matches(path))).toEqual(stored(cwd, option));
});

// GNU tar 1.34 leaves out the whole folder here.
test("a wildcard in .cvsignore is an ordinary glob", () => {
  const rules = new IgnoreFile(".cvsignore", "*.o core");
  expect(["d/a.o", "d/core", "d/a.c"].map((path) => rules.matches(path))).toEqual([true, true, false]);
});

test("the built-in lists are GNU tar's", (context) => {
  need(context, "tar");
  const cwd = scratch();
  sh("mkdir d", cwd);
  const patterns = [...VCS_PATTERNS, ...BACKUP_PATTERNS];
  for (const name of [...patterns, ".github", ".hgsub", "a~", "#b", "a.bak"]) writeFileSync(`${cwd}/d/${name}`, "");
  const matcher = new Matcher();
  for (const pattern of patterns) matcher.add(pattern, EXCLUDE_DEFAULTS, pattern);
  expect(stored(cwd).filter((path) => !matcher.matches(path))).toEqual(
    stored(cwd, "--exclude-vcs", "--exclude-backups"),
  );
});

test("an exclude list loses trailing white space only", () => {
  expect(parseExcludeList("a.o  \r\n\n a.c\n#x")).toEqual(["a.o", " a.c", "#x"]);
});
