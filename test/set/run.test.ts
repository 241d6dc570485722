import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { generateIdentity, identityToRecipient } from "age-encryption";
import { expect, test } from "vitest";
import { list, pack, restore, verify } from "../../src/index.js";
import { runPlan } from "../../src/set/plan/run.js";
import { bale } from "../support/bale.js";
import { noise } from "../support/data.js";
import { useEnvironment } from "../support/environment.js";
import { killedAt } from "../support/kill.js";
import { scratch } from "../support/scratch.js";
import { snapshot } from "../support/tree.js";

/** A plan whose job "j" packs the folder "in" into "sets". `lines` are the job's, and any further jobs. */
function setUp(lines) {
  const folder = scratch();
  const at = (path) => join(folder, path);
  const start = '[defaults]\nto = "sets"\nmax-size = "64K"\ndirectory = "in"\npaths = "."\n[jobs.j]\n';
  const setPlan = (text) => writeFileSync(at("plan.toml"), start + text);
  const trees = new Map();
  let runs = 0;
  setPlan(lines);
  mkdirSync(at("in"));
  const setsIn = (path) => readdirSync(at(path)).flatMap((name) => /^(.*)\.bale$/.exec(name)?.[1] ?? []);
  return {
    folder,
    at,
    setPlan,
    setsIn,
    /** Changes a file, and runs the plan at noon of a day in 2031, whose January 6 is a Monday. */
    async runOn(month, day, options = {}) {
      writeFileSync(at(`in/f${runs % 3}`), `run ${runs++}`);
      const { jobs } = await runPlan(at("plan.toml"), { now: () => new Date(2031, month - 1, day, 12), ...options });
      if (jobs[0].set) trees.set(basename(jobs[0].set), snapshot(at("in")));
      return jobs[0];
    },
    /** Each set restores to what was there when it was made. */
    async expectRestorable(path = "sets", options = {}) {
      for (const name of setsIn(path)) {
        const directory = scratch();
        await restore(at(`${path}/${name}`), { directory, samePermissions: true, ...options });
        expect(snapshot(directory), name).toEqual(trees.get(name));
      }
    },
  };
}

const quietly = { onProblem: () => undefined };
const MONTHS = ["01", "02", "03", "04", "05", "06", "07", "08", "09", "10", "11", "12"];

test.for([
  ['name = "j-{month}"', MONTHS.map((month) => `j-${month}`)],
  ['name = "j-{month}"\nkeep = 3', ["j-01", "j-02", "j-12"]],
  ["keep = 2", ["j-2032-01-01", "j-2032-02-01"]],
  // Full sets are made in January, May and September, so December needs all since September.
  ['name = "j-{month}"\nkeep = 3\nfull-every = 4', ["j-01", "j-02", "j-09", "j-10", "j-11", "j-12"]],
  // The second January cannot take the name that all of the first year builds on.
  ['name = "j-{month}"\nkeep = 2\nfull-every = "year"', ["j-01~2", "j-02~2"]],
])("a year and two months of monthly runs keep what they should: %j", async ([lines, expected]) => {
  const { at, runOn, setsIn, expectRestorable } = setUp(`${lines}\nmirror = "copy"\nmirror-delete = true`);
  for (let month = 1; month <= 14; month++) await runOn(month, 1);
  expect(setsIn("sets")).toEqual(expected);
  expect(readdirSync(at("sets"))).toHaveLength(3 * expected.length);
  expect(snapshot(at("copy"), { times: "none" })).toEqual(snapshot(at("sets"), { times: "none" }));
  await expectRestorable();
});

test("weekday names with a full set each week always keep the last seven days", async () => {
  const { runOn, setsIn, expectRestorable } = setUp('name = "{weekday}"\nfull-every = "week"');
  const made = [];
  for (let day = 6; day <= 21; day++) {
    const { set, since } = await runOn(1, day);
    expect(since === undefined).toBe(day % 7 === 6);
    made.push(basename(set));
    expect(setsIn("sets")).toEqual(expect.arrayContaining(made.slice(-7)));
    expect(setsIn("sets").length).toBeLessThan(14);
    if (day % 4 === 1) await expectRestorable();
  }
});

test("pruning spares what is not the job's, and what that builds on", async () => {
  const { at, runOn, setsIn } = setUp("keep = 1");
  const byHand = (name, since) => pack(["."], { directory: at("in"), to: at(`sets/${name}`), maxSize: "64K", since });
  await runOn(1, 1);
  await byHand("mine", at("sets/j-2031-01-01"));
  await byHand("j-2030-01-01-saved");
  writeFileSync(at("sets/j-2031-01-02.txt"), "a note");
  await runOn(1, 2);
  expect((await runOn(1, 3)).pruned).toEqual([at("sets/j-2031-01-02")]);
  expect(setsIn("sets")).toEqual(["j-2030-01-01-saved", "j-2031-01-01", "j-2031-01-03", "mine"]);
  expect(existsSync(at("sets/j-2031-01-02.txt"))).toBe(true);
});

test("the new set stays although the clock was set back", async () => {
  const { runOn, setsIn } = setUp("keep = 1");
  await runOn(6, 1);
  await runOn(1, 1);
  expect(setsIn("sets")).toEqual(["j-2031-01-01"]);
});

test("nothing is pruned after a set that lacks a file", async () => {
  const { at, runOn, setsIn } = setUp("keep = 1\nno-split = true");
  await runOn(1, 1);
  writeFileSync(at("in/large"), noise(100_000));
  expect(await runOn(1, 2, quietly)).toMatchObject({ outcome: "incomplete", pruned: [] });
  expect(setsIn("sets")).toHaveLength(2);
  expect(readFileSync(at("logs/j.log"), "utf8")).toMatch(/ error: large: not stored.*ends: incomplete\n$/s);
});

test.for(["j-2031-01-01.bale", "j-2031-01-01.0001.tar.zst"])("without %s, a full set is made", async (lost) => {
  const { at, runOn } = setUp("full-every = 9");
  await runOn(1, 1);
  expect((await runOn(1, 2)).since).toBe(at("sets/j-2031-01-01"));
  rmSync(at(`sets/${lost}`));
  expect(await runOn(1, 3)).toMatchObject({ outcome: "done", since: undefined });
});

test("a new passphrase starts a new chain", async () => {
  const { at, runOn } = setUp('full-every = 9\npassphrase-file = "words"');
  for (const day of [1, 2]) {
    writeFileSync(at("words"), `words of day ${day}`);
    expect(await runOn(1, day)).toMatchObject({ outcome: "done", since: undefined });
  }
});

test("a mirror among the paths is not packed", async () => {
  const { runOn } = setUp('mirror = "in/copy"');
  await runOn(1, 1);
  expect((await list((await runOn(1, 2)).set)).map(({ path }) => path)).toEqual([".", "f0", "f1"]);
});

test("takes pack's options, with files beside the plan", async () => {
  const { folder, at, runOn, expectRestorable } = setUp(`
    compress = "gzip"\ncompress-level = 1\nthreads = 1\nparity = 1\nfull-every = 2\nlog = false
    encrypt-to = "public.txt"\nidentity = "key.txt"\non-volume = 'echo "$BALE_VOLUME_SHA256" >> seen'
    [jobs.some]\nname = "some"\nto = "other"\npassphrase-file = "words"\nexclude = "~/in/f0"\nexclude-from = "skip"`);
  useEnvironment({ HOME: folder });
  const identity = await generateIdentity();
  writeFileSync(at("key.txt"), identity);
  writeFileSync(at("public.txt"), await identityToRecipient(identity));
  writeFileSync(at("words"), "some words\r\n");
  writeFileSync(at("skip"), "\ufefff1\r\n");
  writeFileSync(at("in/kept"), "");
  await runOn(1, 1);
  expect((await runOn(1, 2)).since).toBeDefined();
  await expectRestorable("sets", { identities: [identity] });
  expect(readdirSync(at("sets")).join()).toMatch(/0001\.tar\.gz\.age.*\.par2/);
  expect(readFileSync(at("seen"), "utf8")).toContain(readFileSync(at("sets/j-2031-01-02.sha256"), "utf8").slice(0, 64));
  expect((await list(at("other/some"), { passphrase: "some words" })).map(({ path }) => path)).toEqual([".", "kept"]);
  expect(readdirSync(at("logs"))).toEqual(["some.log"]);
});

test("fills several folders, prunes them all, and mirrors them into one", async () => {
  const lines = 'to = [{ folder = "sets", quota = "140K" }, "more"]\nkeep = 1\nmirror = "copy"';
  const { at, runOn, setsIn, expectRestorable } = setUp(lines);
  writeFileSync(at("in/large"), noise(200_000));
  await runOn(1, 1);
  await runOn(1, 2);
  expect([...readdirSync(at("sets")), ...readdirSync(at("more"))].join()).not.toContain("01-01");
  expect(setsIn("copy")).toHaveLength(2);
  await expectRestorable("sets", { also: [at("more")] });
  await expectRestorable("copy");
});

test.for([
  ["goes on", 1, "", "1 2 2 3"],
  ["starts again if the plan has changed", 1, 'compress = "none"', "1 2 1 2 3"],
  ["clears away its volumes on a later day", 2, "", "1 2 1 2 3"],
])("after an interrupted run, the next %s", async ([, day, more, numbers]) => {
  const hook = `on-volume = 'echo $BALE_VOLUME_NUMBER >> seen; test -e mended -o $BALE_VOLUME_NUMBER = 1'\n`;
  const { at, runOn, setPlan, expectRestorable } = setUp(hook);
  for (const name of ["a", "b", "c"]) writeFileSync(at(`in/${name}`), noise(40_000, name));
  expect(await runOn(1, 1, quietly)).toMatchObject({ outcome: "failed" });
  writeFileSync(at("mended"), "");
  setPlan(hook + more);
  expect(await runOn(1, day)).toMatchObject({ outcome: "done", volumes: 3 });
  expect(readFileSync(at("seen"), "utf8").trim().replaceAll("\n", " ")).toBe(numbers);
  expect(readdirSync(at("sets"))).toHaveLength(5);
  await expectRestorable();
});

test("a failed job does not stop the rest, a table ends the run, and the status tells", () => {
  const { folder, at } = setUp('name = "j"\n[jobs.bad]\nlevel = 2\npaths = "missing"\n[jobs.last]\nlevel = 2');
  const rehearsal = bale(folder, "run plan.toml --level 1 --dry-run");
  expect([rehearsal.status, rehearsal.stdout]).toEqual([0, expect.stringMatching(/\nj +done +full +1 .*sets\/j\n$/)]);
  expect(readdirSync(folder)).toEqual(["in", "plan.toml"]);
  expect(bale(folder, "run plan.toml --level 1 --quiet")).toMatchObject({ status: 0, stdout: "", stderr: "" });
  expect(readdirSync(at("logs"))).toEqual(["j.log"]);
  expect(bale(folder, "run plan.toml --level 0").stderr).toMatch(/lowest in the plan is 1/);

  const { status, stdout, stderr } = bale(folder, "run plan.toml --quiet");
  expect([status, stderr]).toEqual([2, expect.stringMatching(/^bale: missing: /)]);
  expect(stdout).toMatch(/^Job +Result .*\nj +done .*\nbad +failed .*\nlast +done .*\n$/);
  expect(readFileSync(at("logs/bad.log"), "utf8")).toMatch(/error: missing: .*ends: failed/s);
});

test("killed at any step, every set is whole, and the next run leaves only its own", async () => {
  const { folder, at, runOn, setsIn } = setUp("keep = 1\nfull-every = 2\nlog = false");
  // Two sets of long ago, the second built on the first, which the run must both prune.
  await runOn(-599, 1);
  await runOn(-599, 2);
  cpSync(at("sets"), at("start"), { recursive: true });
  let step = 1;
  for (; killedAt(step, folder, "run plan.toml"); step++) {
    expect(setsIn("sets")).not.toEqual([]);
    for (const name of setsIn("sets")) await verify(at(`sets/${name}`));
    await runPlan(at("plan.toml"));
    const names = readdirSync(at("sets"));
    expect(
      names.filter((name) => !/^j-2/.test(name)),
      `after step ${step}`,
    ).toEqual([]);
    expect(names).toHaveLength(3 * setsIn("sets").length);
    rmSync(at("sets"), { recursive: true });
    cpSync(at("start"), at("sets"), { recursive: true });
  }
  expect(step).toBeGreaterThan(40);
});
