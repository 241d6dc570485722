import { stat } from "node:fs/promises";
import { Input } from "../../filter/input.js";
import { HEAD_SIZE, looksLikeArchive } from "../../format/detect.js";
import { refuseForeign } from "../../format/foreign.js";
import { openFileSource } from "../../medium/file.js";
import { systemPath } from "../../os/paths.js";
import { notFound } from "../location.js";

/** Fails for an address at which there is no set. If a zip file or the like is there, it says so. */
export async function refuseAsNoSet(address: string): Promise<never> {
  const found = await stat(systemPath(address)).catch(() => undefined);
  if (found?.isFile()) {
    const input = new Input(openFileSource(address));
    try {
      const head = await input.peek(HEAD_SIZE);
      if (!looksLikeArchive(head)) refuseForeign(head, address);
    } finally {
      await input.close();
    }
  }
  throw notFound(address, "set");
}
