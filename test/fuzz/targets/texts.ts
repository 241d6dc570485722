// What people type, and the small text formats.
import { aclFromText, aclToText } from "../../../src/format/acl.js";
import { findDumpdirFault, formatDumpdir, parseDumpdir } from "../../../src/format/tar/dumpdir.js";
import { formatSnapshot, parseSnapshot } from "../../../src/format/tar/snapshot.js";
import { parseDate } from "../../../src/select/date/parse-date.js";
import { parseTimeRange } from "../../../src/select/date/time-range.js";
import { Glob } from "../../../src/select/glob.js";
import { IgnoreFile } from "../../../src/select/ignore-file.js";
import { Matcher } from "../../../src/select/matcher.js";
import { parseMode } from "../../../src/select/mode.js";
import { parseOwnerMap } from "../../../src/select/owner-map.js";
import { Regex } from "../../../src/select/regex/regex.js";
import { parsePaxSubstitution, Transform } from "../../../src/select/transform.js";
import { unquoteName } from "../../../src/select/unquote.js";
import { EDGE_NUMBERS, mutate, mutateText, type Random, rearrange } from "../random.js";
import { check, type Target } from "../target.js";

const NOW = 1_700_000_000_123_456_789n;
const CASES = 200_000;

const ITEMS = ["Ya", "Nb c", "Dd", "X.", "Ra", "T", "R", "Tb"].map((item) => ({ code: item[0], name: item.slice(1) }));
const DIRECTORY = { path: "d", isOnNfs: true, mtime: NOW, device: 2049n, inode: 77n, items: ITEMS.slice(0, 3) };
const SNAPSHOTS = [
  formatSnapshot({ time: NOW, directories: [DIRECTORY, { ...DIRECTORY, items: [] }] }),
  Buffer.from("GNU tar-1.15-1\n100 5\n+3 4 7 9 a\\040b\n0 0 7 8 c\n"),
  Buffer.from("100\n+7 9 a b\n7 8 c\\n\n"),
];

const ACLS = ["user::rw-\nuser:ann:r-x:7\ngroup:20:r--\nmask::rwx\nother::---\n", "u::r,u:bob:w:1000 #note,mask:rwx"];

const DATES = [
  ...["2012-03-04 05:06:07.5 +0230", "2012-03-04T05:06:07Z", "@1234.5", "17 June 1992 3pm", "JUN-17-1992", "3/4/12"],
  ...["20120304 1200 UTC+2", "3 days ago", "2 friday", "1 year 2 months 3.5 seconds hence", "12:00 +1 week"],
];
const DATE_WORDS = 'next last monday sept T dst CET EDT a.m. ago day year , : / - + ( ) @ 0 29 1969 TZ="EST5EDT"';
const ZONES = [undefined, "UTC", "EST5", "CET-1CEST,M3.5.0,M10.5.0/3", "AAA3BBB,J60/-1,300/167", "<+03>-3"];

const NAME_PARTS = ["a", "a", "aaaaaaaa", "b", "A", "/", ".", "-", "é", "İ", "😀", "\udcff", "]", "\\"];
const BRACKET_PARTS = ["[", "[^", "[!", "]", "[a-c]", "[[:alpha:]]", "[:", ":]", "[.a.]", "[=a=]"];
const GLOB_PARTS = [...NAME_PARTS, ...BRACKET_PARTS, "*", "*", "*", "*a", "?", "?"];

/** An expression in the extended syntax that is mostly well formed, and full of nested repeats. */
function expression(random: Random, depth = 2): string {
  const atom = () => {
    if (depth > 0 && random.oneIn(3)) return `(${expression(random, depth - 1)})`;
    if (random.oneIn(12)) return random.pick([...NAME_PARTS, ...BRACKET_PARTS, "(", ")", "{", "\\1", "\\2"]);
    return random.pick(["a", "a", "b", ".", "[ab]", "\\w", "[^/]"]);
  };
  const piece = () =>
    random.oneIn(10)
      ? random.pick(["^", "$", "\\b", "\\<", "|", "|"])
      : atom() + random.pick(["", "", "", "*", "*", "+", "?", "{2}", "{0,3}", "{1,}"]);
  return random.several(0, 3, piece).join("");
}

const inBasicSyntax = (pattern: string) => pattern.replace(/[(){}|+?]/g, "\\$&");
const changed = (random: Random, text: string) => mutateText(random, Buffer.from(text)).toString();

export const TEXTS: Record<string, Target> = {
  snapshot: {
    shallow: /file format|format version/,
    reaches: [/^read/, /Unexpected EOF/, /its ino is not/, /terminator/],
    prepare: () => (random) => {
      const snapshot = parseSnapshot(mutateText(random, random.pick(SNAPSHOTS)), unquoteName);
      if (!snapshot) return "empty";
      const again = parseSnapshot(formatSnapshot(snapshot), unquoteName);
      check(again.time === snapshot.time && again.directories.length === snapshot.directories.length, "it is kept");
      return "read";
    },
  },
  dumpdir: {
    shallow: /^no end/,
    reaches: [/^sound/, /expected 'T'/, /duplicated/, /empty name/],
    prepare: () => (random) => {
      const bytes = formatDumpdir(rearrange(random, ITEMS));
      const items = parseDumpdir(random.oneIn(4) ? bytes : mutate(random, bytes, 2));
      if (!items) return "no end";
      check(parseDumpdir(formatDumpdir(items)).length === items.length, "a list can be written back");
      return findDumpdirFault(items)?.replace(/found .*/s, "found") ?? "sound";
    },
  },
  acl: {
    reaches: [/^read/, /^refused/],
    prepare: () => (random) => {
      const text = changed(random, random.pick(ACLS));
      const bytes = aclFromText(text, (_, name) => (name === "ann" ? 7 : undefined));
      if (!bytes) return "refused";
      const plain = aclToText(bytes, () => undefined);
      check(
        Buffer.compare(
          aclFromText(plain, () => undefined),
          bytes,
        ) === 0,
        "an ACL can be written back",
      );
      for (const [, id] of plain.matchAll(/:(\d+):/g)) check(id === "7" || text.includes(id), "no id is made up");
      aclToText(mutate(random, bytes), () => "ann", true);
      return "read";
    },
  },
  dates: {
    cases: CASES,
    reaches: [/^a date/, /^no date/],
    prepare: () => (random) => {
      const word = () => random.pick(random.oneIn(4) ? EDGE_NUMBERS : DATE_WORDS.split(" "));
      const date = random.oneIn(2) ? changed(random, random.pick(DATES)) : random.pick(DATES);
      const text = [...random.several(0, 1, word), date, ...random.several(0, 2, word)].join(" ");
      const zone = random.oneIn(50)
        ? changed(random, random.pick(["Europe/Paris", ...ZONES.slice(1)]))
        : random.pick(ZONES);
      return parseDate(text, NOW, random.oneIn(100) ? "Europe/Paris" : zone) === undefined ? "no date" : "a date";
    },
  },
  "time-ranges": {
    cases: CASES,
    reaches: [/^read/, /^refused/],
    prepare: () => (random) => {
      const text = changed(random, random.pick(["201203040506.07,201303040506/cm", "0506", ",12312359/c"]));
      try {
        parseTimeRange(text, NOW, random.pick(ZONES)).includes(NOW, NOW);
        return "read";
      } catch (error) {
        if (error.code !== "BALE_INVALID_ARGUMENT") throw error;
        return "refused";
      }
    },
  },
  globs: {
    cases: CASES,
    reaches: [/^match/, /^no match/],
    prepare: () => (random) => {
      const [anchored, ignoreCase, wildcardsMatchSlash, leadingDirectory] = random.several(4, 4, () => random.oneIn(2));
      const options = { anchored, ignoreCase, wildcardsMatchSlash, leadingDirectory, wildcards: true, verbatim: true };
      const [pattern, name] = [random.words(GLOB_PARTS, random.pick([3, 30])), `${random.words(NAME_PARTS, 12)}a`];
      const matcher = new Matcher();
      matcher.add(pattern, options, pattern);
      matcher.matching(name);
      new IgnoreFile(random.pick([".gitignore", ".bzrignore", ".hgignore", ".cvsignore"]), pattern).matches(name);
      return new Glob(pattern, options).test(name) ? "match" : "no match";
    },
  },
  "regular-expressions": {
    cases: CASES,
    shallow: /INVALID_ARGUMENT/,
    reaches: [/^match/, /^no match/, /Unmatched/],
    prepare: () => (random) => {
      const [pattern, extended] = [expression(random), random.oneIn(2)];
      const regex = new Regex(extended ? pattern : inBasicSyntax(pattern), { extended, ignoreCase: random.oneIn(4) });
      const name = random.words(NAME_PARTS, 10);
      const matches = regex.findAll(name, { restart: random.oneIn(2) });
      for (const [i, { start, end }] of matches.entries()) {
        check((matches[i - 1]?.end ?? 0) <= start && start <= end && end <= name.length, "matches lie in a row");
      }
      return matches.length > 0 ? "match" : "no match";
    },
  },
  transforms: {
    cases: CASES,
    shallow: /^refused/,
    reaches: [/^renamed/, /^kept/, /^refused/],
    prepare: () => (random) => {
      const replacement = random.words(["x", "x", "&", "&", "\\1", "\\U", "\\l", "\\E", "\\n", "\\,", "😀"], 3);
      const fields = `,${inBasicSyntax(expression(random, 1)).replaceAll(",", "")},${replacement},`;
      const script = fields + random.words(["g", "g", "g", "i", "2", "S", ";flags=r", ";s/a/&&/g"], 1);
      const [text, name] = [random.oneIn(8) ? changed(random, script) : script, random.words(NAME_PARTS, 8)];
      try {
        if (random.oneIn(4)) return parsePaxSubstitution(text).apply(name) === undefined ? "kept" : "renamed";
        const transform = new Transform();
        transform.add(`s${text}`);
        return transform.apply(name, "member") === name ? "kept" : "renamed";
      } catch (error) {
        if (error.code !== "BALE_INVALID_ARGUMENT") throw error;
        return "refused";
      }
    },
  },
  "modes-and-owners": {
    cases: CASES,
    reaches: [/^a mode/, /^no mode/, /with problems/],
    prepare: () => (random) => {
      const mode = parseMode(changed(random, random.pick(["u=rwX,g=u,o-rwx", "0644", "+t,=755"])), 0o22)?.(
        0o4755,
        true,
      );
      check(mode === undefined || (mode >= 0 && mode <= 0o7777), "a mode has twelve bits");
      const source = { fileName: "map", kind: "UID", idOf: (name) => (name === "ann" ? 7 : undefined) };
      const { owners, problems } = parseOwnerMap(changed(random, '+10 ann\nann "b c":20 # note\n+5 +6\n'), source);
      check(
        [...owners.values()].every(({ id }) => id === id >>> 0),
        "an id has 32 bits",
      );
      return `${mode === undefined ? "no" : "a"} mode, and a map ${problems.length > 0 ? "with" : "without"} problems`;
    },
  },
};
