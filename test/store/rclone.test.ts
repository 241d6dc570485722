import { chmodSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, test, vi } from "vitest";
import { readRange, withFile, writeWhole } from "../../src/store/files.js";
import { openStore } from "../../src/store/open.js";
import { noise } from "../support/data.js";
import { useEnvironment } from "../support/environment.js";
import { faultProxy } from "../support/fault-proxy.js";
import { run, sh } from "../support/programs.js";
import { bucketConfig, freshRemote } from "../support/rclone.js";
import { freshBucket } from "../support/s3.js";
import { scratch } from "../support/scratch.js";
import { allIn, expectContent, faultOf, KiB, open } from "./support.js";

const BYTES = noise(300 * KiB);
const RESET = 'echo "2026/01/01 00:00:00 Failed to $1: connection reset by peer" >&2; exit 1';

/** A store whose rclone runs a line of shell, in which `real` is rclone, for the first `times` uses of a subcommand. */
async function spoiled(context, subcommand: string, line: string, { times = 1, signal = undefined } = {}) {
  const { address, folder } = freshRemote(context);
  const bin = scratch();
  const log = join(bin, "log");
  const script = `#!/bin/bash
    real() { ${sh("command -v rclone", bin).trim()} "$@"; }
    echo "$1" >> ${log}
    if [ "$1" = ${subcommand} ] && [ "$(grep -c ${subcommand} ${log})" -le ${times} ]; then ${line}
    else real "$@"; fi`;
  writeFileSync(join(bin, "rclone"), script);
  chmodSync(join(bin, "rclone"), 0o755);
  useEnvironment({ PATH: bin + delimiter + process.env.PATH });
  const uses = () =>
    readFileSync(log, "utf8")
      .split("\n")
      .filter((name) => name === subcommand).length;
  return { store: await open(address, { signal }), folder, uses };
}

test.for([
  ["a cut connection", "rcat", RESET, 2],
  ["being killed", "rcat", "kill -9 $$", 2],
  ["short data, although rclone reports success", "rcat", 'head -c 1000 | real "$@"', 2],
  ["changed data", "rcat", 'tr a b | real "$@"', 2],
  ["a move that fails", "moveto", RESET, 2],
  ["a move that fails when it is done", "moveto", `real "$@"; ${RESET}`, 1],
])("an upload outlasts %s", async ([, subcommand, line, tries], context) => {
  const { store, folder, uses } = await spoiled(context, subcommand, line);
  await writeWhole(store, "a", BYTES);
  expect(readFileSync(join(folder, "a")).equals(BYTES)).toBe(true);
  expect([allIn(folder), uses()]).toEqual([["a"], tries]);
});

test.for([
  ["is always short", 'head -c 1000 | real "$@"', "BALE_IO", "not what was sent (tried 4 times)", 4],
  ["finds no room", 'echo "write: no space left on device" >&2; exit 1', "BALE_NO_SPACE", "no space left", 1],
  ["is refused", 'echo "open ${@: -1}: permission denied" >&2; exit 1', "BALE_PROGRAM_FAILED", "permission denied", 1],
])("an upload that %s leaves the old file and nothing else", async ([, line, code, words, tries], context) => {
  const { store, folder, uses } = await spoiled(context, "rcat", line, { times: 99 });
  // The name is one of the words for a fault that passes.
  writeFileSync(join(folder, "timeout"), "old");
  const error = await faultOf(writeWhole(store, "timeout", BYTES));
  expect(error).toMatchObject({ code, path: "rclone:far:timeout", reason: expect.stringContaining(words) });
  expect([allIn(folder), uses(), readFileSync(join(folder, "timeout"), "utf8")]).toEqual([["timeout"], tries, "old"]);
});

test("an upload under way is not seen under its name, and stops and leaves nothing when aborted", async (context) => {
  const controller = new AbortController();
  const stall = 'head -c 1000 | real "$@"; exec sleep 1000';
  const { store, folder } = await spoiled(context, "rcat", stall, { signal: controller.signal });
  const failing = faultOf(writeWhole(store, "a", BYTES));
  await vi.waitFor(() => expect(allIn(folder)).toEqual([expect.stringMatching(/^\.a\..*partial$/)]), 60_000);
  expect(await store.list("")).toEqual([]);
  controller.abort();
  expect((await failing).code).toBe("BALE_ABORTED");
  expect(allIn(folder)).toEqual([]);
});

test("a sweep clears what killed runs left under its prefix", async (context) => {
  const { address, folder } = freshRemote(context);
  sh("mkdir sub; touch a.1 .a.2.0badf00d.partial .b.1.0badf00d.partial sub/.a.1.0badf00d.partial", folder);
  const store = await open(address);
  await store.sweep("a.");
  await store.sweep("sub/");
  expect(allIn(folder)).toEqual([".b.1.0badf00d.partial", "a.1"]);
});

test.for([RESET, 'real "$@" | head -c 1000', 'echo noise; real "$@"'])("a read outlasts: %s", async (line, context) => {
  const { store, folder, uses } = await spoiled(context, "cat", line);
  writeFileSync(join(folder, "a"), BYTES);
  await expectContent(store, "a", BYTES);
  expect(uses()).toBe(2);
});

test.for([{ status: 503, code: "SlowDown" }, "cut request"])(
  "rclone's own words for %j are known, and an object is replaced without being removed",
  async (fault, context) => {
    const bucket = await freshBucket(context);
    const proxy = await faultProxy(bucket.endpoint);
    freshRemote(context, bucketConfig(bucket, proxy.endpoint));
    useEnvironment({ RCLONE_LOW_LEVEL_RETRIES: "1" });
    await bucket.put("a", "old");
    const store = await open(`rclone:s3:${bucket.name}`);
    for (const request of [/^PUT.*partial/, /^PUT.*\/a$/, /^GET.*\/a\b/]) proxy.spoil(request, fault, 2);
    await writeWhole(store, "a", BYTES);
    await expectContent(store, "a", BYTES);
    expect([await bucket.keys(), proxy.count(/^PUT.*partial/), proxy.count(/^DELETE.*\/a$/)]).toEqual([["a"], 3, 0]);
  },
);

test("a file that shrinks after it was opened is cut short", async (context) => {
  const { address, folder } = freshRemote(context);
  writeFileSync(join(folder, "a"), BYTES);
  await withFile(await open(address), "a", async (file) => {
    truncateSync(join(folder, "a"), 100);
    expect((await faultOf(readRange(file, 50, 100))).code).toBe("BALE_TRUNCATED");
  });
});

test("a folder is not taken for a file", async (context) => {
  const { address, folder } = freshRemote(context);
  sh("mkdir a; touch a/kept", folder);
  const store = await open(address);
  expect((await faultOf(store.open("a"))).code).toBe("BALE_NOT_FOUND");
  expect((await faultOf(store.rename("a", "b"))).code).toBe("BALE_NOT_FOUND");
  await faultOf(writeWhole(store, "a", BYTES));
  expect(allIn(folder)).toEqual(["a", "a/kept"]);
});

test("a remote that has no hashes, and is not known to be local, replaces a file of the same size", async (context) => {
  const { env } = freshRemote(context);
  const password = run("rclone", ["obscure", "made-up"], { env }).stdout.trim();
  const store = await open(`rclone::crypt,remote='far:',password=${password}:sets`);
  for (const text of ["old", "new"]) await writeWhole(store, "a", Buffer.from(text));
  await expectContent(store, "a", "new");
});

test("settings that would make rclone pass over files or print among data are left out", async (context) => {
  const { address } = freshRemote(context);
  useEnvironment({ RCLONE_DRY_RUN: "true", RCLONE_PROGRESS: "true", RCLONE_EXCLUDE: "*" });
  const store = await open(address);
  await writeWhole(store, "a", BYTES);
  await expectContent(store, "a", BYTES);
});

test("a remote that is not configured is an error, not an empty store", async (context) => {
  freshRemote(context);
  const store = await open("rclone:unknown:");
  for (const call of [() => store.list(""), () => store.open("a"), () => store.remove("a")]) {
    const nextStep = expect.stringContaining("rclone config");
    expect(await faultOf(call())).toMatchObject({ code: "BALE_INVALID_ARGUMENT", nextStep });
  }
});

test("without the program, the error names its package", async () => {
  useEnvironment({ PATH: scratch() });
  const nextStep = expect.stringContaining("apt install rclone");
  expect(await faultOf(openStore("rclone:far:"))).toMatchObject({ code: "BALE_MISSING_PROGRAM", nextStep });
});
