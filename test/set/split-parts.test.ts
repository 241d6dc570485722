import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { list, restore } from "../../src/index.js";
import { baleOk } from "../support/bale.js";
import { noise } from "../support/data.js";
import { need, sh } from "../support/programs.js";
import { scratch } from "../support/scratch.js";
import { snapshot } from "../support/tree.js";

/** Six files whose members each take 10 KiB, so that cuts of that size fall on headers. */
function setUp(context, script) {
  need(context, "tar", "split", "gzip");
  const folder = scratch();
  mkdirSync(join(folder, "in"));
  for (let i = 0; i < 6; i++) writeFileSync(join(folder, `in/f${i}`), noise(10240 - 512, i));
  sh(`archive() { (cd in; tar c "$@" f?); }; ${script}`, folder);
  return folder;
}

const namesIn = async (path) => (await list(path)).map((file) => file.path);
const treeOf = (folder) => snapshot(folder, { times: "seconds" });

test.for([
  ["archive -z | split -b 9000 -d - x.tgz-part", "x.tgz-part00"],
  ["archive -z | split -b 80 - x_", "x_aa"],
  ["archive -z | split -b 600 -d - x.tar.gz.", "x.tar.gz.00"],
  ["archive | split -b 7777 -a 3 --numeric-suffixes=1 - x.", "x.001"],
  ["archive | split -b 10240 -d - x.", "x.00"],
  ["archive | split -b 40960 -d - x.", "x.00"],
  ["archive -z > all; split -n 7 all", "xaa"],
])("restores from the first part: %s", async ([script, first], context) => {
  const folder = setUp(context, script);
  expect(await namesIn(join(folder, first))).toHaveLength(6);
  await restore(join(folder, first), { directory: join(folder, "out") });
  expect(treeOf(join(folder, "out"))).toEqual(treeOf(join(folder, "in")));
});

test.for(["-z", ""])("names a gap, and restores what comes before it: tar %s", async (flag, context) => {
  const folder = setUp(context, `archive ${flag} | split -b 10240 -d - x.; rm x.03`);
  await expect(restore(join(folder, "x.00"), { directory: join(folder, "out") })).rejects.toMatchObject({
    code: "BALE_MISSING_VOLUME",
    path: join(folder, "x.03"),
  });
  expect(readFileSync(join(folder, "out/f1"))).toEqual(readFileSync(join(folder, "in/f1")));
});

test.for([
  ["archive -z | split -b 20000 -d - x.; rm x.02", "x.00", /x\.02, may be missing/],
  ["archive -z | split -b 9000 -d - x.; truncate -s 100 x.02", "x.00", /x\.02 is shorter/],
  ["archive -z | split -b 9000 -d - x.", "x.02", /Give the first part, .*x\.00/],
  ["archive | split -b 10240 - x_", "x_af", /Give the first part, .*x_aa/],
  ["archive -z | split -b 9000 -d - x.; rm x.00", "x.01", /give the first/],
])("says what is wrong after %s, given %s", async ([script, given, advice], context) => {
  const folder = setUp(context, script);
  await expect(list(join(folder, given))).rejects.toMatchObject({ nextStep: expect.stringMatching(advice) });
});

test.for([
  ["", "", "x.00N"],
  ["-z", "-z", "x.00N"],
  ["-z", "", "x.00N"],
  ["-z", "-z", "2020-0N.tar.gz"],
])("reads whole archives that are merely numbered: tar %s, tar %s, %s", async ([one, two, name], context) => {
  const nameOf = (number) => name.replace("N", number);
  const script = `tar c ${one} -C in f1 > ${nameOf(1)}; tar c ${two} -C in f2 > ${nameOf(2)}; echo junk > ${nameOf(4)}`;
  const folder = setUp(context, script);
  expect(await namesIn(join(folder, nameOf(1)))).toEqual(["f1"]);
  expect(await namesIn(join(folder, nameOf(2)))).toEqual(["f2"]);
});

test("a header that was wiped is not taken for the end", async (context) => {
  const folder = setUp(context, "archive > x.tar; dd if=/dev/zero of=x.tar bs=512 seek=20 count=1 conv=notrunc");
  await expect(list(join(folder, "x.tar"))).rejects.toMatchObject({ code: "BALE_BAD_HEADER" });
});

test("list and restore read standard input", (context) => {
  const folder = setUp(context, "archive -z > x.tgz");
  const input = readFileSync(join(folder, "x.tgz"));
  expect(baleOk(folder, "list - f3", { input })).toBe("f3\n");
  baleOk(folder, "restore - -C out", { input });
  expect(treeOf(join(folder, "out"))).toEqual(treeOf(join(folder, "in")));
});
