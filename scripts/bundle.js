// The one place that calls the bundler. It is Rolldown because that leaves a top-level `const` as it is, so V8 can
// compile its value into the code that uses it.
import { resolve } from "node:path";
import { build } from "rolldown";

const PACKAGE_NAME = /^[^./]/;

/** The chunks, as `{ fileName, code }`, of a module and all of ours that it imports. The entry's own is the first. */
export async function bundle(entry, { define, output } = {}) {
  const result = await build({
    input: resolve(entry),
    platform: "node",
    external: PACKAGE_NAME,
    transform: { target: "node20", define },
    // What the library loads on need, a command may have from its start.
    checks: { ineffectiveDynamicImport: false },
    write: false,
    output: {
      comments: false,
      // Each further file that is loaded at the start costs a millisecond or two.
      codeSplitting: { groups: [{ name: "start", tags: ["$initial"] }] },
      ...output,
    },
  });
  return result.output;
}
