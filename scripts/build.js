// Bundles each command and the library into dist/.
// With --no-types, leaves out the slow declaration step. With --readable, keeps the names, for debugging and profiling.
import { execFileSync } from "node:child_process";
import { readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { buildCommand, saveBytecode } from "./commands.js";
import { writeManuals } from "./manuals.js";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const { bin } = JSON.parse(readFileSync("package.json", "utf8"));
const common = { bundle: true, platform: "node", target: "node20", packages: "external", logLevel: "warning" };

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

const forCommands = { ...common, minify: !process.argv.includes("--readable"), lineLimit: 500 };
const commands = Object.entries(bin).map(([name, outfile]) => buildCommand(name, outfile, forCommands));
await Promise.all([...commands, buildLibrary(), writeManuals("dist/share")]);
saveBytecode(bin);

if (!process.argv.includes("--no-types")) {
  const compiler = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  execFileSync(process.execPath, [compiler, "--emitDeclarationOnly", "--noCheck"], { stdio: "inherit" });
}
