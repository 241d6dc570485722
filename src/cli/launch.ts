// What each command's executable holds. Compiling a command takes longer than a small job does, so its code comes in
// chunks, which are loaded on need with the bytecode that the build saved. Another version of Node refuses that
// bytecode, and compiles as usual.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { Script } from "node:vm";

/** What the build makes of each chunk. It returns the chunk's exports. */
type Chunk = (filename: string, load: Loader, importModule: Loader) => unknown;
type Loader = (name: string) => unknown;

const folder = __filename.replace(/\.cjs$/, "");
const loaded = new Map<string, { script: Script; exports?: unknown }>();

const isChunk = (name: string): boolean => name.startsWith("./");
const cacheOf = (name: string): string => `${folder}/${name}.cache`;

function load(name: string): unknown {
  if (!isChunk(name)) return module.require(name);
  const known = loaded.get(name);
  if (known) return known.exports;
  const filename = `${folder}/${name}`;
  const cachedData = existsSync(cacheOf(name)) ? readFileSync(cacheOf(name)) : undefined;
  // A chunk is ASCII, which is read several times sooner as Latin-1 than as UTF-8.
  const script = new Script(readFileSync(filename, "latin1"), { filename, cachedData });
  const exports = (script.runInThisContext() as Chunk)(__filename, load, importModule);
  loaded.set(name, { script, exports });
  return exports;
}

/** Code that comes from saved bytecode cannot use `import()` itself. */
async function importModule(name: string): Promise<unknown> {
  if (!isChunk(name)) return import(name);
  // The chunk may import the one that asks for it, which must first have run to its end.
  await Promise.resolve();
  return load(name);
}

/** For the build: saves the bytecode of all that has run so far, in the chunks that have none. */
export function saveBytecode(): void {
  for (const [name, { script }] of loaded) {
    if (!existsSync(cacheOf(name))) writeFileSync(cacheOf(name), script.createCachedData());
  }
}

load("./main.js");
