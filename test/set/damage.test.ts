import {
  copyFileSync,
  existsSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { ArchiveError, list, pack, repair, restore, verify } from "../../src/index.js";
import { VolumeAccess } from "../../src/set/read/volume-access.js";
import { bale, baleOk, volumesIn } from "../support/bale.js";
import { flipByte, noise, prose } from "../support/data.js";
import { sh } from "../support/programs.js";
import { removeTree, scratch } from "../support/scratch.js";
import { snapshot } from "../support/tree.js";
import { putFiles, putNoise } from "../support/trees.js";

async function packed(options = {}, extra = {}) {
  const root = scratch();
  const paths = putNoise(join(root, "in"), 20, 12_000);
  putFiles(join(root, "in"), extra);
  const set = join(root, "set/s");
  await pack(["src"], { directory: join(root, "in"), to: set, maxSize: "64K", ...options });
  const files = (await list(set)).filter(({ type }) => type === "file");
  const heldBy = (number) => files.filter(({ volumes }) => volumes.includes(number)).map(({ path }) => path);
  return { root, set, paths, heldBy, volumes: volumesIn(join(root, "set")) };
}

const filesIn = (folder) => sh("find src -type f | LC_ALL=C sort", folder).split("\n").slice(0, -1);

describe("a missing volume", () => {
  test("costs exactly its files, which are named", async () => {
    const { root, paths, heldBy, volumes } = await packed();
    rmSync(volumes[1]);
    const { status, stderr } = bale(root, "restore set/s -C out");
    expect(status).toBe(2);
    expect(stderr).toContain("set/s.0002.tar.zst: volume 2 is missing");
    expect([...stderr.matchAll(/^bale: (.*): lost with volume 2/gm)].map((match) => match[1])).toEqual(heldBy(2));
    expect(filesIn(join(root, "out"))).toEqual(paths.filter((path) => !heldBy(2).includes(path)));
    const verified = JSON.parse(bale(root, "verify set/s --json").stdout);
    expect(verified).toMatchObject({
      status: 2,
      repairable: false,
      lost: heldBy(2).map((path) => ({ path, volume: 2 })),
    });
  });

  test("makes the library fail, unless the caller listens", async () => {
    const { root, set, volumes, heldBy } = await packed();
    rmSync(volumes[0]);
    await expect(restore(set, { directory: join(root, "out") })).rejects.toMatchObject({ code: "BALE_MISSING_VOLUME" });
    const { lost } = await restore(set, { directory: join(root, "out"), onProblem: () => {} });
    expect(lost.map(({ path }) => path)).toEqual(heldBy(1));
  });

  test("does not matter to a restore that does not need it", async () => {
    const { root, heldBy, volumes } = await packed();
    const [wanted] = heldBy(3);
    expect(baleOk(root, `restore set/s ${wanted} --dry-run -C out`)).toBe("set/s.0003.tar.zst\n");
    expect(existsSync(join(root, "out"))).toBe(false);
    for (const volume of volumes.toSpliced(2, 1)) rmSync(volume);
    baleOk(root, `restore set/s ${wanted} -C out`);
    expect(filesIn(join(root, "out"))).toEqual([wanted]);
    expect(baleOk(root, "list set/s").split("\n")).toHaveLength(26);
  });

  test("leaves the pieces of a cut file, and never part of it under its own name", async () => {
    const { root, volumes } = await packed({}, { "src/big": noise(200_000) });
    putFiles(root, { "out/src/big": "the only good copy" });
    rmSync(volumes[1]);
    const { status, stderr } = bale(root, "restore set/s src/big -C out");
    expect([status, stderr]).toEqual([2, expect.stringContaining("src/big: partly lost with volume 2")]);
    expect(readFileSync(join(root, "out/src/big"), "utf8")).toBe("the only good copy");
    const pieces = filesIn(join(root, "out")).slice(1);
    expect(pieces.length).toBeGreaterThan(2);
    for (const piece of pieces) {
      const bytes = readFileSync(join(root, "out", piece));
      expect(
        bytes.equals(
          noise(200_000)
            .subarray(Number(piece.slice(-16)))
            .subarray(0, bytes.length),
        ),
      ).toBe(true);
    }
  });

  test.for([1, -1])("is noticed without the manifest (volume at %i)", async (at) => {
    const { root, paths, volumes, heldBy } = await packed();
    const number = volumes.indexOf(volumes.at(at)) + 1;
    for (const path of [volumes.at(at), join(root, "set/s.bale")]) rmSync(path);
    const { status, stderr } = bale(root, "restore set/s -C out");
    expect([status, stderr]).toEqual([2, expect.stringContaining(`volume ${number} is missing`)]);
    expect(filesIn(join(root, "out"))).toEqual(paths.filter((path) => !heldBy(number).includes(path)));
    expect(bale(root, "list set/s").status).toBe(2);
  });
});

test("the volumes restore without the manifest, which repair writes again as it was", async () => {
  const { root } = await packed({}, { "src/big": noise(200_000) });
  sh("mkdir kept; mv set/s.bale set/s.sha256 kept", root);
  baleOk(root, "restore set/s -C out");
  expect(snapshot(join(root, "out"))).toEqual(snapshot(join(root, "in")));
  expect(bale(root, "verify set/s").status).toBe(2);
  expect((await repair(join(root, "set/s"))).repaired).toHaveLength(2);
  sh("cmp set/s.bale kept/s.bale; cmp set/s.sha256 kept/s.sha256", root);
});

test("one volume lists, restores and verifies alone", async () => {
  const { root, volumes, heldBy } = await packed();
  renameSync(volumes[2], join(root, "s.0003.tar.zst"));
  expect(
    baleOk(root, "list s.0003.tar.zst")
      .split("\n")
      .filter((name) => /f\d+$/.test(name)),
  ).toEqual(heldBy(3));
  baleOk(root, "restore s.0003.tar.zst -C out");
  expect(filesIn(join(root, "out"))).toEqual(heldBy(3));
  baleOk(root, "verify s.0003.tar.zst");
  flipByte(join(root, "s.0003.tar.zst"), -60);
  expect(bale(root, "verify s.0003.tar.zst")).toMatchObject({ status: 2, stderr: expect.stringContaining("index") });
});

test.for([true, false])("a volume from another set is refused (manifest: %s)", async (hasManifest) => {
  const [{ root, set, volumes, heldBy }, other] = [await packed(), await packed()];
  copyFileSync(other.volumes[1], volumes[1]);
  if (!hasManifest) rmSync(`${set}.bale`);
  for (const call of ["verify set/s", "restore set/s -C out"]) {
    expect(bale(root, call)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("0002.tar.zst: this volume is from another set"),
    });
  }
  expect(existsSync(join(root, "out", heldBy(2)[0]))).toBe(false);
});

test("swapped and stray volumes are faults", async () => {
  const { root, set, volumes } = await packed();
  sh(`mv ${volumes[0]} x; mv ${volumes[1]} ${volumes[0]}; cp x ${volumes[1]}; mv x set/s.0099.tar.zst`, root);
  const { problems } = await verify(set);
  expect(problems.filter(({ code }) => code === "BALE_FOREIGN_VOLUME")).toHaveLength(3);
});

describe.for(["zstd", "gzip", "none"])("with %s", (compress) => {
  /** Whatever was restored is right, and what was not is named. */
  async function expectHonestRestore(root, set, paths) {
    removeTree(join(root, "out"));
    const { problems } = await restore(set, { directory: join(root, "out"), onProblem: () => {} });
    const restored = paths.filter((path) => existsSync(join(root, "out", path)));
    for (const path of restored)
      expect(readFileSync(join(root, "out", path)).equals(readFileSync(join(root, "in", path)))).toBe(true);
    const named = problems.filter(({ code }) => code === "BALE_LOST").map(({ path }) => path);
    expect([...restored, ...named].sort()).toEqual(paths);
    return named;
  }

  test("a changed byte anywhere is found, and costs only its frame", async () => {
    const { root, set, paths, volumes } = await packed({ compress });
    for (const path of [volumes[1], `${set}.bale`, `${set}.sha256`]) {
      const { size } = statSync(path);
      const places = [0, 9, 20, 40, size >> 2, size >> 1, ...[1, 12, 30, 58, 70, 150, 400].map((back) => size - back)];
      for (const at of places.filter((each) => each >= 0)) {
        flipByte(path, at);
        expect((await verify(set)).ok, `${path} at ${at}`).toBe(false);
        expect((await expectHonestRestore(root, set, paths)).length).toBeLessThanOrEqual(2);
        flipByte(path, at);
      }
    }
    expect((await verify(set)).ok).toBe(true);
  });

  test("a volume that is cut short gives what it still has", async () => {
    const { root, set, paths, volumes, heldBy } = await packed({ compress });
    const whole = readFileSync(volumes[1]);
    for (const size of [0, 100, 30_000, whole.length - 1]) {
      writeFileSync(volumes[1], whole.subarray(0, size));
      expect((await verify(set)).ok).toBe(false);
      await expectHonestRestore(root, set, paths);
    }
    rmSync(`${set}.bale`);
    truncateSync(volumes[1], 40_000);
    expect(bale(root, "restore set/s -C salvaged").status).toBe(2);
    sh(`cmp in/${heldBy(2)[0]} salvaged/${heldBy(2)[0]}`, root);
    for (const path of filesIn(join(root, "salvaged"))) sh(`cmp in/${path} salvaged/${path}`, root);
  });
});

test("damage late in a long file does not cost the copy that is there", async () => {
  const root = scratch();
  putFiles(root, { "src/long": prose(10_000_000), "src/short": "fine", "out/src/long": "the only good copy" });
  baleOk(root, "pack src --to set/s --max-size 1G --compress none");
  flipByte(join(root, "set/s.0001.tar"), 9_000_000);
  for (const folder of ["out", "fresh"]) expect(bale(root, `restore set/s -C ${folder}`).status).toBe(2);
  expect(readFileSync(join(root, "out/src/long"), "utf8")).toBe("the only good copy");
  expect(readdirSync(join(root, "fresh/src"))).toEqual(["short"]);
});

test("verify --against names each kind of difference, and exits 1", async () => {
  const { root } = await packed({ exclude: ["*.tmp"] }, { "src/left-out.tmp": "" });
  baleOk(root, "verify set/s --against in");
  sh(
    "touch -r d0/f000 ../time; printf x | dd of=d0/f000 conv=notrunc status=none; touch -r ../time d0/f000; chmod 600 d0/f001; rm d1/f005; touch d1/new",
    join(root, "in/src"),
  );
  const { status, stderr } = bale(root, "verify set/s --against in");
  expect([status, stderr.split("\n")]).toEqual([
    1,
    [
      "bale: src/d0/f000: differs in content",
      "bale: src/d0/f001: differs in mode",
      "bale: src/d1: differs in time",
      "bale: src/d1/f005: is in the set, but not on disk",
      "bale: src/d1/new: is on disk, but not in the set",
      "",
    ],
  ]);
});

test("a remote store that has gone away is not asked again for every frame", async () => {
  let reads = 0;
  const read = () => Promise.reject(new ArchiveError("BALE_IO", `no answer ${++reads}`));
  const store = { pathOf: (name) => name, open: async () => ({ size: 0, read, close: async () => {} }) };
  const set = { files: new Map(Array.from({ length: 9 }, (_, i) => [`v${i}`, { store, name: `v${i}` }])) };
  const access = new VolumeAccess({});
  for (const name of set.files.keys()) {
    const volume = { set, name };
    for (let frame = 0; frame < 5; frame++) await expect(access.read(volume, read)).rejects.toThrow("no answer");
  }
  expect(reads).toBe(3);
});
