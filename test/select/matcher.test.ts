import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Glob, hasWildcards } from "../../src/select/glob.js";
import { EXCLUDE_DEFAULTS, Matcher, MEMBER_DEFAULTS } from "../../src/select/matcher.js";
import { need, run, sh } from "../support/programs.js";
import { scratch } from "../support/scratch.js";

const WHOLE = { ...MEMBER_DEFAULTS, wildcards: true, leadingDirectory: false };

function matcherOf(pattern, options) {
  const matcher = new Matcher();
  matcher.add(pattern, options, pattern);
  return matcher;
}

describe("globs", () => {
  test.for([
    ["a*c", ["ac", "abc", "a/c", "acc"], ["acb", "bac"]],
    ["?", ["a", "é", "😀", "\udcff"], ["", "ab"]],
    ["[a-cx]", ["b", "x"], ["d", "B", "-"]],
    ["[!a-c]", ["d", "😀"], ["b"]],
    ["[^a]", ["b"], ["a"]],
    ["[]-]", ["]", "-"], ["a"]],
    ["[a\\]]", ["a", "]"], ["\\"]],
    ["[[:alpha:][:digit:]]", ["é", "7"], ["_", "\udce9"]],
    ["[[=a=][.-.]]", ["a", "-"], ["="]],
    ["[[:bogus:]]", [], ["b", "b]", "[[:bogus:]]"]],
    ["[z-a]", [], ["m", "z"]],
    ["[a", ["[a"], ["a"]],
    ["a\\*", ["a*"], ["ab"]],
    ["*\udc80", ["a\udc80"], ["\u{10080}"]],
  ])("%s", ([pattern, accepted, refused]) => {
    const matcher = matcherOf(pattern, WHOLE);
    expect([...accepted, ...refused].filter((name) => matcher.matches(name))).toEqual(accepted);
  });

  test("ignoring case covers text and ranges, but not classes", () => {
    const matches = (pattern, name) => matcherOf(pattern, { ...WHOLE, ignoreCase: true }).matches(name);
    expect([matches("é*", "Éa"), matches("[A-C]", "b"), matches("[[:lower:]]", "B")]).toEqual([true, true, false]);
  });

  test("many stars do not multiply the time", () => {
    const matcher = matcherOf(`${"*a".repeat(200)}*[b]`, EXCLUDE_DEFAULTS);
    expect(matcher.matches("a/".repeat(50_000))).toBe(false);
  });

  test("escaped wildcards are none", () => {
    expect(["a*", "a\\*", "a\\\\?", "[a]", "a"].map(hasWildcards)).toEqual([true, false, true, true, false]);
  });
});

describe("Matcher", () => {
  test("is empty at first", () => {
    const matcher = new Matcher();
    expect([matcher.size, matcher.matches("a"), matcher.matching("a")]).toEqual([0, false, []]);
  });

  test("gives each matching value once, in the order added", () => {
    const matcher = new Matcher<number>();
    ["*", "A", "b", "a", "a/a", "a"].forEach((pattern, i) =>
      matcher.add(pattern, { ...EXCLUDE_DEFAULTS, ignoreCase: i === 1 }, i),
    );
    expect(matcher.matching("a/a/")).toEqual([0, 1, 3, 4, 5]);
  });

  test("copes with very many patterns", () => {
    const matcher = new Matcher<number>();
    for (let i = 0; i < 30_000; i++) {
      matcher.add([`src/file-${i}-`, `src/*/file-${i}-*`, `*-${i}-*`][i % 3], EXCLUDE_DEFAULTS, i);
    }
    const wrong = Array.from({ length: 30_000 }, (_, i) => i).filter(
      (i) => String(matcher.matching(`src/x/src/file-${i}-/y`)) !== String(i),
    );
    expect(wrong).toEqual([]);
  });

  const text = (...units) => fc.string({ unit: fc.constantFrom(...units), minLength: 1, maxLength: 5 });
  const patterns = text("a", "b", "A", "ab", "/", "*", "*", "?", "[ab]", "[!a]", "\\a", ".");
  const options = fc.record({
    wildcards: fc.boolean(),
    anchored: fc.boolean(),
    ignoreCase: fc.boolean(),
    wildcardsMatchSlash: fc.boolean(),
    leadingDirectory: fc.boolean(),
  });

  test("its indexes find what trying each glob finds", () => {
    const rules = fc.array(fc.tuple(patterns, options), { minLength: 150, maxLength: 200 });
    const names = fc.array(text("a", "b", "A", "a/b", "."), { minLength: 20, maxLength: 20 });
    const property = fc.property(rules, names, (rules, names) => {
      const matcher = new Matcher<Glob>();
      const globs = rules.map(([pattern, flags]) => new Glob(pattern, flags));
      rules.forEach(([pattern, flags], i) =>
        matcher.add(pattern, { ...flags, wildcards: true, verbatim: true }, globs[i]),
      );
      for (const name of names) expect(matcher.matching(name)).toEqual(globs.filter((glob) => glob.test(name)));
    });
    fc.assert(property, { seed: 1, numRuns: 20 });
  });

  test("selects and excludes as GNU tar does", (context) => {
    need(context, "tar");
    const cwd = scratch();
    sh("mkdir -p {a,b,A,ab}/{a,b,.a}; touch {a,b,A}/{a,b}/{a,ba} 'a/*' a.b; tar -cf t a b A ab a.b", cwd);
    const list = (...args) =>
      run("tar", ["-tf", "t", "--no-unquote", ...args], { cwd })
        .stdout.split("\n")
        .slice(0, -1);
    const names = list();
    const property = fc.property(patterns, options, (pattern, flags) => {
      const words = ["wildcards", "anchored", "ignore-case", "wildcards-match-slash", "recursion"];
      const values = [
        flags.wildcards,
        flags.anchored,
        flags.ignoreCase,
        flags.wildcardsMatchSlash,
        flags.leadingDirectory,
      ];
      const args = words.map((word, i) => `--${values[i] ? "" : "no-"}${word}`);
      const members = matcherOf(pattern, { ...MEMBER_DEFAULTS, ...flags });
      expect(names.filter((name) => members.matches(name))).toEqual(list(...args, pattern));
      const excluded = matcherOf(pattern, { ...EXCLUDE_DEFAULTS, ...flags });
      expect(names.filter((name) => !excluded.matches(name))).toEqual(list(...args, `--exclude=${pattern}`));
    });
    fc.assert(property, { seed: 2, numRuns: 200 });
  });

  test("the empty member name matches everything, the empty exclusion nothing", () => {
    expect([MEMBER_DEFAULTS, EXCLUDE_DEFAULTS].map((flags) => matcherOf("", flags).matches("a/b"))).toEqual([
      true,
      false,
    ]);
  });
});
