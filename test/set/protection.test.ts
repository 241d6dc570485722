import { existsSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { list, pack, repair, restore, verify } from "../../src/index.js";
import { Location } from "../../src/set/location.js";
import { Rescuer } from "../../src/set/read/rescue.js";
import { bale, baleOk, largestIn, volumesIn } from "../support/bale.js";
import { flipByte, noise } from "../support/data.js";
import { need, sh } from "../support/programs.js";
import { freshRemote } from "../support/rclone.js";
import { freshBucket } from "../support/s3.js";
import { scratch } from "../support/scratch.js";
import { snapshot } from "../support/tree.js";
import { putFiles, putNoise } from "../support/trees.js";

const PACK = "pack -C in src --max-size 64K";

function prepare(context) {
  need(context, "age", "age-keygen", "par2", "tar", "zstd");
  const root = scratch();
  putNoise(join(root, "in"), 12, 12_000);
  putFiles(root, { "in/src/secret-name": "secret content", "in/src/cut": noise(150_000) });
  sh("for key in key other; do age-keygen -o $key 2>/dev/null; done; echo 'four random words' >phrase", root);
  return { root, recipient: sh("age-keygen -y key", root).trim() };
}

const digests = (root) => sh("cd set; sha256sum $(ls -A)", root);
const expectRestored = (root, folder) => expect(snapshot(join(root, folder))).toEqual(snapshot(join(root, "in")));

describe("parity", () => {
  test.for(["with", "without"])("brings two volumes back, %s the manifest", (manifest, context) => {
    const { root } = prepare(context);
    baleOk(root, `${PACK} --to set/s --parity 2`);
    expect(largestIn(join(root, "set"))).toBeLessThanOrEqual(65_536);
    const before = digests(root);
    const volumes = volumesIn(join(root, "set"));
    rmSync(volumes.at(-1));
    flipByte(volumes[1], 30_000);
    if (manifest === "without") sh("rm set/s.bale set/s.sha256", root);
    const damaged = digests(root);

    expect(bale(root, "verify set/s")).toMatchObject({ status: 2, stdout: expect.stringContaining("can be repaired") });
    expect(bale(root, "restore set/s -C out")).toMatchObject({
      status: 0,
      stderr: expect.stringContaining("rebuilt from parity"),
    });
    expectRestored(root, "out");
    expect(digests(root)).toBe(damaged);
    baleOk(root, "repair set/s");
    expect(digests(root)).toBe(before);
  });

  test("is counted on for as long as a rebuild is under way", async (context) => {
    const { root } = prepare(context);
    baleOk(root, `${PACK} --to set/s --parity 1`);
    rmSync(join(root, "set/s.0002.tar.zst"));
    const location = await Location.open(join(root, "set/s"), [], undefined);
    const found = { location, files: await location.scan() };
    const rescuer = new Rescuer({}, () => {});
    context.onTestFinished(() => rescuer.close());
    const rebuilding = rescuer.rescue(found, { name: "s.0002.tar.zst", number: 2 });
    expect(rescuer.mayRescue(found, 2)).toBe(true);
    expect([await rebuilding, rescuer.mayRescue(found, 2)]).toEqual([true, false]);
  });

  test("is itself made again", (context) => {
    const { root } = prepare(context);
    baleOk(root, `${PACK} --to set/s --parity 2`);
    const before = digests(root);
    sh("rm set/*vol00+01.par2 set/s.0001.*", root);
    flipByte(join(root, "set/s.group001.vol01+00.par2"), 100);
    expect(bale(root, "verify set/s").stderr).toMatch(/parity file is missing[^]*parity file is damaged/);
    baleOk(root, "repair set/s");
    expect(digests(root)).toBe(before);
  });

  test("changes nothing when too much is lost, and names the files", (context) => {
    const { root } = prepare(context);
    baleOk(root, `${PACK} --to set/s --parity 1`);
    sh("rm set/s.000[14].*", root);
    const before = digests(root);
    expect(bale(root, "verify set/s").stdout).toContain("cannot be repaired");
    for (const call of ["repair set/s", "restore set/s -C out"]) {
      expect(bale(root, call)).toMatchObject({
        status: 2,
        stderr: expect.stringContaining("src/cut: lost with volume 1"),
      });
    }
    expect(digests(root)).toBe(before);
    expect(existsSync(join(root, "out/src/secret-name"))).toBe(true);
  });

  test("covers each group of a long set, across a resume", async () => {
    const root = scratch();
    putFiles(root, { "in/src/cut": noise(7_500_000) });
    const set = join(root, "set/s");
    const options = { directory: join(root, "in"), to: set, maxSize: "64K", parity: 1, compress: "none" };
    const onVolume = ({ number }) => (number === 105 ? Promise.reject(new Error("stop")) : undefined);
    await expect(pack(["src"], { ...options, onVolume })).rejects.toThrow("stop");
    const { volumes } = await pack(["src"], { ...options, resume: true });
    for (const number of [7, 103]) rmSync(volumes[number - 1].path);
    expect((await repair(set)).repaired).toHaveLength(2);
    expect((await verify(set, { against: join(root, "in") })).problems).toEqual([]);
  });
});

describe("encryption", () => {
  test("hides names and content, keeps the cap, and opens with age", (context) => {
    const { root, recipient } = prepare(context);
    baleOk(root, `${PACK} --to set/s --compress none --encrypt-to ${recipient} --exclude secret-pattern`);
    expect(largestIn(join(root, "set"))).toBeLessThanOrEqual(65_536);
    for (const name of readdirSync(join(root, "set")))
      expect(readFileSync(join(root, "set", name), "latin1")).not.toMatch(/secret|src\//);
    baleOk(root, "verify set/s");
    baleOk(root, "verify set/s --identity key --against in");
    sh(
      "mkdir tar; for v in set/*.age; do age -d -i key $v | tar x -C tar; done; cd tar/src; cat cut.* >cut; rm cut.*; diff -r . ../../in/src",
      root,
    );
    rmSync(join(root, "set/s.bale"));
    baleOk(root, "restore set/s -i other -i key -C out");
    expectRestored(root, "out");
  });

  test("restores one file from one volume", async (context) => {
    const { root } = prepare(context);
    baleOk(root, `${PACK} --to set/s --passphrase-file phrase`);
    const [set, passphrase] = [join(root, "set/s"), "four random words"];
    const [file] = await list(set, { passphrase, patterns: ["src/secret-name"] });
    for (const volume of volumesIn(join(root, "set")).toSpliced(file.volumes[0] - 1, 1)) rmSync(volume);
    await restore(set, { passphrase, patterns: [file.path], directory: join(root, "out") });
    expect(readFileSync(join(root, "out", file.path), "utf8")).toBe("secret content");
    await expect(list(set, { passphrase: "wrong" })).rejects.toMatchObject({ code: "BALE_WRONG_KEY" });
  });

  test.for([
    ["no key", "true", "", /--identity/],
    ["a wrong key", "true", " -i other", /not encrypted to the identity/],
    [
      "a changed byte",
      "printf XX | dd of=s.0004.tar.zst.age bs=1 seek=9000 conv=notrunc status=none",
      " -i key",
      /0004.*\n.*lost with volume 4/,
    ],
    [
      "a changed header",
      "printf AAAA | dd of=s.0004.tar.zst.age bs=1 seek=90 conv=notrunc status=none",
      " -i key",
      /lost with volume 4/,
    ],
    [
      "swapped volumes",
      "mv s.0004* x; mv s.0005* s.0004.tar.zst.age; mv x s.0005.tar.zst.age",
      " -i key",
      /this is volume 5/,
    ],
    ["a dropped end", "rm s.bale $(ls *.age | tail -n 1)", " -i key", /is missing, as are any after it/],
  ])("%s is a clear error", ([, spoil, key, message], context) => {
    const { root, recipient } = prepare(context);
    baleOk(root, `${PACK} --to set/s --encrypt-to ${recipient}`);
    sh(spoil, join(root, "set"));
    expect(bale(root, `restore set/s -C out${key}`)).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(message),
    });
    expect(bale(root, "verify set/s").status).toBe(spoil === "true" ? 0 : 2);
  });

  test("can be resumed and built on, given the key", (context) => {
    const { root, recipient } = prepare(context);
    const call = `${PACK} --encrypt-to ${recipient} --parity 1`.split(" ");
    expect(bale(root, [...call, "--to", "set/s", "--on-volume", "test $BALE_VOLUME_NUMBER != 2"]).status).toBe(2);
    const { ino } = statSync(join(root, "set/s.0002.tar.zst.age"));
    expect(bale(root, [...call, "--to", "set/s", "--resume"]).stderr).toContain("--identity");
    baleOk(root, [...call, ..."--to set/s --resume -i key".split(" ")]);
    expect(statSync(join(root, "set/s.0002.tar.zst.age")).ino).toBe(ino);
    sh("mv cut renamed; echo new >new", join(root, "in/src"));
    baleOk(root, [...call, ..."--to set/next --since set/s -i key".split(" ")]);
    rmSync(join(root, "set/s.0001.tar.zst.age"));
    baleOk(root, "restore set/next -i key -C out");
    expectRestored(root, "out");
  });
});

describe("a remote store", { timeout: 600_000 }, () => {
  test("S3 survives two lost volumes, with bale and without it", async (context) => {
    const { root, recipient } = prepare(context);
    const bucket = await freshBucket(context);
    const set = `${bucket.address}backups/s`;
    baleOk(root, `${PACK} --to ${set} --compress gzip`);
    expect(
      bale(root, [
        ...`${PACK} --to ${set} --force --parity 2 --encrypt-to ${recipient}`.split(" "),
        "--on-volume",
        "false",
      ]).status,
    ).toBe(2);
    baleOk(root, `verify ${set} --against in`);
    baleOk(root, `${PACK} --to ${set} --force --resume --parity 2 --encrypt-to ${recipient} -i key`);
    for (const number of [1, 3]) await bucket.remove(`backups/s.000${number}.tar.zst.age`);

    const keys = await bucket.keys();
    expect(keys.filter((key) => !/^backups\/s\.(\d+\.tar\.zst\.age|bale|sha256|.*par2)$/.test(key))).toEqual([]);
    for (const key of keys) putFiles(root, { [key]: await bucket.get(key) });
    sh(
      `cd backups; par2 repair -q s.group001.vol00+01.par2; for v in *.age; do age -d -i ../key $v | tar x --zstd; done
      cd src; cat cut.* >cut; rm cut.*; diff -r . ../../in/src`,
      root,
    );

    baleOk(root, `restore ${set} -i key -C out`);
    expectRestored(root, "out");
    baleOk(root, `repair ${set}`);
    baleOk(root, `verify ${set}`);
  });

  test("S3 takes a split archive, a plan's sets and a mirror", async (context) => {
    const { root } = prepare(context);
    const { address, keys } = await freshBucket(context);
    sh("tar cf in.tar -C in --format=pax src", root);
    baleOk(root, `split in.tar --to ${address}first/s --max-size 64K --parity 1`);
    baleOk(root, `mirror ${address}first/ ${address}second/`);
    baleOk(root, `mirror ${address}second/s set/`);
    baleOk(root, "verify set/s --against in");

    const job = `directory = "in"\npaths = "src"\nto = "${address}plan"\nmax-size = "1M"\nname = "{date}-{time}"\nkeep = 1`;
    putFiles(root, { "plan.toml": `[jobs.all]\n${job}` });
    baleOk(root, `pack -C in src --to ${address}plan/2001-01-01-000000 --max-size 1M`);
    baleOk(root, "run plan.toml");
    const kept = (await keys()).filter((key) => key.startsWith("plan/"));
    expect(kept).toHaveLength(3);
    expect(kept.join()).not.toContain("2001-01-01");
  });

  test("rclone takes a set, its replacement and an increment", (context) => {
    const root = scratch();
    const { address, folder } = freshRemote(context);
    putNoise(join(root, "in"), 8, 12_000);
    baleOk(root, `${PACK} --to ${address}s`);
    sh("rm -r in/src/d0", root);
    baleOk(root, `${PACK} --to ${address}s --force`);
    expect(sh("find . -type f | sort", folder)).toBe("./s.0001.tar.zst\n./s.bale\n./s.sha256\n");
    putFiles(root, { "in/src/new": "new" });
    baleOk(root, `${PACK} --to ${address}next --since ${address}s`);
    baleOk(root, `restore ${address}next -C out`);
    expectRestored(root, "out");
  });
});
