// Not node:fs/promises, which would then be loaded by every command as it starts.
import * as fs from "node:fs";
import { hasErrno } from "./errors.js";
import { systemPath } from "./paths.js";

/** Makes the names in a folder durable; "" is the current one. Some file systems cannot, and need not. */
export async function syncFolder(path: string): Promise<void> {
  try {
    const handle = await fs.promises.open(systemPath(path || "."), "r");
    await handle.sync().finally(() => handle.close());
  } catch (error) {
    if (!hasErrno(error, "EACCES", "EISDIR", "EINVAL", "ENOTSUP", "EPERM")) throw error;
  }
}
