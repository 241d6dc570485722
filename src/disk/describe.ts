import { dataSize, type Entry, isDevice } from "../format/entry.js";
import type { Report } from "../format/error.js";
import { attempt, failure } from "../os/errors.js";
import { system } from "../os/index.js";
import { type AttributeChoice, readAttributes } from "./attributes.js";
import { type Found, unreachable } from "./found.js";
import { findExtents, type HoleDetection, mayHaveHoles } from "./holes.js";

export interface DescribePolicy extends AttributeChoice {
  numericOwner?: boolean;
  /** Whether the entry gets an atime and a ctime. */
  allTimes?: boolean;
  /** How to find a file's holes. Without it, they count as data. */
  holes?: HoleDetection;
  /** Whether a file that takes less space than its size counts as sparse even if no hole is found, as in GNU tar. */
  keepsFullMaps?: boolean;
  /** Hears of attributes that cannot be read. */
  report: Report;
}

/**
 * The entry for a file on disk, under the name `path`. Open the file first if it will be read, so that the entry
 * describes what is read. Throws an error that is not fatal if the file cannot be described.
 */
export function describe(found: Found, path: string, policy: DescribePolicy): Entry {
  const { stat } = found;
  const { accounts } = system();
  const entry: Entry = {
    path,
    type: stat.type,
    size: stat.type === "file" ? stat.size : 0,
    mode: stat.mode,
    uid: stat.uid,
    gid: stat.gid,
    uname: policy.numericOwner ? "" : (accounts.userName(stat.uid) ?? ""),
    gname: policy.numericOwner ? "" : (accounts.groupName(stat.gid) ?? ""),
    mtime: stat.mtime,
    atime: policy.allTimes ? stat.atime : undefined,
    ctime: policy.allTimes ? stat.ctime : undefined,
    linkTarget: stat.type === "symlink" ? readLink(found) : "",
    deviceMajor: isDevice(stat.type) ? stat.deviceMajor : 0,
    deviceMinor: isDevice(stat.type) ? stat.deviceMinor : 0,
    inode: { device: stat.device, number: stat.inode, links: stat.links },
  };
  if (policy.holes && stat.type === "file" && mayHaveHoles(stat))
    addExtents(entry, found, policy.holes, policy.keepsFullMaps);
  try {
    readAttributes(found.target, policy, entry);
  } catch (cause) {
    policy.report(failure("read attributes", cause, { path: found.path, code: "BALE_METADATA", severity: "retry" }));
  }
  return entry;
}

function readLink(found: Found): string {
  try {
    return system().readLink(found.directory, found.name);
  } catch (cause) {
    throw unreachable("readlink", cause, found.path, found.parent);
  }
}

function addExtents(entry: Entry, found: Found, method: HoleDetection, evenIfFull = false): void {
  const extents = attempt("read", found.path, () => findExtents(found.open(), entry.size, method));
  if (evenIfFull || dataSize({ size: entry.size, extents }) < entry.size) entry.extents = extents;
}
