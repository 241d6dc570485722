// What no archive can do to its reader, through every face.
import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { rawExtension, rawHeader, sparseArchive } from "../api/archives.js";
import { baleTar } from "../cli/tar/peer.js";
import { builtCommand, need, run } from "../support/programs.js";
import { scratch } from "../support/scratch.js";
import { facesOf, onBothBackEnds } from "./faces.js";
import { archiveOf, file } from "./members.js";

const HIDDEN = rawHeader("hidden", 0);

/** Blocks that a careless reader sees other members in, and the member that they are. */
const AMBIGUOUS = {
  "pax-size": [rawExtension("x", "12 size=512\n"), rawHeader("pax-size", 0), HIDDEN],
  "long-name": [rawExtension("x", "9 size=0\n"), rawExtension("L", "long-name\0"), rawHeader("f", 0)],
};

const MALFORMED = {
  "a negative size": [rawHeader("f", 0, { 124: "\xff".repeat(12) })],
  "an overflowing size": [rawHeader("f", 0, { 124: `\x80${"\x7f".repeat(11)}` })],
  "a negative pax size": [rawExtension("x", "11 size=-1\n"), rawHeader("f", 0)],
  "a record of length 0": [rawExtension("x", "0 path=g\n"), rawHeader("f", 0)],
  "a record longer than its header": [rawExtension("x", "99 path=g\n"), rawHeader("f", 0)],
};

const gzipped = (bytes, times) => (times === 0 ? bytes : gzipped(gzipSync(bytes, { level: 1 }), times - 1));

function commented(length) {
  const record = `${length} comment=`.padEnd(length - 1, "x");
  return archiveOf([rawExtension("x", `${record}\n`), file("f")]);
}

/** A zstd frame of one raw block, which asks for a window of 2 to the power of `bits`. */
function zstdFrame(bytes, bits) {
  const header = Buffer.of(0x28, 0xb5, 0x2f, 0xfd, 0, (bits - 10) << 3, 0, 0, 0);
  header.writeUIntLE((bytes.length << 3) | 1, 6, 3);
  return Buffer.concat([header, bytes]);
}

/** A limit, an archive that is beyond it, and what it is lowered to if the default would do. */
const BEYOND_LIMITS = [
  // A header alone: the data that it announces is not waited for.
  ["extensionSize", rawHeader("x", 2 ** 32, { 156: "x" })],
  ["pathLength", archiveOf([file("12345")]), 4],
  ["pathDepth", archiveOf([file("a/b/c")]), 2],
  ["sparseExtents", sparseArchive(9000, { 0: "a", 1000: "b", 2000: "c" }), 2],
  ["filters", gzipped(archiveOf([file("f")]), 17)],
  ["window", zstdFrame(archiveOf([file("f")]), 30)],
];

const RAISED = { extensionSize: 2 ** 26, filters: 18, window: 2 ** 30 };
const WITHIN_RAISED = zstdFrame(gzipped(commented(33 * 2 ** 20), 17), 30);

const WHOLE = archiveOf([file("n".repeat(120), "x".repeat(600))]);
const PACKED = gzipSync(WHOLE);

const DAMAGED = {
  "cut in a header": WHOLE.subarray(0, 100),
  "cut in the data": WHOLE.subarray(0, 2048),
  "with a changed header": WHOLE.with(1030, 0),
  "with a wrong checksum of gzip": PACKED.with(-6, PACKED.at(-6) ^ 1),
};

const WHOLE_TO_GNU_TAR = {
  "cut between members": WHOLE.subarray(0, -1024),
  "with a header of zeros": archiveOf([file("a"), Buffer.alloc(512), file("b")]),
};

onBothBackEnds((library) => {
  describe.for(Object.entries(facesOf(library)))("%s", ([face, { extract, list }]) => {
    test("lists and extracts the same members, and advances past malformed ones", async () => {
      const after = Object.keys(MALFORMED).map((name) => `after ${name}`);
      const damage = Object.values(MALFORMED).flatMap((blocks, i) => [...blocks, file(after[i])]);
      const [dest, archive] = [scratch(), archiveOf([...Object.values(AMBIGUOUS).flat(), ...damage])];
      const names = [...Object.keys(AMBIGUOUS), ...after];
      expect(await list(archive)).toMatchObject({ isSuccess: false, printed: `${names.join("\n")}\n` });
      const { isSuccess, complaints } = await extract(archive, dest);
      expect([isSuccess, readdirSync(dest).sort()]).toEqual([false, names.sort()]);
      expect(complaints.match(/no valid size|malformed/g)).toHaveLength(after.length);
    });

    test.for(BEYOND_LIMITS)("has a limit %s", async ([name, archive, lowered]) => {
      const dest = scratch();
      const refusal = { isSuccess: false, complaints: expect.stringContaining(name) };
      expect(await extract(archive, dest, lowered && { [name]: lowered })).toMatchObject(refusal);
      expect(readdirSync(dest)).toEqual([]);
    });

    test("can have its limits raised", async () => {
      const dest = scratch();
      expect(await extract(WITHIN_RAISED, dest, RAISED)).toMatchObject({ isSuccess: true });
      expect(readdirSync(dest)).toEqual(["f"]);
    });

    test.for(Object.entries(WHOLE_TO_GNU_TAR))(
      "fails, unless it is bale-tar, on an archive %s",
      async ([, archive]) => {
        expect(await extract(archive, scratch())).toMatchObject({ isSuccess: face === "bale-tar" });
      },
    );

    test.for(Object.entries(DAMAGED))("fails on an archive %s", async ([, archive]) => {
      expect(await extract(archive, scratch())).toMatchObject({ isSuccess: false });
    });
  });

  describe("extract()", () => {
    const outcome = (source, limits?) =>
      library()
        .extract(source, { directory: scratch(), limits })
        .then(
          () => "done",
          ({ code }) => code,
        );

    test.for([
      ["entries", archiveOf([file("a"), file("b"), file("c")]), 2, 3],
      ["totalBytes", archiveOf([file("a"), file("b")]), 7, 8],
      ["totalBytes", sparseArchive(2 ** 30, { 0: "x" }), 2 ** 20, 2 ** 30],
    ])("can limit %s (%#)", async ([name, archive, low, high]) => {
      const outcomes = [await outcome(archive, { [name]: low }), await outcome(archive, { [name]: high })];
      expect(outcomes).toEqual(["BALE_LIMIT", "done"]);
    });

    test("holds totalBytes against a header alone, and against zeros without end", async () => {
      const zeros = Buffer.alloc(2 ** 20);
      const endless = (function* () {
        for (;;) yield zeros;
      })();
      expect(await outcome(rawHeader("f", 2 ** 32), { totalBytes: 1e6 })).toBe("BALE_LIMIT");
      expect(await outcome(endless, { totalBytes: 1 })).toBe("BALE_LIMIT");
    });

    test("takes a record of 8 MB by default", async () => {
      expect(await outcome(commented(8e6))).toBe("done");
    });

    test("fails wherever an archive is cut, or its compressed data changed", async () => {
      for (let length = 0; length < WHOLE.length; length += 256) {
        expect(await outcome(WHOLE.subarray(0, length))).toMatch(/^BALE_/);
      }
      for (let at = 10; at < PACKED.length; at += 7) {
        expect(await outcome(PACKED.with(at, PACKED[at] ^ 0x10))).toMatch(/^BALE_/);
      }
    });
  });
});

describe("a hostile name", () => {
  const NAME = "$(touch x);\x1b[2J";
  const archive = archiveOf([file(NAME, "", { uname: "\x1b[H" }), file(`../${NAME}`)]);

  test.for([
    ["bale", "list --long", "restore"],
    ["bale-tar", "-tvf", "-xvf"],
    ["bale-pax", "-vf", "-rvf"],
  ])("is escaped for the terminal by %s", ([name, ...calls], context) => {
    need(context, "script");
    const cwd = scratch();
    writeFileSync(`${cwd}/a.tar`, archive);
    for (const call of calls) {
      const env = { SHELL: "/bin/sh", TERM: "dumb", NODE: process.execPath, COMMAND: builtCommand(name) };
      const { stdout } = run("script", ["-qc", `"$NODE" "$COMMAND" ${call} a.tar`, "/dev/null"], { cwd, env });
      expect(stdout).toContain("$(touch x)");
      expect(stdout).not.toContain("\x1b");
    }
  });

  test("reaches a command only through its environment", () => {
    const cwd = scratch();
    expect(baleTar(["-x", '--to-command=printf %s "$TAR_FILENAME"'], { input: archive, cwd }).stdout).toBe(NAME);
    expect(existsSync(`${cwd}/x`)).toBe(false);
  });
});
