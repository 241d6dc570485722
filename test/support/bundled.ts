import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { bundle } from "../../scripts/bundle.js";
import { projectRoot } from "./programs.js";

/** Bundles a program whose imports start with "./src/" into one file in a folder, and returns its path. */
export async function bundled(folder: string, source: string, format: "cjs" | "esm") {
  const [entry, outfile] = [join(folder, "entry.mjs"), join(folder, format === "cjs" ? "bundle.cjs" : "bundle.mjs")];
  writeFileSync(entry, source.replaceAll('"./src/', `"${projectRoot}src/`));
  const [{ code }] = await bundle(entry, { output: { format, codeSplitting: false } });
  writeFileSync(outfile, code);
  return outfile;
}
