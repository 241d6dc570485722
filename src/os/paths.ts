import { existsSync } from "node:fs";
import { encodeName } from "../format/names.js";
import { joinPath } from "../format/path.js";
import { CURRENT_DIRECTORY, type Directory } from "./system.js";

let descriptorsHavePaths: boolean | undefined;

/** Whether /proc offers a path to each open descriptor. */
export function hasDescriptorPaths(): boolean {
  return (descriptorsHavePaths ??= process.platform === "linux" && existsSync("/proc/self/fd/."));
}

/** A name as node:fs must be given it, for its bytes to reach the system unchanged. */
export function systemPath(path: string): string | Buffer {
  return path.isWellFormed() ? path : Buffer.from(encodeName(path));
}

/** The path of a name in a directory, for people. */
export function displayPath(directory: Directory, name: string): string {
  return name.startsWith("/") ? name : joinPath(directory.path, name);
}

/** The path of a name in a directory, for a call that takes no descriptor. Where it can, it leads through one. */
export function pathIn(directory: Directory, name: string): string {
  if (directory === CURRENT_DIRECTORY || name === "" || name.startsWith("/")) return name;
  return hasDescriptorPaths() ? `/proc/self/fd/${directory.fd}/${name}` : joinPath(directory.path, name);
}
