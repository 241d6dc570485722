import { homedir } from "node:os";

/** For a path that no shell has seen: puts the home folder in the place of a leading "~". */
export function withHome(path: string): string {
  return /^~(\/|$)/.test(path) ? homedir() + path.slice(1) : path;
}
