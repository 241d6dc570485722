// Bundles each command and the library into dist/.
// With --no-types, leaves out the slow declaration step. With --readable, keeps the names, for debugging and profiling.
import { isAscii } from "node:buffer";
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { saveBytecode } from "./bytecode.js";
import { writeManuals } from "./manuals.js";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const { bin } = JSON.parse(readFileSync("package.json", "utf8"));
const common = { bundle: true, platform: "node", target: "node20", packages: "external", logLevel: "warning" };

// The commands are CommonJS: they start sooner, and before Node's thread pool, so that they can still size it.
// A command's bundle is one function, which src/cli/launch.ts calls.
async function buildCommand([name, outfile]) {
  const { outputFiles } = await build({
    ...common,
    entryPoints: [`src/cli/${name.replace("bale-", "")}/main.ts`],
    format: "cjs",
    minify: !process.argv.includes("--readable"),
    lineLimit: 500,
    define: { "import.meta.url": "__filename" },
    write: false,
  });
  // Code that comes from saved bytecode cannot use import() itself.
  const code = outputFiles[0].text.replaceAll(/\bimport\(/g, "importModule(");
  const bundle = Buffer.from(`(function (require, __filename, importModule) {"use strict";${code}})\n`);
  if (!isAscii(bundle)) throw new Error(`${name} has a character outside ASCII: write it as an escape`);
  // V8 would take an old cache for any bundle of the same length.
  rmSync(outfile.replace(/\.cjs$/, ".cache"), { force: true });
  writeFileSync(outfile.replace(/\.cjs$/, ".bundle.cjs"), bundle);
  const banner = { js: "#!/usr/bin/env node" };
  await build({ ...common, entryPoints: ["src/cli/launch.ts"], outfile, format: "cjs", banner });
}

// What src/index.ts loads only on need goes into files of its own.
function buildLibrary() {
  rmSync("dist/library", { recursive: true, force: true });
  const chunkNames = "library/[name]-[hash]";
  return build({
    ...common,
    entryPoints: ["src/index.ts"],
    outdir: "dist",
    format: "esm",
    splitting: true,
    chunkNames,
  });
}

mkdirSync("dist", { recursive: true });
await Promise.all([...Object.entries(bin).map(buildCommand), buildLibrary(), writeManuals("dist/share")]);
saveBytecode(bin);

if (!process.argv.includes("--no-types")) {
  const compiler = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  execFileSync(process.execPath, [compiler, "--emitDeclarationOnly", "--noCheck"], { stdio: "inherit" });
}
