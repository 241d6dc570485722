// Runs each built command on a small job, and saves the bytecode that V8 made for it. See src/cli/launch.ts.
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

/** Each job adds to its command's cache. A larger cache takes longer to load, so only quick, common jobs are here. */
const JOBS = [
  { name: "bale-tar", args: "cf small.tar small", saves: false },
  { name: "bale-tar", args: "tf small.tar", saves: true },
  { name: "bale-pax", args: "-f small.tar", saves: true },
  { name: "bale", args: "pack small --to set --max-size 1M --compress gzip", saves: false },
  { name: "bale", args: "restore set small/file -C restored", saves: true },
];

export function saveBytecode(bin) {
  const cwd = mkdtempSync(join(tmpdir(), "bale-build-"));
  mkdirSync(join(cwd, "small"));
  writeFileSync(join(cwd, "small", "file"), "text\n");
  // The builder's own settings for tar must not change the jobs.
  const env = { ...process.env, TAR_OPTIONS: undefined };
  for (const { name, args, saves } of JOBS) {
    const script = `const { saveCache } = require(process.argv[1]); if (${saves}) process.on("exit", saveCache);`;
    const words = ["-e", script, resolve(bin[name]), ...args.split(" ")];
    const { status, stderr } = spawnSync(process.execPath, words, { cwd, env, encoding: "utf8" });
    if (status !== 0) console.warn(`${name} ${args} failed, so ${name} will start more slowly:\n${stderr}`);
  }
  rmSync(cwd, { recursive: true });
}
