import { failure } from "../os/errors.js";
import { release, system } from "../os/index.js";
import { makeFolders } from "../os/make-folders.js";
import { CURRENT_DIRECTORY, type Directory } from "../os/system.js";

/** Opens a folder that the user named, to walk from or extract into. */
export function openFolder(path: string, base = CURRENT_DIRECTORY): Directory {
  try {
    return system().openDirectory(base, path, { follow: true, read: false });
  } catch (cause) {
    throw failure("open", cause, { path });
  }
}

export function closeFolder(folder: Directory): void {
  if (folder !== CURRENT_DIRECTORY) release(folder.fd);
}

/** Makes a folder and those above it, unless they are there. */
export function makeFolder(path: string): void {
  try {
    makeFolders(path);
  } catch (cause) {
    throw failure("create the folder", cause, { path, nextStep: "Choose a place that you can write to." });
  }
}
