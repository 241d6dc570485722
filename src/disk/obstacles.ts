// What the extractor does when something is already where a member is to go.
import type { Entry } from "../format/entry.js";
import { hasErrno } from "../os/errors.js";
import { system } from "../os/index.js";
import { isSameFile, type Place, type Stat } from "../os/system.js";
import type { ExtractPolicy, Resolution } from "./extract-policy.js";

/** With `replace`, the member was created in place of something; with `overwrite`, what is there is to be used. */
export type Outcome = "unobstructed" | Resolution;

export interface Surroundings extends Pick<ExtractPolicy, "onExisting"> {
  trusts(link: Place): boolean;
  /** Is called before an obstacle is looked at. */
  onObstacle(): void;
  /** Hears that a directory or a symlink is gone, through which paths may have led. */
  onWayRemoved(place: Place): void;
}

export function isCreated(outcome: Outcome): boolean {
  return outcome === "unobstructed" || outcome === "replace";
}

export class Obstacles {
  constructor(private readonly surroundings: Surroundings) {}

  /** Runs `create`, and again if something had to be removed first. `same` is a file that may as well stay. */
  overcome(place: Place, entry: Entry, create: () => unknown, same?: Stat): Outcome {
    try {
      create();
      return "unobstructed";
    } catch (error) {
      if (!hasErrno(error, "EEXIST")) throw error;
    }
    const { surroundings } = this;
    surroundings.onObstacle();
    const stat = system().stat(place.directory, place.name);
    if (same && isSameFile(stat, same)) return "overwrite";
    const resolution = surroundings.onExisting?.({ entry, place, stat }) ?? "replace";
    if (resolution === "keep") return "keep";
    const mayFollow = resolution === "follow" && (entry.type === "file" || entry.type === "directory");
    if (mayFollow && stat.type === "symlink" && surroundings.trusts(place)) return "follow";
    if (stat.type === entry.type && canReuse(stat, resolution) && isStillThere(place)) return "overwrite";
    this.remove(place, stat);
    create();
    return "replace";
  }

  private remove(place: Place, stat: Stat): void {
    try {
      system().remove(place.directory, place.name, stat.type === "directory");
    } catch (error) {
      // The policy may have moved it away. If a directory is not empty, creating the member fails, and says so.
      if (hasErrno(error, "ENOTEMPTY", "EINVAL", "EBUSY")) return;
      if (!hasErrno(error, "ENOENT")) throw error;
    }
    if (stat.type === "directory" || stat.type === "symlink") this.surroundings.onWayRemoved(place);
  }
}

function canReuse(stat: Stat, resolution: Resolution): boolean {
  return stat.type === "directory" || (stat.type === "file" && resolution !== "replace");
}

function isStillThere({ directory, name }: Place): boolean {
  try {
    system().stat(directory, name);
    return true;
  } catch {
    return false;
  }
}
