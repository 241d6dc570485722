// What the extractor guarantees, through the extractor itself and through bale-tar, on both system back ends.
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { makeEntry } from "../../src/format/entry.js";
import { formatDumpdir } from "../../src/format/tar/dumpdir.js";
import { TarEncoder } from "../../src/format/tar/encoder.js";
import { baleTar } from "../cli/tar/peer.js";
import { sh } from "../support/programs.js";
import { scratch } from "../support/scratch.js";
import { snapshot } from "../support/tree.js";

const file = (path, text = "new\n") => ({ path, size: text.length, text, mode: 0o666 });
const folder = (path, fields = {}) => ({ path, type: "directory", mode: 0o777, ...fields });
const symlink = (path, linkTarget) => ({ path, type: "symlink", linkTarget });
const hardlink = (path, linkTarget) => ({ path, type: "hardlink", linkTarget });
const dumped = (path, ...items) =>
  folder(path, { dumpdir: formatDumpdir(items.map((item) => ({ code: item[0], name: item.slice(1) }))) });

function archiveOf(members) {
  const encoder = new TarEncoder({ dialect: "pax" });
  const parts = members.flatMap(({ text = "", dumpdir, ...fields }) => {
    const { header, padding } = encoder.encodeFile(makeEntry(fields), fields.path, dumpdir);
    return [Buffer.from(header), Buffer.from(text), Buffer.alloc(padding)];
  });
  return Buffer.concat([...parts, encoder.trailer()]);
}

/** A destination with a symlink and a hard link that an earlier run left, beside things that must stay as they are. */
function makeSite() {
  const root = scratch();
  sh(
    "mkdir dest dest-2 outside; echo old >outside/victim; ln -s ../outside dest/left; ln outside/victim dest/twin",
    root,
  );
  const around = () => [
    readdirSync(root),
    snapshot(`${root}/outside`),
    snapshot(`${root}/dest-2`),
    statSync(`${root}/outside`).ctimeMs,
  ];
  const before = around();
  return { root, dest: `${root}/dest`, expectUntouched: () => expect(around()).toEqual(before) };
}

const REFUSED = [
  ["..", () => [file("../outside/victim")]],
  [".. after a name", () => [file("a/../../dest-2/new")]],
  ["a symlink as a parent", () => [symlink("s", "../outside"), file("s/victim")]],
  [
    "an absolute symlink to a sibling whose name starts alike",
    (root) => [symlink("s", `${root}/dest-2`), file("s/new")],
  ],
  ["a chain of symlinks", () => [symlink("a", "."), symlink("b", "a/.."), file("b/outside/new")]],
  ["a symlink from an earlier archive", () => [file("left/victim")]],
  ["a directory that a symlink replaces", () => [folder("d/"), symlink("d", "../outside"), file("d/victim")]],
  ["a hard link through a symlink", () => [hardlink("h", "left/victim")]],
  ["a hard link with ..", () => [hardlink("h", "../outside/victim")]],
];

const HARMLESS = [
  ["an absolute name and a drive prefix", (root) => [file(`${root}/outside/victim`), file("C:/new"), file("..\\new")]],
  ["a file over a hard link", () => [file("twin")]],
  ["a file over a symlink", () => [symlink("s", "../outside/victim"), file("s")]],
  ["a directory over a symlink", () => [folder("left/"), file("left/victim")]],
  ["the metadata of a symlink", () => [{ ...symlink("s", "../outside/victim"), mode: 0o777, mtime: 5n, uid: 1 }]],
  ["the delayed metadata of a directory that a symlink replaces", () => [folder("d/"), symlink("d", "../outside")]],
  ["names that differ in case or form", () => [symlink("É", "../outside"), file("é/victim"), file("E\u0301/victim")]],
];

describe.for(["libc", "node:fs"])("on %s", (backEnd) => {
  const env = backEnd === "node:fs" ? { BALE_NO_FFI: "1" } : {};
  let modules;
  beforeAll(async () => {
    for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
    vi.resetModules();
    modules = { ...(await import("../../src/disk/extractor.js")), ...(await import("../../src/disk/folder.js")) };
  });
  afterAll(() => vi.unstubAllEnvs());

  /** Each says whether a member was refused. */
  const faces = {
    "the extractor": (members, dest) => {
      const root = modules.openFolder(dest);
      const policy = { modeMask: 0, restoresMtime: true, outwardSymlinks: true, report: () => undefined };
      const extractor = new modules.Extractor(root, policy);
      const refused = members.filter(({ text = "", ...fields }) => {
        try {
          const sink = extractor.extract(makeEntry(fields));
          sink?.write(Buffer.from(text), 0);
          sink?.finish();
          return false;
        } catch (error) {
          expect(error.code).toBe("BALE_UNSAFE");
          return true;
        }
      });
      extractor.finish();
      modules.closeFolder(root);
      return refused.length > 0;
    },
    "bale-tar": (members, dest) => baleTar(["-xp", "-C", dest], { input: archiveOf(members), env }).status === 2,
  };

  describe.for(Object.entries(faces))("%s", ([, extract]) => {
    test.for(REFUSED)("refuses %s", ([, members]) => {
      const { root, dest, expectUntouched } = makeSite();
      expect(extract(members(root), dest)).toBe(true);
      expect(existsSync(`${dest}/h`)).toBe(false);
      expectUntouched();
    });

    test.for(HARMLESS)("keeps inside %s", ([, members]) => {
      const { root, dest, expectUntouched } = makeSite();
      extract(members(root), dest);
      expectUntouched();
    });

    test("follows a symlink that stays inside, and lets the later of two members win", () => {
      const { dest } = makeSite();
      expect(extract([folder("d/"), symlink("s", "d"), file("d/f", "first"), file("s/f", "second")], dest)).toBe(false);
      expect(readFileSync(`${dest}/d/f`, "utf8")).toBe("second");
    });
  });

  test.for([
    ["-G", [dumped("left/.")]],
    ["-G", [dumped("./", "Nleft", "Rleft/victim", "Ttaken")]],
    ["-G", [dumped("./", "Nleft", "R../outside", "Ttaken")]],
    ["-G", [dumped("./", "Nleft", "Rtwin", "Tleft/planted")]],
    ["-G", [dumped("./")]],
    ["--recursive-unlink", [folder("left/"), file("left/victim")]],
    ["-U", [file("left/victim")]],
    ["--backup", [file("left/victim")]],
    ["--transform=s,^,../outside/,", [file("victim")]],
    ["--keep-directory-symlink", [symlink("s", "../outside"), folder("s/"), file("s/victim")]],
    ["-h", [symlink("s", "../outside"), hardlink("t", "s"), folder("t/"), file("t/victim")]],
    ["--overwrite", [symlink("s", "../outside/victim"), file("s")]],
  ])("bale-tar %s stays inside (%#)", ([option, members]) => {
    const { dest, expectUntouched } = makeSite();
    baleTar(["-x", "-C", dest, option], { input: archiveOf(members), env });
    expectUntouched();
  });

  test("bale-tar reads nothing outside when it compares", () => {
    const { dest } = makeSite();
    const { status, stdout } = baleTar(["-d", "-C", dest], { input: archiveOf([file("left/victim")]), env });
    expect({ status, stdout }).toEqual({ status: 2, stdout: "" });
  });

  test.for(["-P", "--keep-directory-symlink", "-h"])("bale-tar %s goes through a symlink that was there", (option) => {
    const { root, dest } = makeSite();
    expect(baleTar(["-x", "-C", dest, option], { input: archiveOf([file("left/new")]), env }).status).toBe(0);
    expect(statSync(`${root}/outside/new`).size).toBe(4);
  });
});

test("an archive that is cut inside a member never ends in success", () => {
  const root = scratch();
  const whole = archiveOf([file("n".repeat(120), "x".repeat(600))]);
  for (const length of [100, 512, 700, 1024, 1300, 1536, 2048, 2136]) {
    writeFileSync(`${root}/cut`, whole.subarray(0, length));
    expect([length, baleTar(["-xf", "cut"], { cwd: root }).status]).toEqual([length, 2]);
  }
});

test("names are escaped for the terminal, and reach a command only through its environment", () => {
  const cwd = scratch();
  const input = archiveOf([{ ...file("$(touch x);\x1b[2J"), uname: "\x1b[H" }]);
  expect(baleTar(["-tv"], { input }).stdout).not.toContain("\x1b");
  expect(baleTar(["-x", '--to-command=printf %s "$TAR_FILENAME"'], { input, cwd }).stdout).toBe("$(touch x);\x1b[2J");
  expect(existsSync(`${cwd}/x`)).toBe(false);
});
