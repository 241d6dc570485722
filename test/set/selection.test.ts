import { chmodSync, linkSync, mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { list, pack, restore } from "../../src/index.js";
import { encodeFilter, hashName, mayHave } from "../../src/set/layout/name-filter.js";
import { baleOk } from "../support/bale.js";
import { noise } from "../support/data.js";
import { need, sh } from "../support/programs.js";
import { scratch } from "../support/scratch.js";
import { putFiles } from "../support/trees.js";

test.each([
  ["", 0x811c9dc5],
  ["a", 0xe40c292c],
  ["foobar", 0xbf9cf968],
])("the hash of %j is FNV-1a's", (name, hash) => {
  expect(hashName(name)).toBe(hash);
});

test("a filter has each path, and each folder above one", () => {
  const name = fc.string({ unit: fc.constantFrom("a", "b", "é", "日", "😀", "\udcff"), minLength: 1, maxLength: 3 });
  const path = fc.array(name, { minLength: 1, maxLength: 12 }).map((names) => names.join("/"));
  const property = fc.property(fc.array(path, { minLength: 1 }), (paths) => {
    const filter = encodeFilter(paths);
    const folders = paths.flatMap((each) => [...each.matchAll(/\//g)].map(({ index }) => each.slice(0, index + 1)));
    expect([...paths, ...folders].filter((key) => !mayHave(filter, hashName(key)))).toEqual([]);
  });
  fc.assert(property, { seed: 1 });
});

test("a filter rules out nearly all other names", () => {
  const names = Array.from({ length: 23_000 }, (_, i) => `photos/${i}.jpg`);
  const filter = encodeFilter(names.slice(0, 3000));
  expect(names.slice(3000).filter((name) => mayHave(filter, hashName(name))).length).toBeLessThan(200);
});

/** A tree whose links lie in other listings, and other volumes, than their files. */
function putTree(root) {
  const files = { "a/first": noise(3000, "first"), "a-b/[x]": "brackets", "b/cut": noise(150_000), "é/日本": "far" };
  for (let i = 0; i < 150; i++) files[`a/many/${i}`] = `${i}`.repeat(400);
  putFiles(root, files);
  mkdirSync(join(root, "c"), 0o750);
  chmodSync(join(root, "a/many"), 0o700);
  linkSync(join(root, "a/first"), join(root, "a/near"));
  linkSync(join(root, "a/first"), join(root, "c/far"));
  linkSync(join(root, "b/cut"), join(root, "c/cut"));
}

const TOPS = ["a", "a-b", "b", "c", "é"];
const MAKERS = {
  "a pack": (source, to) => pack(TOPS, { directory: source, to, maxSize: "64K" }),
  async "an increment"(source, to) {
    await pack(TOPS, { directory: source, to: `${to}-base`, maxSize: "64K" });
    rmSync(join(source, "a/many/7"));
    renameSync(join(source, "b"), join(source, "c/moved"));
    mkdirSync(join(source, "b"));
    chmodSync(join(source, "a"), 0o751);
    writeFileSync(join(source, "a/many/70"), "changed");
    await pack(TOPS, { directory: source, to, since: `${to}-base`, maxSize: "64K" });
  },
  "an archive in reverse order, split from a pipe"(source, to) {
    sh("find * | sort -r | tar cf ../all.tar --no-recursion -T -", source);
    baleOk(source, `split - --to ${to} --max-size 64K`, { input: readFileSync(join(source, "../all.tar")) });
  },
};

test.for(Object.keys(MAKERS))("patterns find in %s just what a whole listing has", async (kind, context) => {
  need(context, "tar");
  const root = scratch();
  const [source, set] = [join(root, "in"), join(root, "set")];
  putTree(source);
  await MAKERS[kind](source, set);
  const all = await list(set);
  const below = (path) => all.filter((file) => `${file.path}/`.startsWith(`${path}/`));
  for (const { path, type } of all.filter((file) => !/many\/(?!70)/.test(file.path))) {
    expect(await list(set, { patterns: [path] })).toEqual(below(path));
    if (type === "directory") continue;
    const directory = scratch();
    await restore(set, { directory, patterns: [path] });
    // As with tar, a folder that comes after its content is not known in time.
    const folderMode = (top) => statSync(dirname(join(top, path))).mode;
    if (!kind.includes("reverse") && path.includes("/")) expect(folderMode(directory)).toBe(folderMode(source));
    expect(readFileSync(join(directory, path)).equals(readFileSync(join(source, path))), path).toBe(true);
  }
  expect(await list(set, { patterns: ["a/m*/1?"] })).toEqual(all.filter(({ path }) => /many\/1.$/.test(path)));
  expect(await list(set, { patterns: ["*/near"] })).toEqual(below("a/near"));
});
