import * as fs from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { list, pack, restore, verify } from "../../src/index.js";
import { bale, baleOk } from "../support/bale.js";
import { flipByte, noise } from "../support/data.js";
import { sh } from "../support/programs.js";
import { removeTree, scratch } from "../support/scratch.js";
import { snapshot } from "../support/tree.js";
import { putFiles, putNoise } from "../support/trees.js";

const PINNED = 1_300_000_000;

/** What can happen to a tree between two runs. Those that do not apply to what is at the paths fail, and are dropped. */
const CHANGES = {
  write(path, _, size, seed) {
    fs.writeFileSync(path, noise(size, seed));
    fs.utimesSync(path, PINNED, PINNED);
  },
  editUnseen(path) {
    flipByte(path, 0);
    fs.utimesSync(path, PINNED, PINNED);
  },
  mkdir: (path) => fs.mkdirSync(path, { recursive: true }),
  remove: (path) => fs.rmSync(path, { recursive: true }),
  rename: (path, other) => fs.renameSync(path, other),
  link: (path, other) => fs.linkSync(path, other),
  symlink: (path) => fs.symlinkSync("nowhere/at-all", path),
  chmod: (path, _, size) => fs.chmodSync(path, 0o700 | (size % 64)),
};

test("random chains of changes restore exactly, at every link", { timeout: 900_000 }, async () => {
  const root = scratch();
  const path = fc.constantFrom("a", "b", "c", "d", "e", "d/a", "d/b", "d/e", "d/e/a", "e/a", "e/b");
  const change = fc.record({
    kind: fc.constantFrom("write", "write", "write", "rename", "rename", "rename", "link", ...Object.keys(CHANGES)),
    from: path,
    to: path,
    size: fc.constantFrom(0, 11, 5000, 5000, 40_000, 150_000),
  });
  const chains = fc.array(fc.array(change, { maxLength: 12, size: "max" }), { minLength: 2, maxLength: 5 });
  let seed = 0;
  const property = fc.asyncProperty(chains, async (chain) => {
    const work = join(root, "work");
    removeTree(work);
    const src = join(work, "in/src");
    putFiles(src, { a: noise(5000), "d/a": noise(150_000), "d/e/a": noise(9000) });
    const states = [];
    for (const [i, changes] of chain.entries()) {
      for (const { kind, from, to, size } of changes) {
        try {
          CHANGES[kind](join(src, from), join(src, to), size, seed++);
        } catch (error) {
          if (!error.syscall) throw error;
        }
      }
      const since = i === 0 ? undefined : join(work, `sets/${i - 1}`);
      await pack(["src"], { directory: join(work, "in"), to: join(work, `sets/${i}`), maxSize: "64K", since });
      states.push(snapshot(join(work, "in")));
    }
    for (const [i, state] of states.entries()) {
      await restore(join(work, `sets/${i}`), { directory: join(work, `out${i}`) });
      expect(snapshot(join(work, `out${i}`))).toEqual(state);
      expect((await list(join(work, `sets/${i}`))).map((file) => file.path)).toEqual(Object.keys(state));
    }
    expect((await verify(join(work, `sets/${chain.length - 1}`), { against: join(work, "in") })).problems).toEqual([]);
  });
  await fc.assert(property, { seed: 6, numRuns: Number(process.env.FUZZ_RUNS ?? 40), endOnFailure: true });
});

test("an increment stores what changed, and only notes what was renamed or deleted", () => {
  const root = scratch();
  putNoise(join(root, "in"), 15, 12_000);
  putFiles(root, { "in/src/big": noise(300_000) });
  baleOk(root, "pack -C in src --to sets/full --max-size 64K");
  sh("mv d0 renamed; mv big large; rm d1/f005; echo more >>d1/f006", join(root, "in/src"));
  const result = JSON.parse(baleOk(root, "pack -C in src --to later/next --since sets/full --max-size 64K --json"));
  expect(result).toMatchObject({ renamed: 6, deleted: 8, bytes: 12_005, volumes: [{ number: 1 }] });
  expect(sh("tar tf later/next.0001.tar.zst", root)).toBe("src/\nsrc/d1/\nsrc/d1/f006\nsrc/renamed/\n");

  sh("mkdir moved; mv sets later moved", root);
  baleOk(root, "restore moved/later/next -C out");
  expect(snapshot(join(root, "out"))).toEqual(snapshot(join(root, "in")));
  baleOk(root, "restore moved/later/next src/large -C one");
  sh("cmp one/src/large in/src/large", root);
});

test("a missing or replaced link is named", () => {
  const root = scratch();
  putNoise(join(root, "in"), 3, 100);
  baleOk(root, "pack -C in src --to sets/full --max-size 64K");
  putFiles(root, { "in/src/new": "new" });
  baleOk(root, "pack -C in src --to sets/next --since sets/full --max-size 64K");
  const ontoItsBase = bale(root, "pack -C in src --to sets/full --since sets/next --max-size 64K --force");
  expect(ontoItsBase).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("would replace one that it builds on"),
  });

  sh("mkdir away; mv sets/full.* away", root);
  baleOk(root, "pack -C in src --to sets/full --max-size 64K");
  for (const call of [
    "restore sets/next -C out",
    "verify sets/next",
    "pack in --to x --since sets/next --max-size 1M",
  ]) {
    expect(bale(root, call)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("builds on the set full, which is missing"),
    });
  }
  expect(fs.readFileSync(join(root, "out/src/new"), "utf8")).toBe("new");
  baleOk(root, "verify sets/next --also away --against in");
});
