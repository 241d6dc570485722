// Bundles each command and the library into dist/. With --no-types, leaves out the slow declaration step.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const { bin } = JSON.parse(readFileSync("package.json", "utf8"));
const common = { bundle: true, platform: "node", target: "node20", packages: "external", logLevel: "warning" };

// The commands are CommonJS: they start sooner, and before Node's thread pool, so that they can still size it.
function buildCommand([name, outfile]) {
  return build({
    ...common,
    entryPoints: [`src/cli/${name.replace("bale-", "")}/main.ts`],
    outfile,
    format: "cjs",
    banner: { js: '#!/usr/bin/env node\n"use strict";' },
    define: { "import.meta.url": "__filename" },
  });
}

await Promise.all([
  ...Object.entries(bin).map(buildCommand),
  build({ ...common, entryPoints: ["src/index.ts"], outfile: "dist/index.js", format: "esm" }),
]);

if (!process.argv.includes("--no-types")) {
  const compiler = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  execFileSync(process.execPath, [compiler, "--emitDeclarationOnly", "--noCheck"], { stdio: "inherit" });
}
