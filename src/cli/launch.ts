// What each command's executable holds. Compiling a command takes longer than a small job does, so its bundle is run
// with the bytecode that the build saved. Another version of Node refuses that bytecode, and compiles as usual.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { Script } from "node:vm";

type Bundle = (require: NodeJS.Require, filename: string, importModule: (name: string) => Promise<unknown>) => void;

const bundlePath = __filename.replace(/\.cjs$/, ".bundle.cjs");
const cachePath = __filename.replace(/\.cjs$/, ".cache");

// A bundle is ASCII, which is read several times sooner as Latin-1 than as UTF-8.
const script = new Script(readFileSync(bundlePath, "latin1"), {
  filename: bundlePath,
  cachedData: existsSync(cachePath) ? readFileSync(cachePath) : undefined,
});

/** For the build: saves the bytecode of all that has run so far. */
export function saveCache(): void {
  writeFileSync(cachePath, script.createCachedData());
}

(script.runInThisContext() as Bundle)(require, __filename, (name) => import(name));
