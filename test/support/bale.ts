import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { withoutFfiNotes } from "./ffi.js";
import { builtCommand, run } from "./programs.js";

/** Runs the built `bale` in a folder. `options` are those of `run`. */
export function bale(cwd: string, args: string | string[], options = {}) {
  const words = typeof args === "string" ? args.split(" ") : args;
  const result = run(process.execPath, [builtCommand("bale"), ...words], { cwd, ...options });
  return { ...result, stderr: withoutFfiNotes(result.stderr) };
}

/** The same for a call that must succeed. Returns what it printed. */
export function baleOk(cwd: string, args: string | string[], options = {}) {
  const { status, stdout, stderr } = bale(cwd, args, options);
  if (status !== 0) throw new Error(`exit ${status} from: bale ${args}\n${stderr}`);
  return stdout;
}

/** The paths of the volumes in a folder, in order. */
export function volumesIn(folder: string) {
  return readdirSync(folder)
    .filter((name) => /^[^.].*\.\d{4,}\.tar(\.\w+)*$/.test(name))
    .sort()
    .map((name) => join(folder, name));
}

export function largestIn(folder: string) {
  return Math.max(...readdirSync(folder).map((name) => statSync(join(folder, name)).size));
}
