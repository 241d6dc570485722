import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { createArchive, extract, list, openArchive, repair, restore, split, verify } from "../../src/index.js";
import { noise } from "../support/data.js";
import { builtCommand, run } from "../support/programs.js";
import { scratch } from "../support/scratch.js";

const SIGNATURES = {
  "a zip file": "PK\x03\x04",
  "a 7z file": "7z\xbc\xaf\x27\x1c",
  "a rar file": "Rar!\x1a\x07\x01\x00",
  "a file encrypted with age": "age-encryption.org/v1\n",
};

const fileOf = (kind: string) => Buffer.concat([Buffer.from(SIGNATURES[kind], "latin1"), noise(2000)]);

function command(cwd: string, line: string) {
  const [name, ...args] = line.split(" ");
  return run(process.execPath, [builtCommand(name), ...args], { cwd, input: "" });
}

async function writeTar(path: string, member = "file", filters = []) {
  const archive = await createArchive(path, { format: "ustar", filters });
  await archive.add({ path: member }, "content");
  await archive.close();
}

describe("a file of another kind is named", () => {
  test.for(Object.keys(SIGNATURES))("by the library: %s", async (kind) => {
    const root = scratch();
    const [path, directory] = [join(root, "x.tar.gz"), join(root, "out")];
    writeFileSync(path, fileOf(kind));
    const calls = [
      () => openArchive(path),
      () => openArchive(gzipSync(fileOf(kind))),
      () => openArchive(path, { filters: ["lzma"] }),
      () => extract(path, { directory }),
      () => list(path),
      () => restore(path, { directory }),
      () => split(path, { to: join(root, "s"), maxSize: "1M" }),
      () => verify(path),
      () => repair(path),
    ];
    for (const call of calls) {
      const expected = { code: "BALE_NOT_AN_ARCHIVE", reason: expect.stringContaining(`this is ${kind}`) };
      await expect(call(), String(call)).rejects.toMatchObject(expected);
    }
  });

  test.for([
    ...["-tf x", "-xzf x", "-tMf x", "-rf x t.tar", "-Af t.tar x", "--delete -f x a"].map((rest) => `bale-tar ${rest}`),
    ...["bale-pax -rf x", "bale-pax -waf x t.tar", "bale list x", "bale verify x"],
  ])("by %s, which changes nothing", async (line) => {
    const root = scratch();
    writeFileSync(join(root, "x"), fileOf("a zip file"));
    await writeTar(join(root, "t.tar"));
    const contents = () => ["x", "t.tar"].map((name) => readFileSync(join(root, name), "latin1"));
    const before = contents();
    const { status, stderr } = command(root, line);
    expect([status === 0, stderr]).toEqual([false, expect.stringMatching(/x: this is a zip file.*unzip/s)]);
    expect(contents()).toEqual(before);
  });
});

test("a tar archive whose first name starts like a signature is a tar archive", async () => {
  const path = join(scratch(), "t.tar");
  await writeTar(path, "PK\x03\x04");
  expect(await list(path)).toMatchObject([{ path: "PK\x03\x04" }]);
});

test.for([[[]], [["gzip"]]])("a wrong suffix does not matter (filters: %j)", async ([filters]) => {
  const root = scratch();
  await writeTar(join(root, "x.tar.xz"), "file", filters);
  for (const line of ["bale-tar -tf x.tar.xz", "bale-pax -f x.tar.xz"]) {
    expect(command(root, line)).toMatchObject({ status: 0, stdout: "file\n" });
  }
  for (const name of ["a.zip", "b.tgz", "c.cpio", "d.bale", "e.sha256", "f.0001.tar.zst", "g.age", "h"]) {
    copyFileSync(join(root, "x.tar.xz"), join(root, name));
    expect(await list(join(root, name)), name).toMatchObject([{ path: "file" }]);
    for await (const entry of await openArchive(join(root, name))) expect(await entry.text()).toBe("content");
  }
});
