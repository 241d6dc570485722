import { createHash } from "node:crypto";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ArchiveError } from "../../src/format/error.js";
import { CallingThread } from "../../src/os/calling-thread.js";
import { failure, systemError } from "../../src/os/errors.js";
import { parityCalls } from "../../src/set/parity/calls.js";
import { solve, weight } from "../../src/set/parity/field.js";
import {
  assessRepair,
  GROUP_SIZE,
  parityGroupOf,
  ParityWriter,
  rebuild,
  volumeCapacity,
} from "../../src/set/parity/index.js";
import { bundled } from "../support/bundled.js";
import { noise } from "../support/data.js";
import { need, run } from "../support/programs.js";
import { scratch } from "../support/scratch.js";
import { newFile, storedFile, withByteChanged } from "./memory-files.js";

const SMALL = 64 << 10;
const LARGE = 25 << 20;
const FUZZ_RUNS = Number(process.env.FUZZ_RUNS ?? 300);

const volume = (number, name = "s") => `${name}.${String(number).padStart(4, "0")}.tar.zst.age`;
const slice = (exponent) => `s.group001.vol0${exponent}+01.par2`;
const range = (length) => Array.from({ length }, (_, index) => index);
const digests = (files) => [...files].map(([name, bytes]) => `${name} ${md5(bytes).toString("hex")}`).sort();
const md5 = (bytes) => createHash("md5").update(bytes).digest();

/** The ways into a set that is a map from names to bytes. */
function access(files, name = "s") {
  return {
    name,
    parityFiles: [...files.keys()],
    open: async (file) => (files.has(file) ? storedFile(files.get(file)) : undefined),
    create: async (file) => newFile((bytes) => files.set(file, bytes)),
  };
}

async function makeSet(sizes, { name = "s", first = 1, seed = "", ...options } = {}) {
  const files = new Map();
  const writer = new ParityWriter({ count: 2, cap: LARGE, ...access(files, name), ...options });
  for (const [index, size] of sizes.entries()) {
    const bytes = noise(size, `${seed}${first + index}`);
    files.set(volume(first + index, name), bytes);
    const tap = writer.tap(volume(first + index, name));
    for (let at = 0, step = 1; at < size; at += step, step *= 11) {
      const reused = Buffer.from(bytes.subarray(at, at + step));
      await tap.write(reused);
      reused.fill(0);
    }
    await tap.finish();
  }
  await writer.close();
  return files;
}

function without(files, ...names) {
  return new Map([...files].filter(([name]) => !names.includes(name)));
}

async function repair(files, options = {}) {
  const assessments = await assessRepair({ ...access(files), ...options });
  for (const assessment of assessments) await rebuild(assessment, { ...access(files), ...options });
  return assessments;
}

function toFolder(files) {
  const folder = scratch();
  for (const [name, bytes] of files) writeFileSync(join(folder, name), bytes);
  return folder;
}

function fromFolder(folder) {
  return new Map(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name))]));
}

describe("with the par2 program", () => {
  const long = "n".repeat(198) + "é";
  const full = volumeCapacity(SMALL, { name: long, count: 3 });

  test.for([
    ["one tiny volume", [1], { count: 1 }, [1]],
    ["uneven volumes", [70_001, 1_100_003, 16_384, 5], { threads: 1 }, [2, 4]],
    ["five losses", range(12).map((n) => 3000 - n), { count: 5, threads: 3 }, [1, 2, 7, 11, 12]],
    [
      "a full group at the smallest cap",
      range(100).map(() => full),
      { name: long, cap: SMALL, count: 3 },
      [1, 50, 100],
    ],
    ["a second group", range(103).map((n) => 500 + n), { cap: SMALL }, [101, 103]],
  ])("it repairs %s", async ([, sizes, options, lost], context) => {
    need(context, "par2");
    const files = await makeSet(sizes, options);
    const names = lost.map((number) => volume(number, options.name));
    const damaged = without(files, ...names);
    if (names.length > 1) damaged.set(names[0], withByteChanged(files.get(names[0]), 0));
    const folder = toFolder(damaged);
    const { status, stdout } = run("par2", ["repair", "-q", [...files.keys()].at(-1)], { cwd: folder });
    expect(status, stdout).toBe(0);
    expect(digests(without(fromFolder(folder), `${names[0]}.1`))).toEqual(digests(files));
    expect(Math.max(...[...files.values()].map(({ length }) => length))).toBeLessThanOrEqual(options.cap ?? LARGE);
  });

  test.for([SMALL, LARGE])("it does without the first parity files, at a cap of %i", async (cap, context) => {
    need(context, "par2");
    const files = await makeSet([900, 800, 700], { cap });
    const folder = toFolder(without(files, volume(2), slice(0), "s.group001.vol00+00.par2"));
    expect(run("par2", ["repair", "-q", slice(1)], { cwd: folder }).status).toBe(0);
    expect(readFileSync(join(folder, volume(2)))).toEqual(files.get(volume(2)));
  });
});

describe("the code", () => {
  test("the constants are those of the specification", () => {
    expect(range(11).map((n) => weight(n, 1))).toEqual([2, 4, 16, 128, 256, 2048, 8192, 16384, 4107, 32856, 17132]);
  });

  test("the constants of a group differ, and so do their squares", () => {
    for (const exponent of [1, 2]) expect(new Set(range(GROUP_SIZE).map((n) => weight(n, exponent))).size).toBe(100);
  });

  test("any N losses are solved by N slices, and no more are", () => {
    const property = fc.property(fc.subarray(range(GROUP_SIZE), { minLength: 1 }), (lost) => {
      expect(solve(GROUP_SIZE, lost, range(lost.length))).toHaveLength(lost.length);
      expect(solve(GROUP_SIZE, lost, range(lost.length - 1))).toBeUndefined();
    });
    fc.assert(property, { seed: 1, numRuns: 10 });
  });

  test("slices with a gap in their exponents can fail, and then a further one is used", () => {
    // With exponents 0, 1 and 3, the determinant has the sum of the three constants as a factor.
    const constants = range(2000).map((n) => weight(n, 1));
    const third = (b) => constants.indexOf(constants[0] ^ constants[b]);
    const second = range(2000).find((b) => third(b) > 0);
    const lost = [0, second, third(second)];
    expect(solve(2000, lost, [0, 1, 3])).toBeUndefined();
    expect(solve(2000, lost, [0, 1, 3, 5])).toHaveLength(3);
  });
});

describe("writing", () => {
  test.for([SMALL, 100_001, 1 << 20, 7 << 20, 12 << 20, 2 ** 32, 50e9])("volumes can fill a cap of %i", (cap) => {
    for (const name of ["s", "n".repeat(255)])
      expect(volumeCapacity(cap, { name, count: 2 })).toBeGreaterThan(cap * 0.996);
  });

  test("a full group's description fits beside its largest volume", async () => {
    const [name, cap] = ["n".repeat(200), 12 << 20];
    const sizes = [volumeCapacity(cap, { name, count: 1 }), ...range(99).map(() => 1)];
    const parity = [...(await makeSet(sizes, { name, cap, count: 1 }))].filter(([file]) => parityGroupOf(name, file));
    expect(parity.map(([, bytes]) => bytes.length <= cap)).toEqual([true]);
  });

  test("parity files are as large as the volumes, not as the cap", async () => {
    expect((await makeSet([5000, 100], { cap: 50e9 })).get(slice(1)).length).toBeLessThan(6000);
  });

  test("a run that starts at a later group writes the same files for it", async () => {
    const sizes = range(GROUP_SIZE + 2).map((n) => 900 - n);
    const whole = await makeSet(sizes, { threads: 1 });
    const resumed = await makeSet(sizes.slice(GROUP_SIZE), { first: GROUP_SIZE + 1, threads: 2 });
    expect(resumed.size).toBe(4);
    expect(digests(whole)).toEqual(expect.arrayContaining(digests(resumed)));
  });

  test("a tap waits for the one before it", async () => {
    const expected = await makeSet([10, 20]);
    const files = without(expected, slice(0), slice(1));
    const writer = new ParityWriter({ count: 2, cap: LARGE, ...access(files) });
    const taps = [1, 2].map((number) => [writer.tap(volume(number)), files.get(volume(number))]);
    await Promise.all(taps.reverse().map(([tap, bytes]) => tap.write(bytes).then(tap.finish)));
    await writer.close();
    expect(digests(files)).toEqual(digests(expected));
  });

  test.for([
    ["s.group001.vol00+01.par2", 1],
    ["s.group1234.vol99+00.par2", 1234],
    ["s.old.group001.vol00+01.par2", undefined],
    ["s.group001.group001.vol00+01.par2", undefined],
    ["s.vol00+01.par2", undefined],
    ["t.group001.vol00+01.par2", undefined],
  ])("%s is of group %s", ([name, group]) => {
    expect(parityGroupOf("s", name)).toBe(group);
  });

  test.for([
    [[1], { count: 0 }, "BALE_INVALID_ARGUMENT"],
    [[1], { count: 101 }, "BALE_INVALID_ARGUMENT"],
    [[1], { first: 2 }, "BALE_INVALID_ARGUMENT"],
    [[0], {}, "BALE_INVALID_ARGUMENT"],
    [[SMALL], { cap: SMALL }, "BALE_DOES_NOT_FIT"],
    [[1], { scratch: "/no/such/folder" }, "BALE_NOT_FOUND"],
    [[1], { signal: AbortSignal.abort() }, "BALE_ABORTED"],
  ])("volumes of %j with %j fail with %s", async ([sizes, options, code]) => {
    await expect(makeSet(sizes, options)).rejects.toMatchObject({ code });
  });

  test("a parity file that cannot be written is aborted", async () => {
    const file = newFile();
    file.write = () => Promise.reject(new ArchiveError("BALE_NO_SPACE", "full"));
    await expect(makeSet([10], { create: async () => file })).rejects.toMatchObject({ code: "BALE_NO_SPACE" });
    expect(file.state).toBe("aborted");
  });

  test.for(["abort", "signal"])("%s ends the calls that wait, and writes nothing", async (how) => {
    const [files, controller] = [new Map(), new AbortController()];
    const writer = new ParityWriter({ count: 2, cap: LARGE, signal: controller.signal, ...access(files) });
    const [first, second] = [writer.tap(volume(1)), writer.tap(volume(2))];
    await first.write(noise(1));
    const calls = Promise.allSettled([first.write(noise(20 << 20)), second.write(noise(1))]);
    if (how === "signal") controller.abort();
    await writer.abort();
    expect((await calls).map(({ reason }) => reason.code)).toEqual(["BALE_ABORTED", "BALE_ABORTED"]);
    await expect(writer.close()).rejects.toMatchObject({ code: "BALE_ABORTED" });
    expect(files.size).toBe(0);
  });

  test("a system error in a thread keeps its number, and fails the calls after it", async () => {
    const thread = new CallingThread(parityCalls);
    const calls = await Promise.allSettled([thread.call("clear", 2 ** 30), thread.call("digests", 0)]);
    await thread.stop(new Error("done"));
    const messages = calls.map(({ reason }) => failure("work", reason, {}).message);
    expect(messages).toEqual(["Cannot work: Bad file descriptor", "Cannot work: Bad file descriptor"]);
  });

  test.for(["cjs", "esm"])("the threads work from a bundle: %s", async (format) => {
    const contents = `
      import { ParityWriter } from "./src/set/parity/index.ts";
      const create = async (name) => ({ write: async () => {}, commit: async () => console.log(name) });
      const writer = new ParityWriter({ name: "s", count: 1, cap: 1e9, create });
      const tap = writer.tap("s.0001.tar");
      tap.write(new Uint8Array(9)).then(tap.finish).then(() => writer.close()).then(() => console.log("closed"));`;
    const outfile = await bundled(scratch(), contents, format);
    expect(run(process.execPath, [outfile])).toMatchObject({ status: 0, stdout: `${slice(0)}\nclosed\n`, stderr: "" });
  });
});

describe("repairing", async () => {
  const files = await makeSet([3001, 4002, 17, 4000], { count: 3 });
  const assess = async (set, options = {}) => (await assessRepair({ ...access(set), ...options }))[0];

  test("a whole set needs nothing", async () => {
    expect(await repair(new Map(files))).toMatchObject([{ group: 1, bad: [], damagedParity: [], repairable: true }]);
  });

  test("any three files may be lost, and no four", async () => {
    for (const mask of range(2 ** files.size)) {
      const lost = [...files.keys()].filter((_, index) => mask & (1 << index));
      if (lost.length !== 3 && lost.length !== 4) continue;
      const set = without(files, ...lost);
      const bad = lost.filter((name) => !name.endsWith(".par2"));
      const work = repair(set, { bad, threads: 1 });
      if (lost.length === 4) await expect(work).rejects.toMatchObject({ code: "BALE_LOST" });
      else await work;
      const stillLost = lost.filter((name) => lost.length === 4 || !bad.includes(name));
      expect(digests(set)).toEqual(digests(without(files, ...stillLost)));
    }
  });

  test("changed, short and long volumes are found without a manifest, in every group", async () => {
    const whole = await makeSet([9_500_001, 2_200_000, ...range(100).map((n) => 50 + n)], { cap: 10e6 });
    const set = without(whole, volume(102));
    set.set(volume(1), withByteChanged(whole.get(volume(1)), 2_000_000));
    set.set(volume(100), whole.get(volume(100)).subarray(1));
    set.set(volume(101), Buffer.concat([whole.get(volume(101)), Buffer.alloc(1)]));
    const found = (await repair(set)).map(({ bad }) => bad);
    expect(found).toEqual([[1, 100].map((n) => volume(n)), [101, 102].map((n) => volume(n))]);
    expect(digests(set)).toEqual(digests(whole));
  });

  test("a volume that was wrongly taken for good is named, and nothing is written", async () => {
    const set = without(files, volume(1)).set(volume(2), withByteChanged(files.get(volume(2)), 5));
    await expect(repair(set, { bad: [volume(1)] })).rejects.toMatchObject({ code: "BALE_DAMAGED", path: volume(2) });
    expect(set.has(volume(1))).toBe(false);
    await repair(set, { bad: [volume(1)], checkAll: true });
    expect(digests(set)).toEqual(digests(files));
  });

  test("a slice that changes after the assessment is caught by the volume's MD5", async () => {
    const set = without(files, volume(2));
    const assessment = await assess(set);
    set.set(slice(0), withByteChanged(files.get(slice(0)), 3000));
    await expect(rebuild(assessment, access(set))).rejects.toMatchObject({ code: "BALE_DAMAGED", path: volume(2) });
    expect(set.has(volume(2))).toBe(false);
  });

  test("a changed byte anywhere in a parity file is found, and costs the slice only if it hits that", async () => {
    const bytes = files.get(slice(1));
    const sliceStart = bytes.lastIndexOf("PAR2\0PKT");
    for (const at of [...range(sliceStart + 70), bytes.length - 1]) {
      const set = without(files, volume(1), volume(2), volume(3)).set(slice(1), withByteChanged(bytes, at));
      expect(await assess(set)).toMatchObject({ damagedParity: [slice(1)], repairable: at < sliceStart });
    }
  });

  test("a description is pieced together from damaged copies", async () => {
    const set = without(files, volume(3));
    for (const n of range(3)) set.set(slice(n), withByteChanged(files.get(slice(n)), 100 + 250 * n));
    await repair(set);
    expect(set.get(volume(3))).toEqual(files.get(volume(3)));
  });

  test("a parity file of another set is not used", async () => {
    const other = await makeSet([3001, 4002, 17, 4000], { seed: "other" });
    const set = without(files, volume(1), volume(4)).set(slice(0), other.get(slice(0)));
    expect(await repair(set)).toMatchObject([{ damagedParity: [slice(0)] }]);
    expect(set.get(volume(4))).toEqual(files.get(volume(4)));
  });

  test("a bad sector is damage, and a refusal is an error", async () => {
    const failing = (errno) => async (name) =>
      name === volume(2)
        ? Promise.reject(failure("open", systemError(errno, "open"), {}))
        : storedFile(files.get(name));
    expect(await assess(files, { open: failing(5) })).toMatchObject({ bad: [volume(2)], repairable: true });
    await expect(assess(files, { open: failing(13) })).rejects.toThrow(/Permission denied/);
  });

  test("volumes are named after the set, whatever the packets say", async () => {
    const odd = await makeSet([10, 20], { name: "../elsewhere" });
    const set = new Map([...odd].map(([name, bytes]) => [name.replace("../elsewhere", "s"), bytes]));
    set.delete(volume(1));
    await repair(set);
    expect(set.get(volume(1))).toEqual(odd.get(volume(1, "../elsewhere")));
  });

  test("any packets end in an answer, and never in a wrong volume", { timeout: 0 }, async () => {
    const whole = await makeSet([30, 41], { count: 1 });
    const original = whole.get(slice(0));
    const starts = [...original.toString("latin1").matchAll(/PAR2\0PKT/g)].map(({ index }) => index);
    const edits = fc.array(fc.tuple(fc.nat(original.length - 1), fc.oneof(fc.nat(255), fc.constantFrom(0, 255))));
    let rebuilds = 0;
    const property = fc.asyncProperty(edits, fc.nat(original.length * 4), async (changes, length) => {
      const bytes = Buffer.from(original);
      for (const [at, value] of changes) bytes[at] = value;
      // With right checksums, the changes reach the code behind them.
      starts.forEach((at, index) => md5(bytes.subarray(at + 32, starts[index + 1])).copy(bytes, at + 16));
      const set = without(whole, volume(2)).set(slice(0), bytes.subarray(0, length));
      const assessment = await assess(set);
      for (const name of assessment.bad) expect(name).toMatch(/^s\.000[12]\.tar[.a-z0-9]*$/);
      // Starting a thread takes as long as hundreds of assessments.
      if (!assessment.repairable || rebuilds++ >= 20) return;
      await rebuild(assessment, access(set)).catch((error) => expect(error).toBeInstanceOf(ArchiveError));
      if (set.has(volume(2))) expect(set.get(volume(2))).toEqual(whole.get(volume(2)));
    });
    await fc.assert(property, { seed: 1, numRuns: FUZZ_RUNS });
  });
});
