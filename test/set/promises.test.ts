import {
  existsSync,
  linkSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  truncateSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { deflateRawSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { list, pack, restore, verify } from "../../src/index.js";
import { largestIn, volumesIn } from "../support/bale.js";
import { noise, prose } from "../support/data.js";
import { need, needFfi, run, sh } from "../support/programs.js";
import { removeTree, scratch } from "../support/scratch.js";
import { snapshot } from "../support/tree.js";
import { putEverything, putFiles, putNoise } from "../support/trees.js";

const CODECS = ["zstd", "gzip", "none"] as const;
const KIB = 1024;
const PIECE = /\.bale-part\.\d{16}$/;

const names = (volume) => run("tar", ["tf", volume]).stdout.split("\n").slice(0, -1);

/** Extracts a volume into a folder of its own with a peer, which must have nothing to say. */
function extractAlone(peer, volume, folder) {
  mkdirSync(folder, { recursive: true });
  const { status, stderr } = run(peer[0], [...peer.slice(1), volume], { cwd: folder });
  expect({ peer, volume, status, stderr }).toEqual({ peer, volume, status: 0, stderr: "" });
}

/**
 * Runs a script in an empty folder for each volume of `root`/set, with the volume's path in $volume. It must succeed
 * without a message. Returns the lines that it printed for each. A shell starts programs far sooner than Node does.
 */
function withEachAlone(root, script) {
  const loop = `for volume; do mkdir -p "alone/\${volume##*/}"; (cd "alone/\${volume##*/}"; ${script}); printf '\\0'; done`;
  const { status, stdout, stderr } = run("bash", ["-ec", loop, "-", ...volumesIn(join(root, "set"))], { cwd: root });
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  const outputs = stdout.split("\0").slice(0, -1);
  return outputs.map((output) => output.split("\n").slice(0, -1));
}

function joinPieces(folder) {
  sh(
    `find . -name '*.bale-part.0000000000000000' | while read -r first; do
    cat "\${first%.*}".* >"\${first%.bale-part.*}"; rm "\${first%.*}".*; done`,
    folder,
  );
}

describe("random trees", () => {
  const file = fc.record({
    folder: fc.constantFrom("", "a/", "a/b/", "a.b/", `${"long".repeat(30)}/${"er".repeat(40)}/`),
    kind: fc.constantFrom("noise", "noise", "prose", "prose", "mixed", "zeros", "sparse", "hardlink", "symlink"),
    // In caps: small, either side of one, and several.
    size: fc
      .oneof(
        { weight: 6, arbitrary: fc.integer({ min: 0, max: 200 }) },
        { weight: 2, arbitrary: fc.integer({ min: 900, max: 1050 }) },
        { weight: 1, arbitrary: fc.integer({ min: 200, max: 5000 }) },
      )
      .map((thousandths) => thousandths / 1000),
  });

  function contentOf(kind, size, seed) {
    if (kind === "zeros") return Buffer.alloc(size);
    if (kind === "mixed") return Buffer.concat([prose(size >> 1, seed), noise(size >> 1, seed)]);
    return kind === "prose" ? prose(size, seed) : noise(size, seed);
  }

  function plant(src, files, cap) {
    mkdirSync(src, { recursive: true });
    let previous;
    for (const [i, { folder, kind, size }] of files.entries()) {
      const [name, bytes] = [`${folder}${(i * 7) % 10}-${i}`, Math.floor(size * cap)];
      const path = join(src, name);
      mkdirSync(dirname(path), { recursive: true });
      if (kind === "symlink") symlinkSync("elsewhere", path);
      else if (kind === "hardlink" && previous) linkSync(previous, path);
      else putFiles(src, { [name]: contentOf(kind, bytes, i) });
      if (kind === "sparse") truncateSync(path, bytes * 3 + 10_000);
      if (kind !== "symlink") previous = path;
    }
  }

  test(
    "keep the cap, stand alone, are cut only when they must be, and come back",
    { timeout: 900_000 },
    async (context) => {
      need(context, "tar", "zstd");
      const root = scratch();
      const caps = fc.oneof(fc.constant(64 * KIB), fc.integer({ min: 64 * KIB, max: 400 * KIB }));
      const trees = fc.array(file, { maxLength: 30, size: "max" });
      const property = fc.asyncProperty(trees, caps, fc.constantFrom(...CODECS), async (files, cap, compress) => {
        const work = join(root, "work");
        removeTree(work);
        plant(join(work, "in/src"), files, cap);
        const to = join(work, "set/s");
        await pack(["src"], { directory: join(work, "in"), to, maxSize: cap, compress });
        expect(largestIn(join(work, "set"))).toBeLessThanOrEqual(cap);

        mkdirSync(join(work, "alone/all"), { recursive: true });
        const listings = withEachAlone(work, 'tar xvf "$volume"; tar xf "$volume" -C ../all');
        for (const members of listings) {
          for (const name of members.filter((each) => each !== "src/")) expect(members).toContain(`${dirname(name)}/`);
        }
        const pieces = listings.flat().filter((name) => PIECE.test(name));
        for (const name of new Set(pieces.map((piece) => piece.replace(PIECE, "")))) {
          const path = join(work, "in", name);
          const stored = readFileSync(path).subarray(0, statSync(path).blocks * 512);
          const least = compress === "none" ? stored.length : deflateRawSync(stored).length * 1.25;
          // Headers, parents and the index take some room too.
          expect(Math.max(least + 12 * KIB, stored.length / 16)).toBeGreaterThan(cap);
        }
        joinPieces(join(work, "alone/all"));
        sh("diff -r --no-dereference in/src alone/all/src", work);

        await restore(to, { directory: join(work, "out") });
        expect(snapshot(join(work, "out"))).toEqual(snapshot(join(work, "in")));
        expect((await verify(to, { against: join(work, "in") })).problems).toEqual([]);
      });
      await fc.assert(property, { seed: 20_261, numRuns: Number(process.env.FUZZ_RUNS ?? 40), endOnFailure: true });
    },
  );
});

describe.for(CODECS)("with %s", (compress) => {
  test("every kind of file comes back, and each volume extracts alone with other programs", async (context) => {
    need(context, "tar", "bsdtar", "busybox", "python3", "zstd");
    const root = scratch();
    putEverything(join(root, "in"));
    const to = join(root, "set/s");
    await pack(["src"], { directory: join(root, "in"), to, maxSize: "64K", compress });
    await restore(to, { directory: join(root, "out") });
    expect(snapshot(join(root, "out"))).toEqual(snapshot(join(root, "in")));
    expect(statSync(join(root, "out/src/sparse")).blocks).toBeLessThan(100);
    sh("sha256sum --quiet -c s.sha256", join(root, "set"));

    withEachAlone(root, 'mkdir gnu bsd; tar --warning=no-timestamp -xf "$volume" -C gnu; bsdtar xf "$volume" -C bsd');
    if (compress === "zstd") return;
    withEachAlone(root, `busybox tar ${compress === "gzip" ? "tzf" : "tf"} "$volume"`);
    const python = `import sys, tarfile
for t in map(tarfile.open, sys.argv[1:]): [t.extractfile(m).read() for m in t if m.isreg()]`;
    expect(run("python3", ["-c", python, ...volumesIn(join(root, "set"))])).toMatchObject({ status: 0, stderr: "" });
  });

  test("volumes of small files are full", async () => {
    const root = scratch();
    const sizes = noise(3000);
    const content = (i) => (i % 3 === 0 ? noise : prose)(sizes[i] * 16, i);
    putFiles(root, Object.fromEntries([...sizes.keys()].map((i) => [`src/${i % 40}/${i}`, content(i)])));
    const { volumes } = await pack(["src"], { directory: root, to: join(root, "set/s"), maxSize: "600K", compress });
    expect(volumes.length).toBeGreaterThan(3);
    for (const { size } of volumes.slice(0, -1)) expect(size).toBeGreaterThanOrEqual(0.99 * 600 * KIB);
  });

  test("hard links never cross volumes, however many there are", async (context) => {
    need(context, "tar", "zstd");
    const root = scratch();
    const paths = putNoise(join(root, "in"), 60, 3000);
    for (const path of paths)
      for (let i = 0; i < 25; i++) linkSync(join(root, "in", path), join(root, "in", `${path}-${i}`));
    await pack(["src"], { directory: join(root, "in"), to: join(root, "set/s"), maxSize: "64K", compress });
    withEachAlone(root, 'tar xf "$volume"');
    await restore(join(root, "set/s"), { directory: join(root, "out") });
    expect(snapshot(join(root, "out"))).toEqual(snapshot(join(root, "in")));
  });
});

test("equal input gives equal tar data, in name order, on any number of threads", async (context) => {
  need(context, "tar", "zstd");
  const root = scratch();
  putFiles(root, { "src/b": prose(90_000), "src/a/x": noise(200_000), "src/a-b": "", "src/é": "", "src/B": "" });
  for (const threads of [1, 5])
    await pack(["src/b", "src"], { directory: root, to: join(root, `${threads}/s`), maxSize: "64K", threads });
  expect(sh("zstd -dc 1/*.zst | sha256sum", root)).toBe(sh("zstd -dc 5/*.zst | sha256sum", root));
  const listed = await list(join(root, "1/s"));
  expect(listed.map(({ path }) => path)).toEqual(["src", "src/B", "src/a", "src/a/x", "src/a-b", "src/b", "src/é"]);
});

test("a file larger than the cap is not cut if it compresses into a volume", async (context) => {
  need(context, "tar", "zstd");
  const root = scratch();
  putFiles(root, { "src/a": noise(40_000), "src/repeats": Buffer.concat(Array(20).fill(noise(50_000, 1))) });
  await pack(["src"], { directory: root, to: join(root, "set/s"), maxSize: "64K" });
  expect(volumesIn(join(root, "set")).map(names)).toEqual([
    ["src/", "src/a"],
    ["src/", "src/repeats"],
  ]);
});

test("a file whose compressed form is too large to wait in memory is still placed whole", async () => {
  const root = scratch();
  const half = (seed) => noise(2 ** 20, seed).map((byte) => byte & 15);
  const data = Buffer.concat([...Array.from({ length: 80 }, (_, i) => half(i)), noise(9_000_000)]);
  putFiles(root, { "in/src/a": noise(20_000_000), "in/src/b": data });
  const to = join(root, "set/s");
  await pack(["src"], { directory: join(root, "in"), to, maxSize: "60M" });
  expect((await list(to, { patterns: ["src/b"] }))[0].volumes).toEqual([2]);
  expect((await verify(to, { against: join(root, "in") })).problems).toEqual([]);
  expect(readdirSync(join(root, "set"))).toHaveLength(4);
});

test("the manifest and the digests go on in further files when they outgrow the cap", async () => {
  const root = scratch();
  const name = "n".repeat(200);
  const random = (i) => noise(100, i).toString("hex");
  putFiles(root, Object.fromEntries(Array.from({ length: 1100 }, (_, i) => [`in/src/${random(i)}`, noise(14_000, i)])));
  await pack(["src"], { directory: join(root, "in"), to: join(root, "set", name), maxSize: "64K" });
  expect(largestIn(join(root, "set"))).toBeLessThanOrEqual(64 * KIB);
  expect([".bale.2", ".sha256.2"].map((suffix) => existsSync(join(root, "set", name + suffix)))).toEqual([true, true]);
  expect(sh("sha256sum -c *.sha256* | wc -l", join(root, "set"))).toBe(`${volumesIn(join(root, "set")).length}\n`);
  expect((await verify(join(root, "set", name), { against: join(root, "in") })).problems).toEqual([]);
});

test("a sparse file beyond 8 GiB is cut into pieces that keep their holes", async (context) => {
  need(context, "tar", "zstd");
  const root = scratch();
  putFiles(root, { chunk: noise(100_000) });
  sh(
    "mkdir src; truncate -s 10G src/huge; for at in 1 4000 9000; do dd if=chunk of=src/huge bs=1M seek=$at conv=notrunc status=none; done",
    root,
  );
  const to = join(root, "set/s");
  await pack(["src"], { directory: root, to, maxSize: "64K" });
  await restore(to, { directory: join(root, "out") });
  const { size, blocks } = statSync(join(root, "out/src/huge"));
  expect([size, blocks < 1000]).toEqual([10 * 2 ** 30, true]);
  sh("for at in 1 4000 9000; do cmp -n 100000 -i $((at << 20)):0 out/src/huge chunk; done", root);
  sh("mkdir tar; for volume in set/*.zst; do tar xf $volume -C tar; done", root);
  const pieces = readdirSync(join(root, "tar/src")).map((name) => statSync(join(root, "tar/src", name)).size);
  expect(pieces.reduce((sum, length) => sum + length)).toBe(size);
});

test("extended attributes and ACLs come back, with bale, GNU tar and bsdtar", async (context) => {
  needFfi(context);
  need(context, "setfacl", "setfattr", "tar", "bsdtar", "zstd");
  const root = scratch();
  putFiles(root, { "in/src/d/plain": "", "in/src/d/cut": noise(200_000), "in/src/d/small": "x" });
  sh(
    `setfattr -n user.a=b%c -v 0x00ff0a d d/cut; setfattr -n user.empty d/small; setfattr -n user.long -v $(printf 'v%.0s' {1..900}) d/small
    setfacl -m u:daemon:rw,g:54321:r d/cut d/small; setfacl -d -m u:bin:rx d; chmod 444 d/small`,
    join(root, "in/src"),
  );
  const facts = (folder, paths = "d d/plain d/small d/cut") =>
    sh(`getfattr -d -m - -e hex ${paths}`, join(root, folder, "src"));
  const to = join(root, "set/s");
  await pack(["src"], { directory: join(root, "in"), to, maxSize: "64K" });
  // The second time, the folder's default ACL is there to be inherited.
  for (let time = 0; time < 2; time++) {
    await restore(to, { directory: join(root, "out"), samePermissions: true });
    expect(facts("out")).toBe(facts("in"));
  }
  for (const peer of ["tar", "bsdtar"]) {
    extractAlone([peer, "--acls", "--xattrs", "-xpf"], volumesIn(join(root, "set")).at(-1), join(root, peer));
    expect(facts(peer, "d/small")).toBe(facts("in", "d/small"));
  }
  sh("setfattr -n user.long -v other d/cut", join(root, "out/src"));
  const { problems } = await verify(to, { against: join(root, "out") });
  expect(problems.map(({ message }) => message)).toEqual(["src/d/cut: differs in extended attributes or ACLs"]);
});

test("a tree deeper than PATH_MAX comes back", async () => {
  const root = scratch();
  const descend = "for n in $(seq 60); do mkdir -p $name; cd $name; done";
  const inDepth = (folder, script) =>
    sh(`name=${"d".repeat(100)}; mkdir -p ${folder}; cd ${folder}; ${descend}; ${script}`, root);
  inDepth("src", "echo deep >file; mkdir ../z; echo after >../z/file");
  await pack(["src"], { directory: root, to: join(root, "set/s"), maxSize: "1M" });
  await restore(join(root, "set/s"), { directory: join(root, "out") });
  expect(inDepth("out/src", "cat file ../z/file")).toBe("deep\nafter\n");
});
