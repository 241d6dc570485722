// -c, and the walk that -r and -u share with it.
import { constants } from "node:fs";
import type { Exclusions, Tag } from "../../disk/exclusions.js";
import { changed, type Found } from "../../disk/found.js";
import { walk, type WalkPolicy } from "../../disk/walker.js";
import { isRecoverable } from "../../format/error.js";
import { joinPath, trimSlashes } from "../../format/path.js";
import { system } from "../../os/index.js";
import { Pace } from "../../os/pace.js";
import type { Directory } from "../../os/system.js";
import { verify } from "./compare.js";
import type { Destination } from "./destination.js";
import { Folders } from "./folders.js";
import type { Operands } from "./operands.js";
import type { Invocation } from "./invocation.js";
import type { Settings } from "./settings.js";
import { isUnchanged, Storer } from "./storer.js";

/** A name to store, and the options that hold for it. */
export interface Root {
  path: string;
  folder: string;
  recurses: boolean;
}

export function* rootsOf(operands: Operands): Generator<Root, void, void> {
  const { context } = operands;
  for (const name of operands.names())
    yield { path: trimSlashes(name), folder: context.folder, recurses: context.recurses };
}

export function openFolders(): Folders<{ directory: Directory; close(): void }> {
  return new Folders((directory) => ({ directory, close: () => undefined }));
}

export function openFlags({ atimePreserve }: Settings): number {
  return atimePreserve === "system" ? constants.O_NOATIME : 0;
}

export function walkPolicy({ settings }: Invocation, storer: Storer, exclusions: Exclusions): WalkPolicy {
  return {
    order: settings.sort,
    follow: settings.dereference ? "always" : "never",
    openFlags: openFlags(settings),
    skips: exclusions.skips,
    report: storer.report,
  };
}

/**
 * Looks into a directory for what excludes its contents. Returns "unreadable", having said so, or its tag if it has
 * one.
 */
export function inspect(
  invocation: Invocation,
  storer: Storer,
  exclusions: Exclusions,
  found: Found,
): Tag | "unreadable" | undefined {
  try {
    found.open();
  } catch (error) {
    if (!isRecoverable(error)) throw error;
    storer.report(error);
    return "unreadable";
  }
  return exclusions.enter(found, invocation.output.report);
}

export function tellOfTag({ settings, output }: Invocation, { path }: Found, { name, excludes }: Tag): void {
  if (settings.verbose === 0) return;
  const what = excludes === "all" ? "directory" : "contents";
  const words = `contains a cache directory tag ${output.quote.name(name)}; ${what} not dumped`;
  output.warn("cachedir", output.about(settings.incremental ? path : joinPath(path, ""), words));
}

export function isOnOtherFileSystem({ settings }: Invocation, { parent, stat }: Found): boolean {
  return settings.oneFileSystem && parent !== undefined && parent.stat.device !== stat.device;
}

/** What -u knows of the archive. */
export interface Update {
  isStored(found: Found): boolean;
  /** Whether the directory will come again as a root, to be entered then. */
  defers(found: Found, root: Root): boolean;
}

/** Stores the roots and all below them. */
export async function storeTrees(
  invocation: Invocation,
  storer: Storer,
  roots: Iterable<Root>,
  exclusions: Exclusions,
  update?: Update,
): Promise<void> {
  const { settings, output, terminal } = invocation;
  const onLeave = (found: Found, parent: Directory): void => leave(storer, found, parent);
  const policy = {
    ...walkPolicy(invocation, storer, exclusions),
    opensFiles: settings.newerThan === undefined && !update,
    onLeave,
  };
  const folders = openFolders();
  const pace = new Pace();

  async function storeDirectory(found: Found, root: Root): Promise<void> {
    const { recurses } = root;
    const tag = inspect(invocation, storer, exclusions, found);
    found.isPruned = !recurses || tag === "unreadable" || (tag !== undefined && tag.excludes !== "contents");
    if (tag === "unreadable") return;
    if (tag?.excludes !== "all" && !update?.isStored(found)) await storer.store(found);
    if (tag && (recurses || tag.excludes === "all")) tellOfTag(invocation, found, tag);
    if (found.isPruned) return;
    const isForeign = isOnOtherFileSystem(invocation, found);
    found.isPruned = isForeign || (update?.defers(found, root) ?? false);
    if (isForeign && settings.verbose > 0)
      output.warn("xdev", output.about(joinPath(found.path, ""), "file is on a different filesystem; not dumped"));
  }

  try {
    for (const root of roots) {
      const { path, folder } = root;
      const { directory } = folders.at((storer.folder = folder));
      if (path === "") invocation.naming.safe(path);
      for (const found of walk(directory, path, policy)) {
        let work;
        if (!terminal.confirms("add", found.path)) found.isPruned = true;
        else if (found.stat.type === "directory") work = storeDirectory(found, root);
        else if (!isUnchanged(settings, found.stat)) work = update?.isStored(found) ? undefined : storer.store(found);
        else if (settings.verbose > 0)
          output.warn("file-unchanged", output.about(found.path, "file is unchanged; not dumped"));
        if (work) await work;
        if (pace.due) await pace.rest();
      }
    }
  } finally {
    folders.close();
  }
}

/** A directory that has changed since it was listed may have files that were missed. */
function leave(storer: Storer, found: Found, directory: Directory): void {
  try {
    const { ctime } = system().stat(directory, found.name, found.access.follow);
    if (ctime !== found.stat.ctime) storer.report(changed(found.path, "file changed as we read it"));
  } catch {
    return storer.report(changed(found.path, "File removed before we read it"));
  }
  storer.restoreAtime({ directory, name: joinPath(found.name, ".") }, found);
}

/** Runs `fill`, ends the archive, and only then does what needs it to be safely written. */
export async function writeArchive(
  invocation: Invocation,
  destination: Destination,
  operands: Operands,
  fill: (storer: Storer) => Promise<void>,
): Promise<void> {
  const { settings, output } = invocation;
  const storer = new Storer(invocation, destination, operands.areSeveral);
  try {
    await fill(storer);
    await destination.writer.close();
  } catch (error) {
    await destination.writer.abort();
    throw error;
  }
  const { status } = output;
  output.status = 0;
  if (settings.verify) await verify(invocation, await invocation.volumes.open("read"), storer.origins);
  const doubt = output.status === 0 ? destination.doubt : "The archive did not verify";
  if (doubt === undefined) storer.removals.removeAll(storer.report);
  else if (settings.removeFiles) output.error(`${doubt}, so no file was removed`);
  output.status = Math.max(output.status, status);
  storer.reportMissingLinks();
  operands.reportIdleOptions();
}
