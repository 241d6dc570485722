import { readFileSync } from "node:fs";
import { failure } from "../../os/errors.js";
import { systemPath } from "../../os/paths.js";

/** A file that an option names; "-" is standard input. */
export function readOptionFile(path: string): Buffer {
  try {
    return readFileSync(path === "-" ? 0 : systemPath(path));
  } catch (cause) {
    throw failure("read", cause, { path, nextStep: "Check the name; nothing was written." });
  }
}
