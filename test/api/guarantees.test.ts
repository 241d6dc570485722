// What extract() promises of any archive, on both system back ends.
import { existsSync, lstatSync, readdirSync, readFileSync, statSync } from "node:fs";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { noise } from "../support/data.js";
import { needRoot, sh } from "../support/programs.js";
import { scratch } from "../support/scratch.js";
import { snapshot } from "../support/tree.js";
import { archiveOf, END, file, hardlink, padded, pathsIn, rawExtension, rawHeader } from "./archives.js";
import { sparseArchive, symlink } from "./archives.js";

/** A destination `dest`, beside things that must stay as they are. */
function makeSite() {
  const root = scratch();
  sh("mkdir dest dest-evil outside; echo secret > outside/victim; touch -d 2020-01-01 outside/victim outside", root);
  const around = () => Object.entries(snapshot(root)).filter(([path]) => path !== "dest" && !path.startsWith("dest/"));
  const before = around();
  return {
    root,
    directory: `${root}/dest`,
    expectUntouched() {
      expect(around()).toEqual(before);
      expect(statSync(`${root}/outside/victim`).nlink).toBe(1);
    },
  };
}

describe.for(["FFI", "node:fs"])("through %s", (backEnd) => {
  let extract;
  beforeAll(async () => {
    if (backEnd === "node:fs") vi.stubEnv("BALE_NO_FFI", "1");
    vi.resetModules();
    ({ extract } = await import("../../src/index.js"));
  });
  afterAll(() => vi.unstubAllEnvs());

  /** Extracts all that can be, and gives the codes of what could not. */
  async function errorsOf(archive, options) {
    const codes = [];
    const bytes = Array.isArray(archive) ? await archiveOf(archive) : archive;
    await extract(bytes, { ...options, onError: ({ code }) => codes.push(code) }).catch((error) => {
      if (error.name !== "ArchiveError") throw error;
      codes.push(`fatal ${error.code}`);
    });
    return codes;
  }

  describe("nothing outside the destination is touched", () => {
    test.for([
      ["..", () => [file("../outside/victim")]],
      [".. after a name", () => [file("a/../../outside/new")]],
      [".. as the last name", () => [{ path: "../", mode: 0o777 }]],
      ["a sibling whose name starts alike", () => [file("../dest-evil/new")]],
      ["a relative symlink as a parent", () => [symlink("s", "../outside"), file("s/victim")]],
      ["an absolute symlink as a parent", (root) => [symlink("s", `${root}/outside`), file("s/new")]],
      ["a symlink to a sibling whose name starts alike", (root) => [symlink("s", `${root}/dest-evil`), file("s/new")]],
      ["a chain of symlinks", () => [symlink("a", "."), symlink("b", "a/.."), file("b/outside/victim")]],
      ["a directory replaced by a symlink", () => [{ path: "d/" }, symlink("d", "../outside"), file("d/victim")]],
      ["a directory made through a symlink", () => [symlink("s", "../outside"), { path: "s/new/" }]],
      ["a hard link with ..", () => [hardlink("h", "../outside/victim")]],
      ["a hard link through a symlink", () => [symlink("s", "../outside"), hardlink("h", "s/victim")]],
      ["a symlink under another case", () => [symlink("S", "../outside"), symlink("s", "S"), file("s/victim")]],
    ])("by %s", async ([, members]) => {
      for (const outwardSymlinks of [false, true]) {
        const { root, directory, expectUntouched } = makeSite();
        expect(await errorsOf(members(root), { directory, allow: { outwardSymlinks } })).toContain("BALE_UNSAFE");
        expectUntouched();
      }
    });

    test("by absolute names, drive prefixes and backslashes, which land inside", async () => {
      const { root, directory, expectUntouched } = makeSite();
      const names = [`${root}/outside/victim`, "//double", "C:/drive", "c:..\\..\\back"];
      expect(
        await errorsOf(
          names.map((name) => file(name)),
          { directory },
        ),
      ).toEqual([]);
      expect(names.map((name) => readFileSync(`${directory}/${name}`, "utf8"))).toEqual(names.map(() => "new"));
      expectUntouched();
    });

    test("by a hard link with an absolute target", async () => {
      const { root, directory, expectUntouched } = makeSite();
      expect(await errorsOf([hardlink("h", `${root}/outside/victim`)], { directory })).toEqual(["BALE_NOT_FOUND"]);
      expectUntouched();
    });

    test("by a symlink that was there before", async () => {
      const { directory, expectUntouched } = makeSite();
      sh("ln -s ../outside s", directory);
      const errors = await errorsOf([file("s/victim"), hardlink("h", "s/victim")], { directory });
      expect(errors).toEqual(["BALE_UNSAFE", "BALE_UNSAFE"]);
      expectUntouched();
    });

    test("by what rename returns", async () => {
      const { directory, expectUntouched } = makeSite();
      const rename = (path) => `../outside/${path}`;
      expect(await errorsOf([file("victim")], { directory, rename })).toEqual(["BALE_UNSAFE"]);
      expectUntouched();
    });

    test("by any mix of a few names, links and types", async () => {
      const { directory, expectUntouched } = makeSite();
      const name = fc.constantFrom("a", "a", "b", "b", ".", "..", "outside", "victim");
      const path = fc.array(name, { minLength: 1, maxLength: 3 }).map((names) => names.join("/"));
      const member = fc.oneof(
        path.map((path) => file(path)),
        path.map((path) => ({ path, type: "directory", mode: 0o700 })),
        fc.tuple(path, path).map(([from, to]) => symlink(from, to)),
        fc.tuple(path, path).map(([from, to]) => hardlink(from, to)),
      );
      const property = fc.asyncProperty(fc.array(member, { minLength: 8, maxLength: 20 }), async (members) => {
        const errors = await errorsOf(members, { directory, allow: { outwardSymlinks: true } });
        expect(errors.filter((code) => code.startsWith("fatal"))).toEqual([]);
        expectUntouched();
      });
      await fc.assert(property, { seed: 1, numRuns: 100 });
    });

    test("and a symlink that stays inside is followed", async () => {
      const directory = scratch();
      expect(await errorsOf([{ path: "d/e/" }, symlink("d/s", "../d/e"), file("d/s/f")], { directory })).toEqual([]);
      expect(readFileSync(`${directory}/d/e/f`, "utf8")).toBe("new");
    });
  });

  describe("what exists is replaced, and never written through", () => {
    test.for([
      ["a symlink", "ln -s ../outside/victim f"],
      ["a dangling symlink", "ln -s ../outside/new f"],
      ["a hard link", "ln ../outside/victim f"],
      ["a FIFO", "mkfifo f"],
    ])("when it is %s", async ([, script]) => {
      const { directory, expectUntouched } = makeSite();
      sh(script, directory);
      expect(await errorsOf([file("f", "new", { mode: 0o700 })], { directory })).toEqual([]);
      expect([lstatSync(`${directory}/f`).isFile(), readFileSync(`${directory}/f`, "utf8")]).toEqual([true, "new"]);
      expectUntouched();
    });

    test("when a hard link brings data for it", async () => {
      const { root, directory } = makeSite();
      sh("ln ../outside/victim f", directory);
      const link = rawHeader("h", 0, { 156: "1", 157: "f" });
      await errorsOf(Buffer.concat([rawExtension("x", "9 size=3\n"), link, padded("new"), END]), { directory });
      expect(readFileSync(`${root}/outside/victim`, "utf8")).toBe("secret\n");
    });

    test.for([
      ["a symlink", [symlink("s", "../outside/victim", { mode: 0o777, uid: 5 })]],
      ["a directory that a symlink replaces", [{ path: "d/", mode: 0o777, uid: 5 }, symlink("d", "../outside")]],
      ["a directory that replaces a symlink", [symlink("d", "../outside"), { path: "d/", mode: 0o777, uid: 5 }]],
    ])("by the mode, owner or time of %s", async ([, members]) => {
      const { directory, expectUntouched } = makeSite();
      await errorsOf(members, { directory, umask: 0, allow: { outwardSymlinks: true, owners: true } });
      expectUntouched();
    });

    test("and of two members with one name, the later wins", async () => {
      const directory = scratch();
      const members = [file("f", noise(3e6)), hardlink("h", "f"), file("./f", "later")];
      expect(await errorsOf(members, { directory })).toEqual([]);
      expect([readFileSync(`${directory}/f`, "utf8"), statSync(`${directory}/h`).size]).toEqual(["later", 3e6]);
    });
  });

  describe("an archive is not trusted unless asked", () => {
    const OWNED = [file("f", "", { mode: 0o6755, uid: 1234, gid: 5678 })];
    const DEVICE = [{ path: "null", type: "character-device", deviceMajor: 1, deviceMinor: 3 }];

    test("with setuid bits or owners", async () => {
      const directory = scratch();
      expect(await errorsOf(OWNED, { directory, umask: 0o022 })).toEqual([]);
      expect(statSync(`${directory}/f`)).toMatchObject({ mode: 0o100755, uid: process.getuid() });
    });

    test.for([
      ["a device", DEVICE],
      ["an absolute symlink", [symlink("null", "/etc")]],
      ["a symlink that climbs out", [symlink("null", "..")]],
      ["a symlink that would climb out from a further name", [symlink("d/s", "../f"), hardlink("null", "d/s")]],
    ])("with %s", async ([, members]) => {
      const directory = scratch();
      await expect(extract(await archiveOf(members), { directory })).rejects.toMatchObject({ code: "BALE_UNSAFE" });
      expect(readdirSync(directory)).not.toContain("null");
    });

    test("and is when asked", async (context) => {
      needRoot(context);
      const directory = scratch();
      const allow = { setuid: true, owners: true, devices: true, outwardSymlinks: true };
      expect(await errorsOf([...OWNED, symlink("s", "/etc")], { directory, allow, umask: 0 })).toEqual([]);
      expect(statSync(`${directory}/f`)).toMatchObject({ mode: 0o106755, uid: 1234, gid: 5678 });
      // In a container, even root may be refused a device; but then by the system.
      expect(await errorsOf(DEVICE, { directory, allow })).toEqual(existsSync(`${directory}/null`) ? [] : ["BALE_IO"]);
    });
  });

  describe("listing and extraction see the same members", () => {
    const hidden = rawHeader("hidden", 0);
    const last = [rawHeader("last", 0), END];

    test.for([
      ["a pax size governs", [rawExtension("x", "12 size=512\n"), rawHeader("f", 0), hidden], ["f", "last"]],
      [
        "a pax size does not apply to a long name",
        [rawExtension("x", "9 size=0\n"), rawExtension("L", "long\0"), rawHeader("f", 0)],
        ["long", "last"],
      ],
    ])("where %s", async ([, blocks, names]) => {
      const [directory, bytes] = [scratch(), Buffer.concat([...blocks, ...last])];
      expect([await errorsOf(bytes, { directory }), await pathsIn(bytes)]).toEqual([[], names]);
      expect(readdirSync(directory).sort()).toEqual(names.toSorted());
    });

    test.for([
      ["a negative size", [rawHeader("f", 0, { 124: "\xff".repeat(12) })]],
      ["an overflowing size", [rawHeader("f", 0, { 124: `\x80${"\x7f".repeat(11)}` })]],
      ["a negative pax size", [rawExtension("x", "11 size=-1\n"), rawHeader("f", 0)]],
      ["a record of length 0", [rawExtension("x", "0 path=g\n"), rawHeader("f", 0)]],
      ["a record longer than its header", [rawExtension("x", "99 path=g\n"), rawHeader("f", 0)]],
    ])("and %s is an error, after which the parser advances", async ([, blocks]) => {
      const [directory, bytes] = [scratch(), Buffer.concat([...blocks, ...last])];
      expect(await errorsOf(bytes, { directory })).toEqual(["BALE_BAD_HEADER"]);
      expect([readdirSync(directory), await pathsIn(bytes, { onError() {} })]).toEqual([["last"], ["last"]]);
    });
  });

  describe("limits refuse, and can be raised", () => {
    test.for([
      ["entries", 2, 3, () => [file("a"), file("b"), file("c")]],
      ["totalBytes", 5, 6, () => [file("a"), file("b")]],
      ["totalBytes", 2 ** 20, 2 ** 30, () => sparseArchive(2 ** 30, { 0: "x" })],
      ["extensionSize", 1000, 9e6, () => [file("a", "", { xattrs: new Map([["user.a", Buffer.alloc(8e6)]]) })]],
      ["pathLength", 4, 5, () => [file("12345")]],
      ["pathDepth", 2, 3, () => [file("a/b/c")]],
      ["sparseExtents", 2, 9, () => sparseArchive(9000, { 0: "a", 1000: "b", 2000: "c" })],
      ["filters", 1, 2, () => archiveOf([], { filters: ["gzip", "gzip"] })],
      ["window", 2 ** 16, 2 ** 27, () => archiveOf([file("a", noise(300_000))], { filters: ["zstd"] })],
    ])("%s from %d to %d", async ([name, low, high, make]) => {
      const [directory, archive] = [scratch(), await make()];
      expect(await errorsOf(archive, { directory, limits: { [name]: low } })).toEqual(["fatal BALE_LIMIT"]);
      expect(await errorsOf(archive, { directory, limits: { [name]: high } })).toEqual([]);
    });

    test("before the data that a header announces is read", async () => {
      const directory = scratch();
      const limits = { totalBytes: 1e6 };
      expect(await errorsOf(rawHeader("f", 2 ** 32), { directory, limits })).toEqual(["fatal BALE_LIMIT"]);
      expect(await errorsOf(rawHeader("x", 2 ** 32, { 156: "x" }), { directory })).toEqual(["fatal BALE_LIMIT"]);
      expect(readdirSync(directory)).toEqual([]);
    });

    test("when zeros follow the archive without end", async () => {
      const zeros = Buffer.alloc(2 ** 20);
      const endless = (function* () {
        for (;;) yield zeros;
      })();
      expect(await errorsOf(endless, { directory: scratch(), limits: { totalBytes: 1 } })).toEqual([
        "fatal BALE_LIMIT",
      ]);
    });
  });

  test("a truncated or damaged archive never ends in success", async () => {
    const directory = scratch();
    const bytes = await archiveOf([file("a", noise(700)), file("b".repeat(120)), symlink("c", "a")]);
    for (let length = 0; length < bytes.length; length += 256) {
      expect(await errorsOf(bytes.subarray(0, length), { directory })).toEqual([expect.stringMatching(/^fatal/)]);
    }
    const packed = gzipSync(bytes);
    for (let at = 10; at < packed.length; at += 37) {
      expect(await errorsOf(packed.with(at, packed[at] ^ 0x10), { directory })).not.toEqual([]);
    }
  });
});
