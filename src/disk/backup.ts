// Moving a file aside under a backup name, as the GNU tools do.
import { splitPath } from "../format/path.js";
import { release, system } from "../os/index.js";
import type { Place } from "../os/system.js";

export interface BackupPolicy {
  /** `simple` adds the suffix, `numbered` adds ".~N~", and `existing` is numbered if such a backup is there. */
  method: "simple" | "numbered" | "existing";
  suffix: string;
}

/** Renames the file, and returns what was added to its name. Throws the system's error. */
export function backUp(place: Place, { method, suffix }: BackupPolicy): string {
  const highest = method === "simple" ? 0n : highestNumber(place);
  const added = method === "numbered" || highest > 0n ? `.~${highest + 1n}~` : suffix;
  system().rename(place, { directory: place.directory, name: place.name + added });
  return added;
}

function highestNumber({ directory, name: path }: Place): bigint {
  const [folder, name] = splitPath(path);
  const listed = system().openDirectory(directory, folder || ".", { follow: true, read: true });
  try {
    let highest = 0n;
    for (const child of system().list(listed)) {
      const digits = child.name.startsWith(name) ? /^\.~([1-9]\d*)~$/.exec(child.name.slice(name.length))?.[1] : "";
      if (digits && BigInt(digits) > highest) highest = BigInt(digits);
    }
    return highest;
  } finally {
    release(listed.fd);
  }
}
