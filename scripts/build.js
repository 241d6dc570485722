// Bundles each command and the library into dist/.
// With --no-types, leaves out the slow declaration step. With --readable, keeps the names, for debugging and profiling.
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { bundle } from "./bundle.js";
import { buildCommand, saveBytecode } from "./commands.js";
import { writeManuals } from "./manuals.js";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const { bin } = JSON.parse(readFileSync("package.json", "utf8"));

/** All that src/index.ts needs at once goes into one file, and what it loads on need into others. */
async function buildLibrary() {
  const chunks = await bundle("src/index.ts", { output: { chunkFileNames: "library/[name]-[hash].js" } });
  rmSync("dist/library", { recursive: true, force: true });
  mkdirSync("dist/library", { recursive: true });
  for (const { fileName, code } of chunks) writeFileSync(join("dist", fileName), code);
}

const isReadable = process.argv.includes("--readable");
const commands = Object.entries(bin).map(([name, outfile]) => buildCommand(name, outfile, isReadable));
await Promise.all([...commands, buildLibrary(), writeManuals("dist/share")]);
saveBytecode(bin);

if (!process.argv.includes("--no-types")) {
  const compiler = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  execFileSync(process.execPath, [compiler, "--emitDeclarationOnly", "--noCheck"], { stdio: "inherit" });
}
