// Inputs that random ones seldom are: costly by design, or wrong in just one way. Those that are costly would not end
// within a test's time limit if their cost had no bound.
import { copyFileSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { ArchiveReader } from "../../src/archive/reader.js";
import { decodeFilters } from "../../src/filter/registry.js";
import { aclFromText } from "../../src/format/acl.js";
import { encoderFor } from "../../src/format/encoders.js";
import { makeEntry } from "../../src/format/entry.js";
import { DEFAULT_LIMITS } from "../../src/format/limits.js";
import { parseRecords, textRecord } from "../../src/format/tar/pax-records.js";
import { parseSnapshot } from "../../src/format/tar/snapshot.js";
import { formatGlobalHeader } from "../../src/format/tar/volume-headers.js";
import { pack, repair, verify } from "../../src/index.js";
import { Glob } from "../../src/select/glob.js";
import { Regex } from "../../src/select/regex/regex.js";
import { Transform } from "../../src/select/transform.js";
import { decodeAll, sourceOf } from "../filter/streams.js";
import { flipByte, noise } from "../support/data.js";
import { scratch } from "../support/scratch.js";
import { putFiles } from "../support/trees.js";

const overLimit = expect.objectContaining({ code: "BALE_LIMIT" });

describe("patterns", () => {
  const name = `${"a".repeat(200)}/`.repeat(5);

  test.for(["*a".repeat(40), "*?".repeat(40), "*[a-z]".repeat(40), `${"*/".repeat(40)}*`])("the glob %#", (start) => {
    for (const anchored of [true, false]) {
      for (const wildcardsMatchSlash of [true, false]) {
        const options = { anchored, wildcardsMatchSlash, ignoreCase: true, leadingDirectory: true };
        expect(new Glob(`${start}[b]`, options).test(name)).toBe(false);
      }
    }
  });

  test.for(["(a*)*b", "(a|a)*b", "(a|aa)+b", "((a+)+)+b", "(a?){100}a{100}b", "(.*){20}b", "(()*|a)*b"])(
    "%s tries no path twice",
    (pattern) => {
      expect(new Regex(pattern, { extended: true }).test(name)).toBe(false);
    },
  );

  test.for([
    ["back-references", "(a*)*(a*)*(a*)*\\1\\2\\3b", name],
    ["a long bracket", `([${"c".repeat(50_000)}]?){1000}b`, name],
    ["many groups", "()".repeat(20_000), name],
    ["deep groups", `${"(".repeat(100)}a${")".repeat(100)}*b`, "a".repeat(40_000)],
  ])("an expression with %s stops at the limit", ([, pattern, text]) => {
    expect(() => new Regex(pattern, { extended: true }).findAll(text)).toThrow(overLimit);
  });

  test("repeats of repeats are refused", () => {
    expect(() => new Regex("((a{999}){999}){999}", { extended: true })).toThrow("too big");
  });

  test("a chain of substitutions cannot double a name for ever", () => {
    const transform = new Transform();
    transform.add(`s/.*/${"&".repeat(5000)}/;`.repeat(40));
    expect(() => transform.apply("name", "member")).toThrow(overLimit);
  });
});

describe("global pax records", () => {
  const global = (records) => formatGlobalHeader(records, { name: "global", mtime: 0 });
  const header = (fields, format = "ustar") => Buffer.from(encoderFor(format).encode(makeEntry(fields)).header);
  const firstOf = async (parts, options = {}, chunkSize = 512) =>
    new ArchiveReader(sourceOf(Buffer.concat(parts), chunkSize), options).next();

  test.for([
    ["many", Array.from({ length: 2000 }, (_, i) => textRecord(`key${i}`, 1))],
    ["long", [textRecord("uname", "a".repeat(100_000))]],
  ])("are applied to every member, so %s ones need a higher limit", async ([, records]) => {
    const parts = [global(records), header({ path: "file" })];
    await expect(firstOf(parts)).rejects.toEqual(overLimit);
    const limits = { ...DEFAULT_LIMITS, extensionSize: 2 ** 28 };
    expect(await firstOf(parts, { limits })).toMatchObject({ entry: { path: "file" } });
  });

  test.for(["comment", "VENDOR.blob"])("may have a long %s, which nothing reads", async (key) => {
    const parts = [global([textRecord(key, "a".repeat(2 ** 20))]), header({ path: "file" })];
    expect(await firstOf(parts)).toMatchObject({ entry: { path: "file" } });
  });

  test("that announce a volume's first part leave the sparse map in the next header readable", async () => {
    const extents = [{ offset: 5000, length: 512 }];
    const parts = [
      global([textRecord("GNU.volume.filename", "holes"), textRecord("GNU.volume.offset", 0)]),
      header({ path: "holes", size: 9000, extents }, "gnu"),
      noise(2048),
    ];
    expect(await firstOf(parts)).toMatchObject({ entry: { size: 9000, extents } });
  });
});

test("a flood of tiny pax records is malformed, and as many real ones are not", () => {
  expect(parseRecords(Buffer.from("5 a=\n".repeat(20_000)))).toBeUndefined();
  expect(parseRecords(Buffer.from("19 SCHILY.xattr.a=\n".repeat(20_000)))).toHaveLength(20_000);
});

test.for(["user:nobody-here:rwx:", "user:0x0:rwx", "user: :rwx", "user:1e3:rwx"])("no id is made up for %j", (rule) => {
  expect(aclFromText(rule, () => undefined)).toBeUndefined();
});

test("a huge file that is no snapshot is refused by its start", () => {
  expect(() => parseSnapshot(new Uint8Array(2 ** 30), String)).toThrow("Unexpected field value");
});

test("a .Z file cannot use the code after the last of a full table", async () => {
  // At 9 bits, 256 codes fill the table. The next has 10 bits.
  const start = Buffer.concat([Buffer.of(0x1f, 0x9d, 0x89), Buffer.alloc((256 * 9) / 8)]);
  const withCode = (code: number) => decodeAll({ decodeFilters }, Buffer.concat([start, Buffer.of(code, code >> 8)]));
  expect((await withCode(511)).error).toBeUndefined();
  expect((await withCode(512)).error).toMatchObject({ code: "BALE_DAMAGED" });
});

describe("parity from another set of the same name", () => {
  async function mixed() {
    const root = scratch();
    for (const name of ["old", "new"]) {
      putFiles(root, { file: noise(5000, name) });
      await pack(["file"], { directory: root, to: join(root, name, "s"), maxSize: "16M", compress: "gzip", parity: 1 });
    }
    copyFileSync(join(root, "old/s.group001.vol00+01.par2"), join(root, "new/s.group001.vol00+01.par2"));
    return { set: join(root, "new/s"), volume: join(root, "new/s.0001.tar.gz") };
  }

  test("does not replace a damaged volume", async () => {
    const { set, volume } = await mixed();
    flipByte(volume, 100);
    const before = readFileSync(volume);
    await expect(repair(set)).rejects.toMatchObject({ code: "BALE_LOST" });
    expect(readFileSync(volume).equals(before)).toBe(true);
  });

  test("does not replace a sound volume that has lost its manifest, and is made again", async () => {
    const { set, volume } = await mixed();
    rmSync(`${set}.bale`);
    const before = readFileSync(volume);
    await repair(set);
    expect([readFileSync(volume).equals(before), (await verify(set)).ok]).toEqual([true, true]);
  });
});
