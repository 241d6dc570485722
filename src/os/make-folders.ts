import { mkdirSync, statSync } from "node:fs";
import { splitPath, trimSlashes } from "../format/path.js";
import { hasErrno } from "./errors.js";
import { systemPath } from "./paths.js";

/**
 * Makes a folder and those above it unless they are there, and returns those that it made. Node's own way never ends
 * where a folder that exists takes no new names, such as a current directory that has been removed.
 */
export function makeFolders(path: string): string[] {
  try {
    return makeOne(path);
  } catch (error) {
    const parent = trimSlashes(splitPath(trimSlashes(path))[0]);
    if (!hasErrno(error, "ENOENT") || parent === "" || parent === path) throw error;
    return [...makeFolders(parent), ...makeOne(path)];
  }
}

function makeOne(path: string): string[] {
  try {
    mkdirSync(systemPath(path));
    return [path];
  } catch (error) {
    if (hasErrno(error, "ENOENT") || !statSync(systemPath(path), { throwIfNoEntry: false })?.isDirectory()) throw error;
    return [];
  }
}
