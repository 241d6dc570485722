import fc from "fast-check";
import { expect, test } from "vitest";
import { ArchiveError } from "../../src/format/error.js";
import { Regex } from "../../src/select/regex/regex.js";

const groups = (pattern, text, options) => new Regex(pattern, options).findAll(text)[0]?.groups;
const extended = { extended: true };

test.for([
  ["a|ab|abc", "xabcd", ["abc"]],
  ["(a|ab)(c|bcd)", "abcd", ["abcd", "a", "bcd"]],
  ["(a*)+b", "aab", ["aab", "aa"]],
  ["(x)?(.)\\2", "a😀😀", ["😀😀", "", "😀"]],
  ["(x)?\\1a", "a", undefined],
  ["a{2,3}", "aaaa", ["aaa"]],
  ["\\<é\\w*\\>", "aé été", ["été"]],
  ["[\\]]", "a\\]", ["\\]"]],
  ["a)", "a)", ["a)"]],
  ["^.$", "\udcff", ["\udcff"]],
])("extended %s on %s", ([pattern, text, found]) => expect(groups(pattern, text, extended)).toEqual(found));

test.for([
  ["*a+(b)|{1}", "*a+(b)|{1}", ["*a+(b)|{1}"]],
  ["a^b$c", "a^b$c", ["a^b$c"]],
  ["\\(^*a$\\)\\|b", "*a", ["*a", "*a"]],
  ["a\\+b\\?c\\{,1\\}", "aacc", ["aac"]],
])("basic %s on %s", ([pattern, text, found]) => expect(groups(pattern, text)).toEqual(found));

test.for([
  ["(", "Unmatched ( or \\("],
  ["[a", "Unmatched [, [^"],
  ["[[:foo]", "Unmatched [, [^"],
  ["[b-a]", "Invalid range end"],
  ["[a-c-e]", "Invalid range end"],
  ["[[:foo:]]", "Invalid character class name"],
  ["[[.ab.]]", "Invalid collation character"],
  ["a{1", "Unmatched \\{"],
  ["a{2,1}", "Invalid content of \\{\\}"],
  ["a{}", "Invalid content of \\{\\}"],
  ["a|*", "Invalid preceding regular expression"],
  ["(a)|\\1", "Invalid back reference"],
  ["a\\", "Trailing backslash"],
  ["a{99999}", "too big"],
  ["((a{999}){999}){999}", "too big"],
])("refuses %s", ([pattern, reason]) => expect(() => new Regex(pattern, extended)).toThrow(reason));

test("deep nesting and long chains of repeats are refused", () => {
  expect(() => new Regex("(".repeat(100_000), extended)).toThrow("too big");
  expect(() => new Regex(`a${"*".repeat(100_000)}`, extended)).toThrow("too big");
});

test("patterns that make backtracking explode are quick", () => {
  for (const pattern of ["(a*)*b", "(a|aa)+b", "(.*){20}b"]) {
    expect(new Regex(pattern, extended).test("a".repeat(20_000))).toBe(false);
  }
  expect(new Regex("a|a*b", extended).findAll("a".repeat(50_000))).toHaveLength(50_000);
});

test("back-references that would take too long end in an error", () => {
  const regex = new Regex("(a*)*(a*)*(a*)*(a*)*\\1\\2\\3\\4b", extended);
  expect(() => regex.test("a".repeat(200))).toThrow(expect.objectContaining({ code: "BALE_LIMIT" }));
});

test("any pattern gives a result or an ArchiveError", () => {
  const pattern = fc.string({ unit: fc.constantFrom(..."ab1,()[]{}*+?|\\^$.:-<😀"), maxLength: 12 });
  const property = fc.property(pattern, fc.boolean(), (text, extended) => {
    try {
      return new Regex(text, { extended }).findAll("ab😀a1").every(({ start, end }) => start <= end && end <= 6);
    } catch (error) {
      return error instanceof ArchiveError;
    }
  });
  fc.assert(property, { seed: 5, numRuns: 3000 });
});
