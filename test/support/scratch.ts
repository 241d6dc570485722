import { execFileSync } from "node:child_process";
import { chmodSync, mkdtempSync, realpathSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";

/** Removes a tree whatever its modes, names and depth. */
export function removeTree(path: string) {
  execFileSync("sh", ["-c", 'rm -rf "$0" 2>/dev/null || { chmod -R u+rwx "$0"; rm -rf "$0"; }', path]);
}

/** An empty folder that is removed when the test ends. */
export function scratch() {
  const path = realpathSync(mkdtempSync(join(tmpdir(), "bale-test-")));
  chmodSync(path, 0o755);
  onTestFinished(() => removeTree(path));
  return path;
}
