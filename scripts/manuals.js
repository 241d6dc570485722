// Writes the man pages and the shells' completions, which src/cli/manuals makes from the option tables.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

export async function writeManuals(folder) {
  const { outputFiles } = await build({
    entryPoints: [fileURLToPath(new URL("../src/cli/manuals/index.ts", import.meta.url))],
    bundle: true,
    platform: "node",
    format: "esm",
    packages: "external",
    write: false,
  });
  const { manuals } = await import(
    `data:text/javascript;base64,${Buffer.from(outputFiles[0].contents).toString("base64")}`
  );
  rmSync(folder, { recursive: true, force: true });
  for (const [name, lines] of manuals()) {
    const path = join(folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, `${lines.join("\n")}\n`);
  }
}
