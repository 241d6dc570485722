// Brings a checkout up to date: installs the dependencies and builds, each only when it is needed.
import { spawnSync } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));

function modified(path) {
  return statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

function run(command, args) {
  // Standard output is kept for the command that the user asked for.
  const { status } = spawnSync(command, args, { cwd: root, stdio: ["ignore", 2, 2] });
  if (status !== 0) {
    console.error(`set-up failed at: ${command} ${args.join(" ")}`);
    process.exit(2);
  }
}

if (modified("node_modules/.package-lock.json") < modified("package-lock.json")) {
  run("npm", ["ci", "--ignore-scripts", "--include=dev", "--no-audit", "--no-fund"]);
}

const filesIn = (folder) => readdirSync(join(root, folder), { recursive: true }).map((name) => join(folder, name));
const sources = ["src", "scripts"].flatMap(filesIn);
const built = modified("dist/types/index.d.ts");
if (["package.json", ...sources].some((path) => modified(path) > built)) {
  run(process.execPath, ["scripts/build.js"]);
}
