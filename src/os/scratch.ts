import { openSync, unlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { joinPath } from "../format/path.js";
import { failure } from "./errors.js";
import { systemPath } from "./paths.js";

/** Opens a file without a name, which vanishes when it is closed or the process dies. */
export function openScratchFile(folder = tmpdir()): number {
  const path = joinPath(folder, `.bale-scratch-${process.pid}-${Math.random().toString(36).slice(2)}`);
  try {
    const fd = openSync(systemPath(path), "wx+", 0o600);
    unlinkSync(systemPath(path));
    return fd;
  } catch (cause) {
    throw failure("make a scratch file", cause, { path: folder || "." });
  }
}
