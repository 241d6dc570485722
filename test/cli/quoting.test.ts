import { writeFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { createQuoter, QUOTING_STYLES } from "../../src/cli/quoting.js";
import { decodeName, encodeName } from "../../src/format/names.js";
import { need, run } from "../support/programs.js";
import { scratch } from "../support/scratch.js";

const ASCII = Array.from({ length: 127 }, (_, i) => String.fromCharCode(i + 1)).filter((one) => one !== "/");
const BEYOND = ["é", "😀", "‘", "’", "\u0085", "\u00a0", "\u200b", "\u2028", "\u0378", "\ue000", "\udcff", "\udce2"];
const unit = fc.oneof(fc.constantFrom(...ASCII), fc.constantFrom(...BEYOND), fc.constantFrom(..."a' :\n\\"));
const NAMES = [
  ...[...ASCII, ...BEYOND].flatMap((one) => [one, `${one}'`, `a'${one}`]),
  ...fc.sample(fc.string({ unit, minLength: 2, maxLength: 5 }), { seed: 3, numRuns: 300 }),
  // For a name that starts and ends in an escape and holds an apostrophe, GNU tar prints what no shell reads back.
].filter((name) => name !== "." && name !== ".." && !/^[^ -~].*'.*[^ -~]$/s.test(name));

const CASES = QUOTING_STYLES.flatMap((style) => ["C", "C.UTF-8"].map((locale) => [style, locale]));

function writeList(cwd) {
  writeFileSync(`${cwd}/list`, encodeName(NAMES.map((name) => `${name}\0`).join("")));
}

test.for(CASES)("quotes as GNU tar does: %s in %s", ([style, locale], context) => {
  need(context, "tar");
  const cwd = scratch();
  writeList(cwd);
  const tar = (...args) => run("tar", [`--quoting-style=${style}`, ...args], { cwd, env: { LC_ALL: locale } });
  const create = ["--null", "-T", "list"];
  const lines = (text) => text.split("\n");
  const utf8 = locale !== "C";

  const complaints = tar("-cf", "/dev/null", "--ignore-failed-read", ...create).stderr;
  const { beforeColon } = createQuoter({ style, utf8 });
  const expected = NAMES.map((name) => `tar: ${beforeColon(name)}: Warning: Cannot stat: No such file or directory\n`);
  expect(lines(Buffer.from(encodeName(expected.join(""))).toString())).toEqual(lines(complaints));

  for (const name of NAMES) writeFileSync(Buffer.from(encodeName(`${cwd}/${name}`)), "");
  for (const quoteChars of ["", " a'#\n"]) {
    const listing = tar("-cvf", "/dev/null", `--quote-chars=${quoteChars}`, ...create);
    const quoter = createQuoter({ style, utf8, quoteChars });
    expect(lines(NAMES.map((name) => `${quoter.name(name)}\n`).join(""))).toEqual(lines(decodeName(listing.bytes)));
  }
});

test("a name in a sentence takes the locale's marks, whatever the style", () => {
  const quote = (utf8) => createQuoter({ style: "shell", utf8, quoteChars: "t" }).inSentence("it's é");
  expect([quote(true), quote(false)]).toEqual(["‘it's é’", "'it\\'s \\303\\251'"]);
});

test("a shell reads back the names that GNU tar misquotes", (context) => {
  need(context, "bash");
  const quoted = createQuoter({ style: "shell-escape", utf8: true }).name("\n'\t");
  expect(run("bash", ["-c", `printf %s ${quoted}`]).stdout).toBe("\n'\t");
});
