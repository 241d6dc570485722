import { constants } from "node:fs";
import type { OpenDirectoryOptions } from "./system.js";

/** Opens a directory as a starting point only, which takes no permission to read it. Node has no name for it. */
const O_PATH = process.platform === "linux" ? 0o10000000 : 0;

export function directoryFlags({ follow, read, flags = 0 }: OpenDirectoryOptions): number {
  return constants.O_DIRECTORY | (follow ? 0 : constants.O_NOFOLLOW) | (read ? constants.O_RDONLY : O_PATH) | flags;
}
