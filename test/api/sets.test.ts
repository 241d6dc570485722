// The functions for sets, where they differ from the commands: how they are called.
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { list, mirror, pack, repair, restore, runPlan, split, verify } from "../../src/index.js";
import { apartFromFfi } from "../support/ffi.js";
import { sh } from "../support/programs.js";
import { scratch } from "../support/scratch.js";

const writing = (to, more) => ({ to, maxSize: "1M", ...more });

test.for([
  [/no "encrypTo" in the options: did you mean encryptTo/, (to) => pack(["src"], writing(to, { encrypTo: ["age1"] }))],
  [/exclude must be an array of strings/, (to) => pack(["src"], writing(to, { exclude: "*.tmp" }))],
  [/force must be true or false/, (to) => pack(["src"], writing(to, { force: "false" }))],
  [/no "qouta" in a destination/, (to) => pack(["src"], writing([{ to, qouta: "1G" }]))],
  [/to must be a string/, () => pack(["src"], writing([{ quota: "1G" }]))],
  [/paths must be an array of strings/, (to) => pack([1], writing(to))],
  [/the options must be an object/, () => pack(["src"])],
  [/no "dryRun"/, (to) => split("a.tar", writing(to, { dryRun: true }))],
  [/no "dryRun"/, (to) => mirror("a", to, { delete: true, dryRun: true })],
  [/no "entries" in limits/, (to) => split("a.tar", writing(to, { limits: { entries: 1 } }))],
  [/to must be a string/, () => mirror("a")],
  [/patterns must be an array of strings/, (to) => list(to, { patterns: "photos" })],
  [/did you mean directory/, (to) => restore(to, { dir: to })],
  [/owners must be "by-name"/, (to) => restore(to, { directory: to, owners: "no" })],
  [/set must be a string/, () => verify(undefined)],
  [/no "force"/, (to) => repair(to, { force: true })],
  [/level must be a whole number/, (to) => runPlan(to, { level: "1" })],
])("a wrong call does nothing: %s", async ([message, call]) => {
  const folder = scratch();
  const error = { code: "BALE_INVALID_ARGUMENT", message: expect.stringMatching(message) };
  await expect(call(join(folder, "set"))).rejects.toMatchObject(error);
  expect(readdirSync(folder)).toEqual([]);
});

test("a program can split, run a plan and mirror", async () => {
  const folder = scratch();
  const at = (path) => join(folder, path);
  sh("mkdir in; echo hello > in/a; tar cf old.tar in", folder);
  writeFileSync(at("plan.toml"), 'jobs.new = { paths = "in", to = "sets", name = "{job}", max-size = "1M" }');

  expect(await split(at("old.tar"), writing(at("sets/old")))).toMatchObject({ files: 2, bytes: 6 });
  const { jobs, problems } = await runPlan(at("plan.toml"));
  expect([jobs, apartFromFfi(problems)]).toMatchObject([[{ job: "new", outcome: "done" }], []]);
  const { sets } = await mirror(at("sets"), at("copies"), { filter: (name) => name === "new" });
  expect(sets).toMatchObject([{ set: at("copies/new"), outcome: "copied" }]);
  expect((await list(at("copies/new"))).map(({ path }) => path)).toEqual(["in", "in/a"]);
});
