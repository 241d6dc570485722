import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { generateIdentity, identityToRecipient } from "age-encryption";
import { expect, onTestFinished, test, vi } from "vitest";
import { pack, restore, verify } from "../../src/index.js";
import { lockSet } from "../../src/set/lock.js";
import { mirror } from "../../src/set/mirror/mirror.js";
import { FolderStore } from "../../src/store/folder.js";
import { bale, baleOk } from "../support/bale.js";
import { noise } from "../support/data.js";
import { killedAt } from "../support/kill.js";
import { freshRemote } from "../support/rclone.js";
import { scratch } from "../support/scratch.js";
import { snapshot } from "../support/tree.js";

/** A folder in which sets are packed into "from", and mirrored to "to". */
function setUp() {
  const folder = scratch();
  const at = (path) => join(folder, path);
  return {
    folder,
    at,
    /** Makes a set of so many volumes, and returns what it restores to. */
    async make(name, volumes, seed, options = {}) {
      mkdirSync(at("in"), { recursive: true });
      for (const file of readdirSync(at("in"))) rmSync(at(`in/${file}`));
      for (let i = 0; i < volumes; i++) writeFileSync(at(`in/f${i}`), noise(40_000, `${seed} ${i}`));
      await pack(["."], { directory: at("in"), to: at(`from/${name}`), maxSize: "64K", force: true, ...options });
      return snapshot(at("in"));
    },
    async run(options = {}, from = "from", to = "to") {
      const problems = [];
      const { sets } = await mirror(at(from), at(to), { onProblem: (each) => problems.push(each.code), ...options });
      return [
        ...sets.map(({ set, outcome, files }) => `${set.slice(folder.length + 1)} ${outcome} ${files}`),
        ...problems,
      ];
    },
    filesIn: (path) => snapshot(at(path), { times: "none" }),
    spoil(path) {
      const bytes = readFileSync(at(path));
      bytes[bytes.length >> 1] ^= 1;
      writeFileSync(at(path), bytes);
    },
  };
}

async function restored(set, options = {}) {
  const directory = scratch();
  await restore(set, { directory, samePermissions: true, ...options });
  return snapshot(directory);
}

test("copies a folder of sets, and then only what differs", async () => {
  const { at, make, run, filesIn } = setUp();
  await make("a", 3, 1);
  await make("a.b", 1, 2);
  expect(await run()).toEqual(["to/a copied 5", "to/a.b copied 3"]);
  const { ino } = statSync(at("to/a.b.0001.tar.zst"));
  await make("a", 2, 3, { compress: "gzip" });
  expect(await run()).toEqual(["to/a replaced 4", "to/a.b unchanged 0"]);
  expect(filesIn("to")).toEqual(filesIn("from"));
  expect(statSync(at("to/a.b.0001.tar.zst")).ino).toBe(ino);
});

test("mends a damaged copy, encrypted and with parity, without a key", async () => {
  const { at, make, run, filesIn, spoil } = setUp();
  await make("a", 3, 1, { parity: 1, encryptTo: [await identityToRecipient(await generateIdentity())] });
  await run();
  for (const file of readdirSync(at("to"))) {
    for (const harm of [spoil, (path) => rmSync(at(path))]) {
      harm(`to/${file}`);
      expect(await run()).toEqual(["to/a mended 1"]);
      expect(filesIn("to")).toEqual(filesIn("from"));
    }
  }
  expect(readdirSync(at("to")).join()).toMatch(/\.age,.*\.par2/);
});

test("a quick mirror goes by size", async () => {
  const { at, make, run, spoil } = setUp();
  await make("a", 2, 1);
  await run();
  spoil("to/a.0001.tar.zst");
  writeFileSync(at("to/a.0002.tar.zst"), "cut");
  expect(await run({ quick: true })).toEqual(["to/a mended 1"]);
});

test.for([
  ["a.0002.tar.zst", "spoil", "BALE_DAMAGED"],
  ["a.0002.tar.zst", "remove", "BALE_MISSING_VOLUME"],
  ["a.bale", "spoil", "BALE_DAMAGED"],
  ["a.bale", "remove", "BALE_NOT_FOUND"],
])("a good copy outlives a source with %s that we %s", async ([file, harm, code]) => {
  const { at, make, run, filesIn, spoil } = setUp();
  await make("a", 2, 1);
  await make("old", 1, 2);
  await run();
  const before = filesIn("to");
  await make("a", 3, 3);
  for (const name of readdirSync(at("from"))) if (name.startsWith("old.")) rmSync(at(`from/${name}`));
  if (harm === "spoil") spoil(`from/${file}`);
  else rmSync(at(`from/${file}`));
  expect(await run({ delete: true })).toEqual([expect.stringMatching(/^to\/a failed/), code, "BALE_SKIPPED"]);
  expect(filesIn("to")).toEqual(before);
});

test("a copy that does not read back does not replace the old one", async () => {
  const { at, make, run } = setUp();
  const old = await make("a", 1, 1);
  await run();
  await make("a", 1, 2);
  const { create } = FolderStore.prototype;
  const spy = vi.spyOn(FolderStore.prototype, "create").mockImplementation(async function (name) {
    const file = await create.call(this, name);
    return name.endsWith(".zst") ? { ...file, write: (bytes) => file.write(Buffer.alloc(bytes.length)) } : file;
  });
  onTestFinished(() => spy.mockRestore());
  expect(await run()).toEqual(["to/a failed 0", "BALE_DAMAGED"]);
  expect(await restored(at("to/a"))).toEqual(old);
});

test("deletes only when asked, only sets, and never for an empty source", async () => {
  const { at, make, run } = setUp();
  await make("old", 1, 1);
  await run();
  for (const name of ["notes.txt", "other.0001.tar", "other.sha256"]) writeFileSync(at(`to/${name}`), "mine");
  rmSync(at("from"), { recursive: true });
  await expect(run({ delete: true })).rejects.toMatchObject({ code: "BALE_NOT_FOUND" });
  await make("new", 1, 2);
  expect(await run()).toEqual(["to/new copied 3"]);
  writeFileSync(at("to/new.0009.tar.zst"), "stray");
  expect(await run({ delete: true })).toEqual(["to/new mended 0", "to/old deleted 0"]);
  expect(readdirSync(at("to")).join(" ")).toBe(
    "new.0001.tar.zst new.bale new.sha256 notes.txt other.0001.tar other.sha256",
  );
});

test("one set brings its bases, and can take another name", async () => {
  const { at, make, run } = setUp();
  await make("full", 2, 1);
  await make("unrelated", 1, 2);
  const tree = await make("change", 1, 3, { since: at("from/full") });
  expect(await run({}, "from/change", "to/")).toEqual(["to/full copied 4", "to/change copied 3"]);
  expect(await run({}, "from/change.bale", "to")).toEqual(["to/full unchanged 0", "to/change unchanged 0"]);
  expect(await run({}, "from/change", "to/renamed")).toEqual(["to/full unchanged 0", "to/renamed copied 3"]);
  await verify(at("to/renamed"));
  expect(await restored(at("to/renamed"))).toEqual(tree);
});

test("does not replace a set that a staying increment needs", async () => {
  const { at, make, run, filesIn } = setUp();
  await make("full", 1, 1);
  const tree = await make("change", 2, 2, { since: at("from/full") });
  await run();
  rmSync(at("from"), { recursive: true });
  await make("full", 1, 3);
  expect(await run()).toEqual(["to/full failed 0", "BALE_EXISTS"]);
  expect(await restored(at("to/change"))).toEqual(tree);
  expect(await run({ delete: true })).toEqual(["to/full replaced 3", "to/change deleted 0"]);
  expect(filesIn("to")).toEqual(filesIn("from"));
});

test("gathers a set from several folders", async () => {
  const { at, make, run } = setUp();
  const tree = await make("a", 4, 1, { to: [{ to: at("from/a"), quota: "140K" }, at("more/a")] });
  expect(await run({ also: [at("more")] })).toEqual(["to/a copied 6"]);
  expect(await restored(at("to/a"))).toEqual(tree);
});

test("a set that is locked does not stop the others, and the status tells", async () => {
  const { folder, at, make } = setUp();
  await make("a", 1, 1);
  await make("b", 1, 2);
  const lock = await lockSet(new FolderStore(at("to/")), "a");
  const { status, stdout, stderr } = bale(folder, "mirror from to");
  await lock.release();
  expect([status, stderr]).toEqual([2, expect.stringContaining("another run is writing")]);
  expect(stdout).toMatch(/^failed +to\/a\ncopied +to\/b \(3 files/);
  expect(JSON.parse(baleOk(folder, "mirror from to --json")).sets).toMatchObject([{ outcome: "copied" }, { files: 0 }]);
});

test("mirrors to a remote store and back", async (context) => {
  const { address } = freshRemote(context);
  const { at, make, filesIn } = setUp();
  await make("a", 1, 1);
  await mirror(at("from"), `${address}sets`);
  await mirror(`${address}sets`, at("to"));
  expect(filesIn("to")).toEqual(filesIn("from"));
});

const KILLS = {
  "a first copy": async ({ at, make }) => {
    mkdirSync(at("to"));
    return [await make("a", 2, 1), undefined];
  },
  "a replacement": async ({ make, run }) => {
    const old = await make("a", 3, 1);
    await run();
    return [await make("a", 2, 2), old];
  },
  "a mending and a deletion": async ({ at, make, run }) => {
    const tree = await make("a", 1, 1);
    await make("gone", 2, 2);
    await run();
    for (const name of readdirSync(at("from"))) if (name.startsWith("gone.")) rmSync(at(`from/${name}`));
    rmSync(at("to/a.sha256"));
    return [tree];
  },
};

test.for(Object.keys(KILLS))("killed at any step of %s, the set is whole and a rerun finishes", async (kind) => {
  const world = setUp();
  const { folder, at, run, filesIn } = world;
  const allowed = await KILLS[kind](world);
  cpSync(at("to"), at("start"), { recursive: true });
  let step = 1;
  for (; killedAt(step, folder, "mirror from to --delete"); step++) {
    const names = readdirSync(at("to"));
    expect(allowed).toContainEqual(names.includes("a.bale") ? await restored(at("to/a")) : undefined);
    if (names.includes("gone.bale")) await verify(at("to/gone"));
    expect((await run({ delete: true })).join()).not.toMatch(/BALE_|failed/);
    expect(filesIn("to"), `after step ${step}`).toEqual(filesIn("from"));
    rmSync(at("to"), { recursive: true });
    cpSync(at("start"), at("to"), { recursive: true });
  }
  expect(step).toBeGreaterThan(20);
});
