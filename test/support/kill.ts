import { join } from "node:path";
import { builtCommand, projectRoot, run } from "./programs.js";

/**
 * Runs `bale` and kills it just before its `step`th write, sync, rename or removal, counted from 1.
 * Returns false if it finished first, which it must do with status 0.
 */
export function killedAt(step: number, cwd: string, args: string | string[]) {
  const words = typeof args === "string" ? args.split(" ") : args;
  const preload = join(projectRoot, "test/support/kill-preload.cjs");
  const command = ["--require", preload, builtCommand("bale"), ...words];
  const { status, signal, stderr } = run(process.execPath, command, { cwd, env: { KILL_AT: String(step) } });
  if (signal !== "SIGKILL" && status !== 0) throw new Error(`exit ${status} from: bale ${args}\n${stderr}`);
  return signal === "SIGKILL";
}
