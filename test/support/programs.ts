import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import type { TestContext } from "vitest";

export const projectRoot = fileURLToPath(new URL("../..", import.meta.url));

/** The built file behind one of the commands, such as "bale". */
export const builtCommand = (name: string) => join(projectRoot, "dist", `${name}.cjs`);

const searchPath = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin", "/sbin"];

/** Skips the test when a peer program is missing; in CI that is a failure. */
export function need(context: TestContext, ...programs: string[]) {
  const missing = programs.filter((name) => !searchPath.some((folder) => existsSync(join(folder, name))));
  if (missing.length === 0) return;
  const reason = `needs ${missing.join(", ")}; .ci/run lists the Debian packages`;
  if (process.env.CI) throw new Error(reason);
  context.skip(reason);
}

/** The suite also runs with FFI switched off, as it is on a platform that koffi has no build for. */
export const hasFfi = !process.env.BALE_NO_FFI;

export function needFfi(context: TestContext) {
  if (!hasFfi) context.skip("needs FFI");
}

export const isRoot = process.getuid?.() === 0;

export function needRoot(context: TestContext) {
  if (!isRoot) context.skip("needs root");
}

/** Runs a program to its end. `options` are those of spawnSync; `env` adds to the environment. */
export function run(program: string, args: string[], options = {}) {
  const env = { ...process.env, LC_ALL: "C.UTF-8", TZ: "UTC", ...options.env };
  // Reading extra certificates slows every start of Node, and nothing here uses them.
  delete env.NODE_EXTRA_CA_CERTS;
  // No test's own limit can end a synchronous call, and a program that hangs may not heed a gentler signal.
  const limits = { maxBuffer: 2 ** 30, timeout: 150_000, killSignal: "SIGKILL" };
  const result = spawnSync(program, args, { ...limits, ...options, env });
  if (result.error && result.error.code !== "EPIPE") throw result.error;
  const { status, signal, stdout, stderr } = result;
  return { status, signal, bytes: stdout, stdout: String(stdout ?? ""), stderr: String(stderr ?? "") };
}

/** Runs a bash script that must succeed, and returns what it printed. */
export function sh(script: string, cwd: string) {
  const { status, stdout, stderr } = run("bash", ["-euo", "pipefail", "-c", script], { cwd });
  if (status !== 0) throw new Error(`exit ${status} from: ${script}\n${stdout}${stderr}`);
  return stdout;
}
