import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, test } from "vitest";
import { pack, restore, verify } from "../../src/index.js";
import { bale, baleOk, largestIn, volumesIn } from "../support/bale.js";
import { flipByte, noise } from "../support/data.js";
import { killedAt } from "../support/kill.js";
import { builtCommand, need, needRoot, run, sh } from "../support/programs.js";
import { removeTree, scratch } from "../support/scratch.js";
import { snapshot } from "../support/tree.js";
import { putFiles, putNoise } from "../support/trees.js";

const LONG = { timeout: 900_000 };

async function restored(root, options = {}) {
  removeTree(join(root, "out"));
  await restore(join(root, "set/s"), { directory: join(root, "out"), ...options });
  return snapshot(join(root, "out"));
}

/** The set is whole, is the tree in `from`, and is all that the folder holds. */
async function expectFinished(root, from) {
  const { problems, volumes } = await verify(join(root, "set/s"), { against: join(root, from) });
  expect(problems).toEqual([]);
  expect(readdirSync(join(root, "set"))).toEqual([...volumes.map(({ path }) => basename(path)), "s.bale", "s.sha256"]);
}

function failAt(number) {
  return (volume) => {
    if (volume.number === number) throw new Error("the cable was pulled");
  };
}

test("a pack that is killed at any step leaves only whole files, and is finished by a rerun", LONG, async (context) => {
  need(context, "tar", "zstd");
  const root = scratch();
  putFiles(root, { "in/src/a": noise(30_000), "in/src/cut": noise(120_000, 1), "in/src/z": "last" });
  const options = { directory: join(root, "in"), to: join(root, "set/s"), maxSize: "64K" };
  let step = 1;
  for (; killedAt(step, root, "pack -C in src --to set/s --max-size 64K"); step++) {
    for (const volume of volumesIn(join(root, "set"))) expect(run("tar", ["tf", volume]).status).toBe(0);
    const isWhole = existsSync(join(root, "set/s.bale"));
    if (isWhole) expect(await restored(root)).toEqual(snapshot(join(root, "in")));
    await pack(["src"], { ...options, resume: isWhole || step % 3 > 0 });
    await expectFinished(root, "in");
    removeTree(join(root, "set"));
  }
  expect(step).toBeGreaterThan(30);
});

test("a replacement that is killed at any step leaves the old set or the new one", LONG, async () => {
  const root = scratch();
  putNoise(join(root, "old"), 6, 30_000, "old");
  putNoise(join(root, "new"), 3, 30_000, "new");
  baleOk(root, "pack -C old src --to kept/s --max-size 64K --compress gzip");
  const [before, after] = [snapshot(join(root, "old")), snapshot(join(root, "new"))];
  const seen = [];
  for (let step = 1; ; step++) {
    sh("rm -rf set; cp -r kept set", root);
    if (!killedAt(step, root, "pack -C new src --to set/s --max-size 64K --force")) break;
    const found = await restored(root);
    seen.push("src/d1" in found ? "old" : "new");
    expect(found).toEqual(seen.at(-1) === "old" ? before : after);
    expect((await verify(join(root, "set/s"))).problems).toEqual([]);
    const options = { directory: join(root, "new"), to: join(root, "set/s"), maxSize: "64K", force: true };
    await pack(["src"], { ...options, resume: step % 2 === 0 });
    await expectFinished(root, "new");
  }
  expect(seen.join(" ")).toMatch(/^(old )+(new ?)+$/);
  await expectFinished(root, "new");
});

test("a resumed pack keeps its volumes, and is right though the source changed", async () => {
  const root = scratch();
  putNoise(join(root, "in"), 30, 12_000);
  const options = { directory: join(root, "in"), to: join(root, "set/s"), maxSize: "64K" };
  await expect(pack(["src"], { ...options, onVolume: failAt(3) })).rejects.toThrow("cable");
  const kept = volumesIn(join(root, "set")).map((path) => [path, statSync(path).ino]);
  expect(kept).toHaveLength(3);
  expect(bale(root, "restore set/s -C early")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("unfinished"),
  });
  await expect(pack(["src"], { ...options, resume: true, compress: "gzip" })).rejects.toThrow("other paths or options");

  sh("echo changed >d0/f000; rm d0/f001; echo new >d0/added; mv d1 moved; echo late >d5/f029", join(root, "in/src"));
  const delivered = [];
  const result = await pack(["src"], {
    ...options,
    resume: true,
    onVolume: ({ number }) => void delivered.push(number),
  });
  expect(delivered).toEqual(result.volumes.slice(2).map(({ number }) => number));
  expect(kept.map(([path]) => [path, statSync(path).ino])).toEqual(kept);
  await expectFinished(root, "in");
  rmSync(join(root, "set/s.bale"));
  expect(await restored(root)).toEqual(snapshot(join(root, "in")));
});

test.for(["unchanged", "changed", "damaged"])("a resumed pack goes on inside a cut file (%s)", async (how) => {
  const root = scratch();
  putFiles(root, { "in/src/cut": noise(400_000) });
  const options = { directory: join(root, "in"), to: join(root, "set/s"), maxSize: "64K" };
  await expect(pack(["src"], { ...options, onVolume: failAt(3) })).rejects.toThrow("cable");
  if (how === "changed") flipByte(join(root, "in/src/cut"), 5);
  if (how === "damaged") flipByte(join(root, "set/s.0002.tar.zst"), 5000);
  const { volumes } = await pack(["src"], { ...options, resume: true });
  expect(volumes).toHaveLength(how === "changed" ? 10 : 7);
  expect(await restored(root)).toEqual(snapshot(join(root, "in")));
});

test("--on-volume can move volumes away, and its failure can be resumed", async () => {
  const root = scratch();
  putNoise(join(root, "in"), 20, 12_000);
  const hook = `test ! -e stop-$BALE_VOLUME_NUMBER || exit 7
    echo "$BALE_VOLUME_SHA256  $BALE_VOLUME_PATH" | sha256sum --quiet -c && mv "$BALE_VOLUME_PATH" discs && echo $BALE_VOLUME_NUMBER >>log`;
  const call = [..."pack -C in src --to set/s --max-size 64K --on-volume".split(" "), hook];
  sh("mkdir discs; touch stop-3", root);
  expect(bale(root, call)).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/volume 3 exited with status 7.*--resume/),
  });
  rmSync(join(root, "stop-3"));
  baleOk(root, [...call, "--resume"]);
  expect(readFileSync(join(root, "log"), "utf8")).toBe("1\n2\n3\n4\n");
  expect(readdirSync(join(root, "set"))).toEqual(["s.bale", "s.sha256"]);
  expect(await restored(root, { also: [join(root, "discs")] })).toEqual(snapshot(join(root, "in")));
});

test("two runs cannot write one set, and Ctrl-C leaves no broken file", async () => {
  const root = scratch();
  putNoise(join(root, "in"), 40, 12_000);
  const call = "pack -C in src --to set/s --max-size 64K".split(" ");
  const child = spawn(process.execPath, [builtCommand("bale"), ...call, "--on-volume", "echo; exec sleep 100"], {
    cwd: root,
  });
  await once(child.stdout, "data");
  expect(bale(root, [...call, "--force"])).toMatchObject({ status: 2, stderr: expect.stringContaining("another run") });
  child.kill("SIGINT");
  expect(await once(child, "exit")).toEqual([2, null]);
  expect(readdirSync(join(root, "set")).filter((name) => /partial|lock|\.bale/.test(name))).toEqual([]);
  for (const volume of volumesIn(join(root, "set"))) baleOk(root, ["verify", volume]);
  baleOk(root, call);
  await expectFinished(root, "in");
});

test("a full disk is named, costs nothing that was there, and can be resumed", (context) => {
  needRoot(context);
  need(context, "unshare", "mount");
  if (run("unshare", ["-m", "true"]).status !== 0) context.skip("needs mount namespaces");
  const root = scratch();
  putNoise(join(root, "old"), 3, 12_000, "old");
  putNoise(join(root, "new"), 40, 12_000);
  const script = `mkdir set; mount -t tmpfs -o size=300k none set; bale() { "${process.execPath}" "${builtCommand("bale")}" "$@" -q; }
    bale pack -C old src --to set/s --max-size 64K
    bale pack -C new src --to set/s --max-size 64K --force || echo "status $?"
    bale verify set/s --against old; mount -o remount,size=2m set
    bale pack -C new src --to set/s --max-size 64K --force --resume; bale verify set/s --against new`;
  const { status, stdout, stderr } = run("unshare", ["-m", "bash", "-ec", script], { cwd: root });
  expect([status, stdout]).toEqual([0, "status 2\n"]);
  expect(stderr).toMatch(/^bale: set\/.*\.tar\.zst: Cannot write: No space left on device\. Free some space[^\n]*\n$/);
});

test("destinations are filled in turn, within their quotas, and each has the manifest", async () => {
  const root = scratch();
  putNoise(join(root, "in"), 60, 12_000);
  const start = "pack -C in src --max-size 128K --to set/s --quota 340K --to b/s --quota 200K";
  expect(bale(root, start)).toMatchObject({ status: 2, stderr: expect.stringContaining("quota is used up") });
  const sizeOf = (folder) => Number(sh(`cat ${folder}/* | wc -c`, root));
  for (const last of ["--resume", "--force"]) {
    expect(baleOk(root, `${start} --to c/s ${last}`)).toContain("bale restore set/s --also b/ --also c/");
    expect(sizeOf("set")).toBeLessThanOrEqual(340 * 1024);
    expect(sizeOf("set")).toBeGreaterThan(300 * 1024);
    expect(sizeOf("b")).toBeLessThanOrEqual(200 * 1024);
    expect(largestIn(join(root, "c"))).toBeLessThanOrEqual(128 * 1024);
    sh("for each in b c; do cmp set/s.bale $each/s.bale; (cd $each; sha256sum -c s.sha256); done", root);
    baleOk(root, "verify c/s --also set --also b --against in");
  }
  expect(bale(root, "verify set/s --also b").status).toBe(2);
});

test("what a dead run left does not put other sets at risk", async () => {
  const root = scratch();
  putNoise(join(root, "in"), 10, 12_000);
  baleOk(root, "pack -C in src --to kept/s --max-size 64K");
  expect(bale(root, "pack -C in src --to set/s --max-size 64K --on-volume false").status).toBe(2);
  sh("cp kept/* set; touch set/.s.0009.tar.zst.partial set/.s.b.0001.tar.zst.partial", root);
  expect(bale(root, "pack -C in src/d0 --to set/s --max-size 64K").stderr).toContain("already exists");
  rmSync(join(root, "set/.s.b.0001.tar.zst.partial"));
  await expectFinished(root, "in");
});
