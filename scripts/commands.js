// Builds a command: an executable that holds src/cli/launch.ts, and beside it a folder of chunks with their bytecode.
// None of it is an ES module. So it starts sooner, and before Node's thread pool, which it can then still size.
import { spawnSync } from "node:child_process";
import { chmodSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { bundle } from "./bundle.js";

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

/** Makes a function of one of the bundler's modules. Any form that is missed here is a syntax error there. */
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

const asAscii = (code) =>
  code.replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);

export async function buildCommand(name, outfile, isReadable) {
  const outdir = outfile.replace(/\.cjs$/, "");
  const chunks = await bundle(`src/cli/${name.replace("bale-", "")}/main.ts`, {
    define: { "import.meta.url": "__filename" },
    // Compressing would turn `const` into `let`.
    output: { minify: { compress: false, mangle: !isReadable, codegen: { removeWhitespace: !isReadable } } },
  });
  // V8 would take old bytecode for any chunk of the same length.
  rmSync(outdir, { recursive: true, force: true });
  mkdirSync(outdir, { recursive: true });
  for (const { fileName, code } of chunks) writeFileSync(join(outdir, fileName), asAscii(asFunction(code)));
  const [launcher] = await bundle("src/cli/launch.ts", { output: { format: "cjs", codeSplitting: false } });
  writeFileSync(outfile, `#!/usr/bin/env node\n${launcher.code}`);
  chmodSync(outfile, 0o755);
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
