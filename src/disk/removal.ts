import { system } from "../os/index.js";
import type { Place } from "../os/system.js";
import { walk } from "./walker.js";

/**
 * Removes what is at a place and all below it, following no symlink; "." is only emptied. Throws the system's error.
 */
export function removeTree({ directory, name }: Place): void {
  // This cannot be removed, and must not be emptied on the way to learning that.
  if (name === "..") return system().remove(directory, name, true);
  const found = walk(directory, name, {
    order: "none",
    onLeave: (folder, parent) => {
      if (folder.name !== ".") system().remove(parent, folder.name, true);
    },
    report: (problem) => {
      throw problem.cause instanceof Error ? problem.cause : problem;
    },
  });
  for (const file of found) if (file.stat.type !== "directory") system().remove(file.directory, file.name, false);
}
