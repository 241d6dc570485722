// The extractor's second thread must leave the disk as the first alone would.
import { constants, readdirSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { LateFile } from "../../src/disk/behind/late-file.js";
import { WriteBehind } from "../../src/disk/behind/write-behind.js";
import { Extractor } from "../../src/disk/extractor.js";
import { closeFolder, openFolder } from "../../src/disk/folder.js";
import { OutputFile } from "../../src/disk/output-file.js";
import { makeEntry } from "../../src/format/entry.js";
import { system } from "../../src/os/index.js";
import { CURRENT_DIRECTORY } from "../../src/os/system.js";
import { noise } from "../support/data.js";
import { builtCommand, isRoot, needFfi, needRoot, run, sh } from "../support/programs.js";
import { scratch } from "../support/scratch.js";
import { snapshot } from "../support/tree.js";

const DATA = noise(1_000_000);
const mtime = 1_234_567_890_123_456_789n;

/** Gives files until the thread has started, and takes them. */
async function startThread(sinkFor) {
  for (let i = 0; ; i++) {
    const sink = sinkFor(makeEntry({ path: `filler/${i}` }));
    sink?.finish();
    if (sink instanceof LateFile) return;
    if (i > 2000) await sleep(20);
  }
}

const steps = fc.record({
  kind: fc.constantFrom("file", "file", "file", "file", "file", "link", "cut", "gap", "short"),
  name: fc.nat(1500),
  other: fc.nat(1500),
  size: fc.oneof(fc.nat(3), fc.nat(9000), fc.nat(9000), fc.nat(600_000)),
  mode: fc.constantFrom(0o644, 0o666, 0o700, 0o4755),
  uid: fc.constantFrom(0, 0, 1234),
});

/** Says whether the second thread had a part in it. */
function carryOut(extractor, { kind, name, other, size, mode, uid }) {
  const path = `d/${name % 7}/${name}`;
  if (kind === "link") {
    const link = makeEntry({ path, type: "hardlink", linkTarget: `d/${other % 7}/${other}` });
    try {
      extractor.extract(link);
    } catch (error) {
      expect(error.code).toBe("BALE_NOT_FOUND");
    }
    return false;
  }
  const sink = extractor.extract(makeEntry({ path, size, mode, uid, mtime: mtime + BigInt(name) }));
  const [data, half] = [DATA.subarray(other, other + size), size >> 1];
  if (kind !== "gap") sink.write(data.subarray(0, half), 0);
  if (kind !== "short") sink.write(data.subarray(half), half);
  if (kind === "cut") sink.abort();
  else sink.finish();
  return sink instanceof LateFile;
}

test.for(["replace", "overwrite"])("gives the same tree as one thread, with old files to %s", async (how, context) => {
  needFfi(context);
  const trees = [];
  const plan = fc.sample(steps, { seed: 1, numRuns: 1500 });
  for (const threads of [1, 2]) {
    const folder = scratch();
    const root = openFolder(folder);
    const extractor = new Extractor(root, {
      owners: isRoot ? "by-number" : undefined,
      modeMask: 0,
      restoresMtime: true,
      onExisting: () => how,
      writeBehind: { threads, onFailure: (error) => expect.fail(error.message) },
      report: (error) => expect.fail(error.message),
    });
    if (threads > 1) await startThread((entry) => extractor.extract(entry));
    const late = plan.filter((step) => carryOut(extractor, step)).length;
    for (let i = 0; i < 7; i++) extractor.extract(makeEntry({ path: `d/${i}`, type: "directory" }));
    extractor.extract(makeEntry({ path: "d", type: "directory" }));
    extractor.finish();
    closeFolder(root);
    expect(late > 100).toBe(threads > 1);
    // A file that was cut short never gets its time.
    const facts = Object.entries(snapshot(`${folder}/d`));
    trees.push(facts.map(([path, text]) => `${path}: ${text.replace(/time (?!12345678)\d+/, "no time")}`));
  }
  expect(trees[1]).toEqual(trees[0]);
});

test("tells of a file that the thread could not write, tidies it up, and takes no more", async (context) => {
  needFfi(context);
  const folder = scratch();
  const [failures, discarded] = [[], []];
  const behind = new WriteBehind(
    { threads: 2, onFailure: (error) => failures.push(error.message) },
    (fd, entry) => new OutputFile(fd, entry, { complete() {}, discard: () => discarded.push(entry.path) }),
  );
  onTestFinished(() => behind.close());
  function take(entry, access = constants.O_WRONLY) {
    const fd = system().open(CURRENT_DIRECTORY, `${folder}/file`, access | constants.O_CREAT, 0o600);
    const sink = behind.take(fd, entry, { mtime });
    if (!sink) system().close(fd);
    return sink;
  }
  await startThread(take);
  const sink = take(makeEntry({ path: "stubborn", size: 5 }), constants.O_RDONLY);
  sink.write(DATA.subarray(0, 5), 0);
  sink.finish();
  behind.flush();
  behind.tell();
  expect([failures, discarded]).toEqual([["stubborn: Cannot write: Bad file descriptor"], ["stubborn"]]);
  expect(take(makeEntry({ path: "next" }))).toBeUndefined();
});

test("when the disk fills up, each file is whole or is named", (context) => {
  needRoot(context);
  const folder = scratch();
  const bale = (name) => `"${process.execPath}" "${builtCommand(name)}"`;
  sh(
    `mkdir in small; head -c 12000000 /dev/urandom | split -b 1000 -a 5 -d - in/; tar cf in.tar in
    ${bale("bale")} pack in --to set --max-size 1G --compress none -q`,
    folder,
  );
  for (const [name, command, keepsParts] of [
    ["tar", `${bale("bale-tar")} xf in.tar -C small --threads 2`, true],
    ["restored", `${bale("bale")} restore set -C small --threads 2`, false],
  ]) {
    const script = `mount -t tmpfs -o size=45m none small; ${command}; echo $?; cp -a small/in ${name}`;
    const { stdout, stderr } = run("unshare", ["-m", "bash", "-c", script], { cwd: folder });
    expect(stdout, stderr).toMatch(/(^|\n)2\n$/);
    const named = new Set(stderr.match(/(?<=in\/)\d{5}(?=: Cannot write: No space left)/g));
    const files = readdirSync(`${folder}/${name}`);
    const isWhole = (file) => readFileSync(`${folder}/${name}/${file}`).equals(readFileSync(`${folder}/in/${file}`));
    expect([named.size > 0, files.length > 10_000]).toEqual([true, true]);
    expect(new Set(files.filter((file) => !isWhole(file)))).toEqual(keepsParts ? named : new Set());
  }
});
