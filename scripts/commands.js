// Builds a command: an executable that holds src/cli/launch.ts, and beside it a folder of chunks with their bytecode.
// None of it is an ES module. So it starts sooner, and before Node's thread pool, which it can then still size.
import { isAscii } from "node:buffer";
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { build } from "esbuild";

/** A chunk gets the bytecode of the first job that saves it. More bytecode takes longer to load, so quick jobs lead. */
const JOBS = [
  { name: "bale-tar", args: "cf small.tar small", saves: false },
  { name: "bale-tar", args: "tf small.tar", saves: true },
  { name: "bale-tar", args: "xf small.tar", saves: true },
  { name: "bale-pax", args: "-f small.tar", saves: true },
  { name: "bale", args: "pack small --to first --max-size 1M --compress gzip", saves: false },
  { name: "bale", args: "restore first small/file -C restored", saves: true },
  { name: "bale", args: "pack small --to second --max-size 1M --compress gzip", saves: true },
];

/** Makes a function of one of esbuild's modules. Any form that is missed here is a syntax error there. */
function asFunction(code) {
  const body = code
    .replace(/\bimport\s*\{([^}]*)\}\s*from\s*("[^"]+")/g, (_, names, from) => {
      return `const {${names.replace(/\s+as\s+/g, ":")}} = __load(${from})`;
    })
    .replace(/\bimport\s*\*\s*as\s+(\S+)\s+from\s*("[^"]+")/g, "const $1 = __load($2)")
    .replace(/\bimport\s*("[^"]+")/g, "__load($1)")
    .replace(/\bimport\(/g, "__import(")
    .replace(/\bexport\s*\{([^}]*)\}/, (_, names) => `return {${names.replace(/([\w$]+)\s+as\s+([\w$]+)/g, "$2:$1")}}`);
  return `(function (__filename, __load, __import) {"use strict";${body}})\n`;
}

export async function buildCommand(name, outfile, options) {
  const outdir = outfile.replace(/\.cjs$/, "");
  const { outputFiles } = await build({
    ...options,
    entryPoints: [`src/cli/${name.replace("bale-", "")}/main.ts`],
    outdir,
    format: "esm",
    splitting: true,
    define: { "import.meta.url": "__filename" },
    write: false,
  });
  // V8 would take old bytecode for any chunk of the same length.
  rmSync(outdir, { recursive: true, force: true });
  mkdirSync(outdir, { recursive: true });
  for (const { path, text } of outputFiles) {
    const chunk = Buffer.from(asFunction(text));
    if (!isAscii(chunk)) throw new Error(`${name} has a character outside ASCII: write it as an escape`);
    writeFileSync(path, chunk);
  }
  const banner = { js: "#!/usr/bin/env node" };
  await build({ ...options, entryPoints: ["src/cli/launch.ts"], outfile, format: "cjs", minify: false, banner });
}

/** Runs the built commands on small jobs, and saves the bytecode that V8 made for those. */
export function saveBytecode(bin) {
  const cwd = mkdtempSync(join(tmpdir(), "bale-build-"));
  mkdirSync(join(cwd, "small"));
  writeFileSync(join(cwd, "small", "file"), "text\n");
  // The builder's own settings for tar must not change the jobs.
  const env = { ...process.env, TAR_OPTIONS: undefined };
  for (const { name, args, saves } of JOBS) {
    const script = `const command = require(process.argv[1]); if (${saves}) process.on("exit", command.saveBytecode);`;
    const words = ["-e", script, resolve(bin[name]), ...args.split(" ")];
    const { status, stderr } = spawnSync(process.execPath, words, { cwd, env, encoding: "utf8" });
    if (status !== 0) console.warn(`${name} ${args} failed, so ${name} will start more slowly:\n${stderr}`);
  }
  rmSync(cwd, { recursive: true });
}
