// What no archive can do to the disk, through every face. A table's cases share one archive, and so one run.
import { existsSync, lstatSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { rawExtension, rawHeader, padded } from "../api/archives.js";
import { baleTar } from "../cli/tar/peer.js";
import { needFfi, needRoot, sh } from "../support/programs.js";
import { scratch } from "../support/scratch.js";
import { snapshot } from "../support/tree.js";
import { facesOf, onBothBackEnds, restoreAsSet } from "./faces.js";
import { archiveOf, dumped, file, folder, hardlink, symlink } from "./members.js";

/** What an earlier archive or volume may have left in the destination. */
const LEFT_OVERS = `
  ln -s "$out" left; ln -s "$out/victim" pointer; ln -s "$out/new" dangling; ln "$out/victim" twin; mkfifo fifo`;

/**
 * A destination `dest` beside `dest-2`, whose name starts alike, and which must stay as it is. Each has a folder for
 * each of the `rooms`. A room outside holds a `victim`, and one inside the left-overs.
 */
function makeSite(rooms = ["."]) {
  const root = scratch();
  sh(
    `for room in ${rooms.join(" ")}; do
      out=$PWD/dest-2/$room; mkdir -p "dest/$room" "$out"; echo old >"$out/victim"; (cd "dest/$room"; ${LEFT_OVERS})
    done`,
    root,
  );
  function outside(room) {
    const path = `${root}/dest-2/${room}`;
    const { ino, nlink } = statSync(`${path}/victim`);
    // It has a name inside from the start, to which the archive may add another.
    const inside = ["twin", "h-twin"].map((name) =>
      lstatSync(`${root}/dest/${room}/${name}`, { throwIfNoEntry: false }),
    );
    // Any change of a folder's mode, owner, times or ACLs moves its ctime.
    const { ctimeNs } = statSync(path, { bigint: true });
    return [readdirSync(root), snapshot(path), ctimeNs, nlink - inside.filter((stat) => stat?.ino === ino).length];
  }
  const before = new Map(rooms.map((room) => [room, outside(room)]));
  const expectUntouched = (room = ".", name = room) => expect.soft(outside(room), name).toEqual(before.get(room));
  return { root, dest: `${root}/dest`, expectUntouched };
}

const ACL = "user::rwx\nuser:1234:rwx\ngroup::rwx\nmask::rwx\nother::rwx\n";
const METADATA = { mode: 0o777, uid: 5, gid: 5, mtime: 5n * 10n ** 9n, accessAcl: ACL };

// A case is given `at`, which makes a name in its own room, and its room outside: as a path from there, and absolute.
// The last member of each of these must be refused.
const REFUSED = {
  "..": ({ room }) => [file(`../dest-2/${room}/victim`)],
  ".. after a name": ({ at, out }) => [file(at(`a/../${out}/new`))],
  ".. as the last name": ({ at }) => [folder(at("../.."), METADATA)],
  "a relative symlink as a parent": ({ at, out }) => [symlink(at("s"), out), file(at("s/victim"))],
  "an absolute symlink as a parent": ({ at, absolute }) => [symlink(at("s"), absolute), file(at("s/new"))],
  "a chain of symlinks": ({ at, out }) => [symlink(at("a"), "."), symlink(at("b"), `a/${out}`), file(at("b/new"))],
  "a symlink that climbs from another": ({ at, room }) => [
    symlink(at("a"), ".."),
    symlink(at("b"), "a/.."),
    file(at(`b/dest-2/${room}/new`)),
  ],
  "a loop of symlinks": ({ at }) => [symlink(at("a"), "b"), symlink(at("b"), "a"), file(at("a/new"))],
  "a symlink from an earlier archive": ({ at }) => [file(at("left/victim"))],
  "a further name of a symlink": ({ at }) => [hardlink(at("h"), at("left")), file(at("h/victim"))],
  "a directory that a symlink replaces": ({ at, out }) => [folder(at("d/")), symlink(at("d"), out), file(at("d/new"))],
  "a symlink that is turned outward after use": ({ at, out }) => [
    folder(at("d/")),
    symlink(at("s"), "d"),
    file(at("s/first")),
    symlink(at("s"), out),
    file(at("s/victim")),
  ],
  "a directory through a symlink": ({ at }) => [folder(at("left/new"))],
  "a symlink through a symlink": ({ at }) => [symlink(at("left/victim"), "x")],
  "a FIFO through a symlink": ({ at }) => [{ path: at("left/new"), type: "fifo" }],
  "a hard link to what is through a symlink": ({ at }) => [hardlink(at("h"), at("left/victim"))],
  "a hard link to ..": ({ at, room }) => [hardlink(at("h"), `../dest-2/${room}/victim`)],
  "a hard link to an absolute name": ({ at, absolute }) => [hardlink(at("h"), `${absolute}/victim`)],
};

// These are extracted, in the destination. A last member that is a regular file must be found under its name.
const HARMLESS = {
  "an absolute name": ({ absolute }) => [file(`${absolute}/victim`)],
  "two slashes": ({ at }) => [file(`//${at("new")}`)],
  "a drive prefix": () => [file("C:/new")],
  backslashes: ({ room }) => [file(`c:..\\dest-2\\${room}\\victim`)],
  "a file over a symlink that was there": ({ at }) => [file(at("pointer"))],
  "a file over a dangling symlink": ({ at }) => [file(at("dangling"))],
  "a file over a hard link": ({ at }) => [file(at("twin"))],
  "a file over a FIFO": ({ at }) => [file(at("fifo"))],
  "a file over the archive's symlink": ({ at, out }) => [symlink(at("s"), `${out}/victim`), file(at("s"))],
  "a directory over a symlink": ({ at }) => [folder(at("left/"), METADATA), file(at("left/victim"))],
  "a hard link that brings data for a file that was there": ({ at }) => [
    Buffer.concat([
      rawExtension("x", "9 size=3\n"),
      rawHeader(at("h-twin"), 0, { 156: "1", 157: at("twin") }),
      padded("new"),
    ]),
  ],
  "the metadata of a symlink": ({ at, out }) => [symlink(at("s"), `${out}/victim`, METADATA)],
  "the metadata of a further name of a symlink": ({ at }) => [hardlink(at("h"), at("pointer"), METADATA)],
  "the metadata of a file that a symlink replaces": ({ at, out }) => [
    file(at("f"), "new\n", METADATA),
    symlink(at("f"), `${out}/victim`),
  ],
  "the delayed metadata of a directory that a symlink replaces": ({ at, out }) => [
    folder(at("d/"), METADATA),
    symlink(at("d"), out),
  ],
  "the delayed metadata of a directory behind a symlink that is turned outward": ({ at, room }) => [
    folder(at("d/")),
    symlink(at("s"), "d"),
    folder(at(`s/${room}/`), METADATA),
    symlink(at("s"), "../../dest-2"),
  ],
  // Where the file system takes these for one name, the last two are refused.
  "names that differ in case or form": ({ at, out }) => [
    symlink(at("É"), out),
    file(at("é/victim")),
    file(at("E\u0301/victim")),
    folder(at("last/")),
  ],
};

/** Extracts the members `before` and all the cases of a table, and gives each one's last member. */
async function extractCases(table, extract, before = []) {
  const rooms = Object.keys(table).map((_, i) => `room${i}`);
  const { root, dest, expectUntouched } = makeSite(rooms);
  const cases = Object.entries(table).map(([name, make], i) => {
    const room = rooms[i];
    const at = (path) => `${room}/${path}`;
    return { name, room, members: make({ room, at, out: `../../dest-2/${room}`, absolute: `${root}/dest-2/${room}` }) };
  });
  const result = await extract(archiveOf([...before, ...cases.flatMap(({ members }) => members)]), dest);
  for (const { room, name } of cases) expectUntouched(room, name);
  return { ...result, dest, cases: cases.map((each) => ({ ...each, last: each.members.at(-1) })) };
}

/** Files and links that take each other's few names, and a check of what each name holds in the end. */
function contestedNames() {
  const holds = new Map();
  const step = fc.record({ to: fc.nat(11), from: fc.nat(11), kind: fc.nat(9) });
  const members = fc.sample(step, { seed: 1, numRuns: 600 }).map(({ to, from, kind }, i) => {
    const path = `${kind % 2 ? "d" : "alias"}/${to}`;
    const isLink = kind < 3 && from !== to && holds.has(from);
    holds.set(to, isLink ? holds.get(from) : `${i}\n`.repeat(i % 300 === 0 ? 300_000 : 1));
    return isLink ? hardlink(path, `d/${from}`) : file(path, holds.get(to));
  });
  function expectLatest(dest) {
    for (const [name, text] of holds) expect(readFileSync(`${dest}/d/${name}`, "utf8") === text).toBe(true);
  }
  return { members: [folder("d/"), symlink("alias", "d"), ...members], expectLatest };
}

function anyMix() {
  const name = fc.constantFrom("a", "a", "b", "b", "c", ".", "..", "dest-2", "victim");
  const path = fc.array(name, { minLength: 1, maxLength: 3 }).map((names) => names.join("/"));
  const member = fc.oneof(
    path.map((path) => file(path)),
    path.map((path) => folder(path, { mode: 0o700 })),
    fc.tuple(path, path).map(([from, to]) => symlink(from, to)),
    fc.tuple(path, path).map(([from, to]) => hardlink(from, to)),
  );
  // Folders that fill up can no longer be replaced, so every few members the names change.
  const renamed = (text, i) => text?.replace(/\b[abc]\b/g, `$&${Math.floor(i / 20)}`);
  return fc
    .sample(member, { seed: 1, numRuns: 600 })
    .map((each, i) => ({ ...each, path: renamed(each.path, i), linkTarget: renamed(each.linkTarget, i) ?? "" }));
}

onBothBackEnds((library) => {
  describe.for(Object.entries(facesOf(library)))("%s", ([, { extract }]) => {
    test("refuses what leads outside", async () => {
      const { isSuccess, complaints, cases, dest } = await extractCases(REFUSED, extract);
      expect(isSuccess).toBe(false);
      for (const { name, room, last } of cases) {
        expect.soft(complaints, name).toContain(`${room}/`);
        if (last.type === "hardlink") expect.soft(existsSync(`${dest}/${last.path}`), name).toBe(false);
      }
    });

    test("keeps inside what only seems to, and replaces what exists", async () => {
      const { cases, dest } = await extractCases(HARMLESS, extract);
      for (const { name, last } of cases.filter(({ last }) => last.text)) {
        const path = `${dest}/${last.path}`;
        expect.soft(lstatSync(path).isFile() && readFileSync(path, "utf8"), name).toBe(last.text);
      }
    });

    test("stays inside with any mix of a few names, links and types", async () => {
      const { dest, expectUntouched } = makeSite();
      await extract(archiveOf([...anyMix(), file("last")]), dest);
      expect(existsSync(`${dest}/last`)).toBe(true);
      expectUntouched();
    });

    test("follows a symlink that stays inside, and lets the later of two members win", async () => {
      const [dest, { members, expectLatest }] = [scratch(), contestedNames()];
      expect(await extract(archiveOf(members), dest)).toMatchObject({ isSuccess: true });
      expectLatest(dest);
    });
  });

  test("bale restore stays inside with a set", async () => {
    await extractCases({ ...REFUSED, ...HARMLESS }, restoreAsSet);
  });

  test("extract() stays inside with its defaults, and with what rename returns", async () => {
    const onError = () => undefined;
    await extractCases({ ...REFUSED, ...HARMLESS }, (bytes, directory) =>
      library().extract(bytes, { directory, onError }),
    );
    const { dest: directory, expectUntouched } = makeSite();
    const renaming = library().extract(archiveOf([file("victim")]), {
      directory,
      rename: (path) => `../dest-2/${path}`,
    });
    await expect(renaming).rejects.toMatchObject({ code: "BALE_UNSAFE" });
    expectUntouched();
  });

  describe("extract() does not trust an archive", () => {
    const OWNED = file("f", "", { mode: 0o6755, uid: 1234, gid: 5678 });
    const DEVICE = { path: "last", type: "character-device", deviceMajor: 1, deviceMinor: 3 };

    test("with setuid bits or owners", async () => {
      const directory = scratch();
      await library().extract(archiveOf([OWNED]), { directory, umask: 0o022 });
      expect(statSync(`${directory}/f`)).toMatchObject({ mode: 0o100755, uid: process.getuid() });
    });

    test.for([
      ["a device", [DEVICE]],
      ["an absolute symlink", [symlink("last", "/")]],
      ["a symlink that climbs out", [symlink("last", "..")]],
      ["a symlink that would climb out from a further name", [symlink("d/s", "../f"), hardlink("last", "d/s")]],
    ])("with %s", async ([, members]) => {
      const directory = scratch();
      await expect(library().extract(archiveOf(members), { directory })).rejects.toMatchObject({ code: "BALE_UNSAFE" });
      expect(readdirSync(directory)).not.toContain("last");
    });

    test("unless asked", async (context) => {
      needRoot(context);
      const [directory, codes] = [scratch(), []];
      const allow = { setuid: true, owners: true, devices: true, outwardSymlinks: true };
      const onError = ({ code }) => codes.push(code);
      await library().extract(archiveOf([OWNED, symlink("s", "/"), DEVICE]), { directory, allow, umask: 0, onError });
      expect(statSync(`${directory}/f`)).toMatchObject({ mode: 0o106755, uid: 1234, gid: 5678 });
      // In a container, even root may be refused a device; but then by the system.
      expect(codes).toEqual(existsSync(`${directory}/last`) ? [] : ["BALE_IO"]);
    });
  });

  describe("bale-tar's options", () => {
    const purging = [dumped("left/."), dumped("./", "Nleft", "Rleft/victim", "Ttaken", "R../dest-2", "Ttaken")];
    const ownLink = symlink("s", "../dest-2");

    test.for([
      ["-G", purging],
      ["-G", [dumped("./", "Nleft", "Ntwin", "R../dest-2", "Ttaken")]],
      ["-G", [dumped("./", "Nleft", "Ntwin", "Rtwin", "Tleft/planted"), dumped("./")]],
      ["--recursive-unlink", [folder("left/"), file("left/victim")]],
      ["-U", [file("left/victim")]],
      ["--backup", [file("left/victim")]],
      ["--transform=s,^,../dest-2/,", [file("victim")]],
      ["--keep-directory-symlink", [ownLink, folder("s/"), file("s/victim")]],
      ["-h", [ownLink, hardlink("t", "s"), folder("t/"), file("t/victim")]],
      ["--overwrite", [symlink("s", "../dest-2/victim"), file("s")]],
    ])("%s stays inside (%#)", ([option, members]) => {
      const { dest, expectUntouched } = makeSite();
      baleTar(["-x", "-C", dest, option], { input: archiveOf(members) });
      expectUntouched();
    });

    test.for(["absolute", "relative"])("--one-top-level keeps members in a folder elsewhere, if %s", (kind) => {
      const { root, dest, expectUntouched } = makeSite();
      const option = `--one-top-level=${kind === "absolute" ? dest : "../dest"}/top`;
      const input = archiveOf([symlink("s", "../../dest-2"), file("s/new"), file("f")]);
      expect(baleTar(["-x", option], { cwd: dest, input }).status).toBe(2);
      expect(readdirSync(`${root}/dest/top`).sort()).toEqual(["f", "s"]);
      expectUntouched();
    });

    test("-d reads nothing outside", () => {
      const { status, stdout } = baleTar(["-d", "-C", makeSite().dest], { input: archiveOf([file("left/victim")]) });
      expect({ status, stdout }).toEqual({ status: 2, stdout: "" });
    });

    test.for(["-P", "--keep-directory-symlink", "-h"])("%s goes through a symlink that was there", (option) => {
      const { root, dest } = makeSite();
      expect(baleTar(["-x", "-C", dest, option], { input: archiveOf([file("left/new")]) }).status).toBe(0);
      expect(statSync(`${root}/dest-2/new`).size).toBe(4);
    });

    test.for([
      ["what is below it", "d", file("d/f"), "out/d/f"],
      ["a file of that very name, as the one exception", "d/f", file("d/f"), "d/f"],
    ])("-K with further names, starting at %s", ([, start, member, place]) => {
      const cwd = scratch();
      for (const name of ["d", "out"]) mkdirSync(`${cwd}/${name}`);
      writeFileSync(`${cwd}/d/f`, "old\n");
      expect(baleTar(["-x", "-C", "out", "-K", start, "d"], { cwd, input: archiveOf([member]) }).status).toBe(0);
      expect(sh("grep -rlvx old .", cwd)).toBe(`./${place}\n`);
    });
  });
});

test.for(["bale restore", "bale-tar"])("%s does the same once its second thread is at work", async (face, context) => {
  needFfi(context);
  const crowd = Array.from({ length: 5000 }, (_, i) => file(`crowd/${i}`));
  const { members, expectLatest } = contestedNames();
  const { dest } = await extractCases({ ...REFUSED, ...HARMLESS }, facesOf()[face].extract, [...crowd, ...members]);
  expectLatest(dest);
});
