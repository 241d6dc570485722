// How files are created, in read and copy mode.
import type { ExtractPolicy, Obstacle, Resolution } from "../../disk/extract-policy.js";
import type { Entry } from "../../format/entry.js";
import { byteLength, decodeName, encodeName } from "../../format/names.js";
import { system } from "../../os/index.js";
import { currentUmask } from "../../os/process.js";
import type { Printer } from "./printer.js";
import type { Renamer } from "./renamer.js";
import type { Settings } from "./settings.js";

const SET_ID_BITS = 0o6000;
const NAME_MAX = 255;

export function extractPolicyOf(settings: Settings, printer: Printer): ExtractPolicy {
  const { owner, mode, mtime, atime } = settings.preserves;
  return {
    owners: owner ? "by-name" : undefined,
    modeMask: (mode ? 0 : currentUmask()) | (mode && owner ? 0 : SET_ID_BITS),
    keepsDirectoryModes: !mode,
    restoresMtime: mtime,
    restoresAtime: atime,
    keepsPartialFiles: true,
    devices: true,
    outwardSymlinks: true,
    onExisting: settings.keepsExisting ? () => "keep" : replace,
    report: printer.report,
  };
}

/** As in BSD pax, an empty directory is replaced like any other file, and so takes the member's mode. */
function replace({ entry, place, stat }: Obstacle): Resolution {
  try {
    if (entry.type === "directory" && stat.type === "directory") system().remove(place.directory, place.name, true);
  } catch {
    // It is in use, and stays.
  }
  return "replace";
}

/** `-o invalid=`: what becomes of a name that is too long for the file system. By default, creating it fails. */
export function mendName(entry: Entry, { keywords }: Settings, renamer: Renamer): Entry | undefined {
  if (keywords.invalid === "write") {
    const linkTarget = entry.type === "hardlink" ? cutToFit(entry.linkTarget) : entry.linkTarget;
    return { ...entry, path: cutToFit(entry.path), linkTarget };
  }
  return keywords.invalid === "rename" && cutToFit(entry.path) !== entry.path ? renamer.ask(entry) : entry;
}

function cutToFit(path: string): string {
  const cut = (name: string): string => decodeName(encodeName(name).subarray(0, NAME_MAX));
  return byteLength(path) <= NAME_MAX ? path : path.split("/").map(cut).join("/");
}
