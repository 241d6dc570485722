import { mkdirSync, readdirSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { expect, test } from "vitest";
import { need } from "../../support/programs.js";
import { scratch } from "../../support/scratch.js";
import { snapshot } from "../../support/tree.js";
import { baleTar, dice, gnuTar, seeds, withBale } from "./peer.js";

/** Changes the tree at random. With only three names, renames soon form chains, swaps and nests. */
function shake(top, { below, pick }, times) {
  for (let i = 0; i < times; i++) {
    const all = readdirSync(top, { recursive: true })
      .sort()
      .map((path) => join(top, path));
    const folders = all.filter((path) => statSync(path).isDirectory());
    const target = join(pick([top, top, ...folders]), pick(["a", "b", "c"]));
    const [one, other] = [pick(folders), pick(folders)];
    const areApart = one && !`${one}/`.startsWith(`${other}/`) && !`${other}/`.startsWith(`${one}/`);
    const kind = below(10);
    if (kind === 0 && all.length > 0) rmSync(pick(all), { recursive: true });
    else if (kind <= 2 && areApart)
      for (const [from, to] of [
        [one, `${top}/x`],
        [other, one],
        [`${top}/x`, other],
      ])
        renameSync(from, to);
    else if (all.includes(target)) continue;
    else if (kind <= 5 && one && !target.startsWith(`${one}/`)) renameSync(one, target);
    else if (kind === 9) writeFileSync(target, `${i}`);
    else {
      mkdirSync(target);
      writeFileSync(join(target, `file${below(1000)}`), `${i}`);
    }
  }
}

test.for(seeds(8))("a chain of dumps with renames restores with either program, seed %i", async (seed, context) => {
  need(context, "tar");
  const cwd = scratch();
  const roll = dice(seed);
  const format = roll.pick(["gnu", "pax"]);
  for (const name of ["top", "by-bale", "by-gnu"]) mkdirSync(join(cwd, name));
  for (let level = 0; level < 3; level++) {
    shake(join(cwd, "top"), roll, level === 0 ? 25 : 10);
    await setTimeout(20);
    expect(baleTar(["-c", "-H", format, "-g", "snapshot", "-f", "dump", "top"], { cwd })).toMatchObject({
      status: 0,
      stderr: "",
    });
    for (const [folder, reader] of [
      ["by-bale", baleTar],
      ["by-gnu", gnuTar],
    ]) {
      // Not with -C: GNU tar would make the spare directory of a swap where it started.
      expect(reader(["-xG", "-f", "../dump"], { cwd: join(cwd, folder) })).toMatchObject({ status: 0, stderr: "" });
      expect(snapshot(join(cwd, folder, "top"), { times: "none" })).toEqual(
        snapshot(join(cwd, "top"), { times: "none" }),
      );
    }
  }
});

test.for([
  ["gnu", "bale"],
  ["bale", "gnu"],
])("a snapshot that %s wrote is continued by %s", ([first, second], context) => {
  need(context, "tar");
  const printed = withBale(`
    make top/same top/edited top/old/inner; sleep 0.05
    ${first} -g snapshot -cf 0.tar top; sleep 0.05
    echo more >>top/edited; mv top/old top/new
    ${second} -g snapshot -cf 1.tar top
    gnu -tf 1.tar`);
  expect(printed).toBe("top/\ntop/new/\ntop/edited\n");
});

test("a dump that fails leaves the snapshot as it was", () => {
  const printed = withBale(`
    make top/a; bale -g snapshot -cf 0.tar top; cp snapshot before
    bale -g snapshot -cf /dev/full top 2>/dev/null || cmp snapshot before && ls`);
  expect(printed).toBe("0.tar\nbefore\nsnapshot\ntop\n");
});

test("a file that one dump left out is in the next that can have it", () => {
  const printed = withBale(`
    make top/a top/b; sleep 0.05
    bale -g snapshot -cf 0.tar --exclude=b top
    bale -g snapshot -cf - top | bale -t`);
  expect(printed).toBe("top/\ntop/b\n");
});
