// Writes the man pages and the shells' completions, which src/cli/manuals makes from the option tables.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { bundle } from "./bundle.js";

export async function writeManuals(folder) {
  const entry = fileURLToPath(new URL("../src/cli/manuals/index.ts", import.meta.url));
  const [{ code }] = await bundle(entry, { output: { codeSplitting: false } });
  const { manuals } = await import(`data:text/javascript;base64,${Buffer.from(code).toString("base64")}`);
  rmSync(folder, { recursive: true, force: true });
  for (const [name, lines] of manuals()) {
    const path = join(folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, `${lines.join("\n")}\n`);
  }
}
