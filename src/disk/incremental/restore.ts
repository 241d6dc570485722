// Brings a directory to the state that an incremental dump recorded: replays the renames, and removes what had gone.
import type { Report } from "../../format/error.js";
import { joinPath } from "../../format/path.js";
import type { DumpItem } from "../../format/tar/dumpdir.js";
import { failure, hasErrno } from "../../os/errors.js";
import { release, system } from "../../os/index.js";
import type { Directory, Stat } from "../../os/system.js";
import type { Extractor } from "../extractor.js";
import { removeTree } from "../removal.js";

export interface RestorePolicy {
  /** The place of a renamed directory, given the name that the dump has for it. */
  pathOf(name: string): string;
  /** Asked before anything is removed. */
  mayRemove(path: string, stat: Stat): boolean;
  report: Report;
}

/** Call it before the directory at `path` is extracted. All paths go through the extractor's checks. */
export function restoreDirectory(
  extractor: Extractor,
  path: string,
  items: readonly DumpItem[],
  policy: RestorePolicy,
): void {
  // After a rename that failed, what looks like a leftover may be the only copy.
  if (replayRenames(extractor, items, policy)) purge(extractor, path, items, policy);
}

function replayRenames(extractor: Extractor, items: readonly DumpItem[], policy: RestorePolicy): boolean {
  let spare = "";
  let from = "";
  for (const { code, name } of items) {
    if (code === "X") spare = joinPath(policy.pathOf(name), `tar.${Math.random().toString(36).slice(2, 10)}`);
    if (code === "R") from = name === "" ? spare : policy.pathOf(name);
    if (code !== "T") continue;
    const to = name === "" ? spare : policy.pathOf(name);
    try {
      extractor.move(from, to);
    } catch (cause) {
      // GNU tar also records each directory inside one that was renamed, which has moved with it.
      if (hasErrno(cause, "ENOENT") && extractor.lookAt(to)) continue;
      policy.report(failure(`rename to ${to}`, cause, { path: from, severity: "retry" }));
      return false;
    }
  }
  return true;
}

function purge(extractor: Extractor, path: string, items: readonly DumpItem[], policy: RestorePolicy): void {
  const directory = openIfThere(extractor, path);
  if (!directory) return;
  const codes = new Map(items.filter(({ code }) => "YND".includes(code)).map(({ code, name }) => [name, code]));
  try {
    for (const { name } of system().list(directory)) {
      const code = codes.get(name);
      if (code !== "N") purgeChild(extractor, directory, joinPath(path, name), name, code, policy);
    }
  } finally {
    release(directory.fd);
  }
}

function purgeChild(
  extractor: Extractor,
  directory: Directory,
  path: string,
  name: string,
  code: string | undefined,
  policy: RestorePolicy,
): void {
  try {
    const stat = system().stat(directory, name);
    const belongs = code === (stat.type === "directory" ? "D" : "Y");
    if (belongs || !policy.mayRemove(path, stat)) return;
    extractor.forgetPlaces();
    removeTree({ directory, name });
  } catch (cause) {
    policy.report(failure("remove", cause, { path, severity: "retry" }));
  }
}

function openIfThere(extractor: Extractor, path: string): Directory | undefined {
  try {
    const { directory, name } = extractor.placeOf(path);
    return system().openDirectory(directory, name, { follow: false, read: true });
  } catch {
    // If it cannot be made either, extracting it will say so.
    return undefined;
  }
}
