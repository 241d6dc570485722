import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { generateIdentity, identityToRecipient } from "age-encryption";
import fc from "fast-check";
import { expect, test } from "vitest";
import { makeEntry } from "../../src/format/entry.js";
import { TarEncoder } from "../../src/format/tar/encoder.js";
import { list, restore, verify } from "../../src/index.js";
import { split } from "../../src/set/split/split.js";
import { bale, baleOk, largestIn, volumesIn } from "../support/bale.js";
import { noise, prose } from "../support/data.js";
import { need, needFfi, run, sh } from "../support/programs.js";
import { scratch } from "../support/scratch.js";
import { snapshot } from "../support/tree.js";

const CAP = 65536;

/** A pax archive of members, each given as the fields of its entry and its `data`. */
function tarOf(members) {
  const encoder = new TarEncoder({ dialect: "pax" });
  const owner = { uid: process.getuid(), gid: process.getgid() };
  const blocks = members.flatMap(({ data = "", ...fields }) => {
    const { header, padding } = encoder.encode(makeEntry({ size: data.length, ...owner, ...fields }));
    return [Buffer.from(header), Buffer.from(data), Buffer.alloc(padding)];
  });
  return Buffer.concat([...blocks, encoder.trailer()]);
}

const link = (path, linkTarget) => ({ path, type: "hardlink", linkTarget });
const directory = (path, mode = 0o755) => ({ path, type: "directory", mode });

/** Splits the archive, checks the cap and the digests, and restores the set into "out". */
async function roundTrip(folder, archive, options = {}) {
  const problems = [];
  const to = join(folder, "set/s");
  await split(join(folder, archive), { to, maxSize: CAP, onProblem: (each) => problems.push(each), ...options });
  expect(largestIn(join(folder, "set"))).toBeLessThanOrEqual(options.maxSize ?? CAP);
  await verify(to);
  await restore(to, { directory: join(folder, "out"), samePermissions: true, identities: options.identities });
  return problems.map(({ severity, code, path }) => `${severity} ${code} ${path}`);
}

function withArchive(members) {
  const folder = scratch();
  writeFileSync(join(folder, "a.tar"), tarOf(members));
  return folder;
}

function expectVolumesStandAlone(folder) {
  for (const volume of volumesIn(join(folder, "set"))) {
    const { status, stderr } = run("tar", ["xf", volume, "--warning=no-timestamp", "-C", scratch()]);
    expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  }
}

/** A tree with links within a volume, across volumes, and to a file that is cut. */
function withTree() {
  const folder = scratch();
  mkdirSync(join(folder, "in/top/deep"), { recursive: true });
  for (let i = 0; i < 12; i++) writeFileSync(join(folder, `in/top/deep/f${i}`), noise(15_000, i));
  writeFileSync(join(folder, "in/top/big"), noise(150_000));
  writeFileSync(join(folder, "in/top/text"), prose(200_000));
  const script = `cd in/top; ln deep/f0 deep/f0-near; ln deep/f0 z-far; ln big z-big; ln big z-big2
    touch empty; ln empty z-empty; ln -s text symlink; mkfifo fifo; chmod 750 deep
    find . -exec touch -h -d '2020-02-02 02:02:02' {} +`;
  sh(script, folder);
  return folder;
}

test.for([
  ["tar c --sort=name top", "zstd"],
  ["tar c --sort=name --format=pax . | gzip", "gzip"],
  ["tar c --sort=name top | xz", "none"],
  ["find top | sort | cpio --quiet -o -H newc", "zstd"],
  ["find top | sort | cpio --quiet -o -H odc | gzip", "zstd"],
  ["find top -depth | cpio --quiet -o -H crc", "gzip"],
])("keeps all of: %s", async ([command, compress], context) => {
  need(context, "tar", "cpio", "xz", "zstd", "split");
  const folder = withTree();
  sh(`(cd in; ${command}) | split -b 100k - part-`, folder);
  expect(await roundTrip(folder, "part-aa", { compress })).toEqual([]);
  expect(snapshot(join(folder, "out"))).toEqual(snapshot(join(folder, "in")));
  expectVolumesStandAlone(folder);
  sh("mkdir by-tar; for v in set/*.tar*; do tar xf $v -C by-tar; done; cmp by-tar/top/z-far in/top/z-far", folder);
  sh("cat by-tar/top/z-big2.bale-part.* | cmp - in/top/big", folder);
});

test("from a pipe, a link whose data is out of reach is kept in the index, with a warning", async (context) => {
  need(context, "tar", "zstd");
  const folder = withTree();
  writeFileSync(join(folder, "in/top/big"), noise(1_200_000));
  const input = run("tar", ["c", "--sort=name", "--format=pax", "-C", "in", "top"], { cwd: folder }).bytes;
  const { status, stderr } = bale(folder, "split - --to set/s --max-size 128K", { input });
  expect([status, stderr.match(/top\/[\w-]+/g)]).toEqual([0, ["top/z-big", "top/z-big2"]]);
  await verify(join(folder, "set/s"));
  await restore(join(folder, "set/s"), { directory: join(folder, "out"), samePermissions: true });
  expect(snapshot(join(folder, "out"))).toEqual(snapshot(join(folder, "in")));
  await restore(join(folder, "set/s"), { directory: join(folder, "one"), patterns: ["top/z-big2"] });
  sh("cmp one/top/z-big2 in/top/big", folder);
  expectVolumesStandAlone(folder);
});

test("keeps holes and extended attributes", async (context) => {
  needFfi(context);
  need(context, "tar");
  const xattrs = new Map([["user.note", Buffer.from("kept")]]);
  const extents = [0, 5 << 20].map((offset) => ({ offset, length: 102_400 }));
  const folder = withArchive([
    { path: "holes", size: 9 << 20, extents, data: noise(204_800) },
    { path: "noted", data: "x", xattrs },
  ]);
  await roundTrip(folder, "a.tar", { compress: "gzip" });
  sh("mkdir in; tar xf a.tar -C in 2>/dev/null; cmp in/holes out/holes", folder);
  expect(statSync(join(folder, "out/holes")).blocks * 512).toBeLessThan(1 << 20);
  expect(sh("zcat set/*.gz | grep -a -c SCHILY.xattr.user.note=kept", folder)).toBe("1\n");
});

test("the later of two members with one name wins", async (context) => {
  need(context, "tar", "zstd");
  const folder = withArchive([
    directory("d", 0o700),
    directory("d/e"),
    { path: "d/e/a", data: "first" },
    link("b", "d/e/a"),
    link("b", "b"),
    { path: "d/e/a", data: "second" },
    link("c", "b"),
    { path: "cut", data: noise(100_000) },
    directory("d", 0o750),
    link("gone", "cut"),
    { path: "gone", data: "small" },
    { path: "d/e/far", data: noise(50_000) },
  ]);
  expect(await roundTrip(folder, "a.tar")).toEqual([]);
  expect(sh("cd out; cat d/e/a b c gone; stat -c ' %a' d", folder)).toBe("secondfirstfirstsmall 750\n");
  expectVolumesStandAlone(folder);
});

test("makes names safe, and leaves out what cannot be stored", async () => {
  const folder = withArchive([
    { path: "/etc/a", data: "a" },
    link("./l", "/etc/a"),
    { path: "../../up", data: "up" },
    { path: "../etc/a", data: "usurper" },
    { path: "..", data: "nameless" },
    link("dangling", "nowhere"),
    { path: "no/parents/b", data: "b" },
  ]);
  expect(await roundTrip(folder, "a.tar")).toEqual([
    "warn BALE_UNSAFE ../../up",
    "retry BALE_UNSAFE ../etc/a",
    "retry BALE_UNSAFE ..",
    "retry BALE_NOT_FOUND dangling",
  ]);
  expect((await list(join(folder, "set/s"))).map(({ path }) => path)).toEqual(["etc/a", "l", "up", "no/parents/b"]);
  expect(sh("cd out; cat etc/a l up no/parents/b", folder)).toBe("aaupb");
});

test("goes on after a file that no volume can hold whole", async () => {
  const members = [{ path: "a", data: noise(2_000_000) }, link("b", "a"), { path: "c", data: "c" }];
  const folder = withArchive(members);
  expect(await roundTrip(folder, "a.tar", { noSplit: true })).toEqual([
    "retry BALE_DOES_NOT_FIT a",
    "retry BALE_NOT_FOUND b",
  ]);
  expect(readdirSync(join(folder, "out"))).toEqual(["c"]);
});

test("reads a large member again from scratch space, and encrypts it", async () => {
  const data = Buffer.concat([Buffer.alloc(30 << 20, "compressible"), noise(5 << 20)]);
  const folder = withArchive([{ path: "secret-name", data }]);
  const identities = [await generateIdentity()];
  const encryptTo = [await identityToRecipient(identities[0])];
  await roundTrip(folder, "a.tar", { maxSize: 3 << 20, encryptTo, identities, parity: 1 });
  expect(readFileSync(join(folder, "out/secret-name")).equals(data)).toBe(true);
  expect(run("grep", ["-rl", "secret-name", "set"], { cwd: folder }).stdout).toBe("");
});

test.for([100, 512, 30_000, 100_864, 201_728])("an archive cut to %i bytes makes no set", async (size) => {
  const folder = withArchive(["a", "b"].map((path) => ({ path, data: noise(100_000, path) })));
  truncateSync(join(folder, "a.tar"), size);
  const code = expect.stringMatching(/TRUNCATED|NOT_AN_ARCHIVE/);
  await expect(roundTrip(folder, "a.tar")).rejects.toMatchObject({ code });
  expect(existsSync(join(folder, "set")) ? readdirSync(join(folder, "set")) : []).toEqual([]);
});

test("damage never ends in success, and does not replace a set", (context) => {
  need(context, "gzip", "cpio");
  const folder = withArchive(["a", "b"].map((path) => ({ path, data: noise(100_000, path) })));
  baleOk(folder, "split a.tar --to set/s --max-size 64K");
  const before = snapshot(join(folder, "set"));
  const spoil = (file, at) => `printf spoilt | dd of=${file} bs=1 seek=${at} conv=notrunc status=none`;
  sh(`gzip -k a.tar; ${spoil("a.tar.gz", 150_000)}; echo a.tar | cpio --quiet -o -H crc > a.cpio`, folder);
  sh(`${spoil("a.cpio", 5000)}; ${spoil("a.tar", 100_864)}`, folder);
  expect(bale(folder, "split a.tar --to set/s --max-size 64K").stderr).toMatch(/already exists/);
  expect(bale(folder, "split a.tar.gz --to set/s --max-size 64K --force").status).toBe(2);
  expect(snapshot(join(folder, "set"))).toEqual(before);
  for (const name of ["a.cpio", "a.tar"]) {
    expect(bale(folder, `split ${name} --to other/s --max-size 64K --force`).status).toBe(2);
  }
});

test("any members in any order restore as the archive itself does", async () => {
  const name = fc.constantFrom("a", "b", "d/a", "d/b", "d/e/a", "g/a");
  const size = fc.constantFrom(0, 10, 20_000, 64_000, 70_000);
  const member = fc.oneof(
    fc.tuple(name, size, fc.nat()).map(([path, length, seed]) => ({ path, data: noise(length, seed) })),
    fc.tuple(name, name).map(([path, target]) => link(path, target)),
    name.map((path) => ({ path, type: "symlink", linkTarget: "elsewhere" })),
    fc.tuple(fc.constantFrom("d", "d/e"), fc.constantFrom(0o700, 0o755)).map(([path, mode]) => directory(path, mode)),
  );
  const contentOf = (root) =>
    Object.entries(snapshot(root, { times: "none" })).map(([path, facts]) => [path, facts.replace(/, same as.*/, "")]);
  const property = fc.asyncProperty(fc.array(member, { minLength: 8, maxLength: 25 }), async (all) => {
    const members = [];
    for (const each of all) {
      if (each.type !== "hardlink" || members.some(({ path }) => path === each.linkTarget)) members.push(each);
    }
    const folder = withArchive(members);
    await restore(join(folder, "a.tar"), { directory: join(folder, "in"), samePermissions: true });
    expect(await roundTrip(folder, "a.tar")).toEqual([]);
    expect(contentOf(join(folder, "out"))).toEqual(contentOf(join(folder, "in")));
  });
  await fc.assert(property, { seed: 6, numRuns: 20 });
});
