// -c with -g or -G: all directories with the lists of their names, and then the files that have changed.
import type { Exclusions } from "../../disk/exclusions.js";
import { changed, Found } from "../../disk/found.js";
import { Dump, type DumpDirectory } from "../../disk/incremental/dump.js";
import { SnapshotFile } from "../../disk/incremental/snapshot-file.js";
import { AS_THE_SYSTEM_DOES, Resolver } from "../../disk/resolver.js";
import { walk } from "../../disk/walker.js";
import { isRecoverable } from "../../format/error.js";
import { compareNames } from "../../format/names.js";
import { joinPath } from "../../format/path.js";
import { type DumpItem, formatDumpdir } from "../../format/tar/dumpdir.js";
import { timeFromDate } from "../../format/time.js";
import { failure, hasErrno } from "../../os/errors.js";
import type { Directory } from "../../os/system.js";
import {
  inspect,
  isOnOtherFileSystem,
  openFlags,
  openFolders,
  type Root,
  rootsOf,
  tellOfTag,
  walkPolicy,
  writeArchive,
} from "./create.js";
import type { Destination } from "./destination.js";
import { UsageError } from "./errors.js";
import { Folders } from "./folders.js";
import type { Operands } from "./operands.js";
import type { Invocation } from "./invocation.js";
import { isUnchanged, type Storer } from "./storer.js";

/** File times come from a clock that lags by up to a tick, so a change just after the start may seem to precede it. */
const CLOCK_TICK_MILLISECONDS = 10;

export async function dumpIncrementally(
  invocation: Invocation,
  operands: Operands,
  open: () => Promise<Destination>,
): Promise<void> {
  const { settings } = invocation;
  const roots = [...rootsOf(operands)];
  const { snapshotFile: path, level, checksDevice } = settings;
  if (path !== undefined && roots.some(({ folder }) => folder !== roots[0]?.folder)) {
    throw new UsageError("Only one -C option is allowed with --listed-incremental");
  }
  const file = path === undefined ? undefined : new SnapshotFile(path);
  try {
    const previous = level === 0 ? undefined : file?.read();
    const since = previous?.time ?? settings.newerThan;
    const started = timeFromDate(new Date(Date.now() - CLOCK_TICK_MILLISECONDS));
    const dump = new Dump({ previous, checksDevice, isChanged: (stat) => !isUnchanged(settings, stat, since) });
    await writeArchive(invocation, await open(), operands, async (storer) => {
      const files = scan(invocation, storer, dump, roots, operands.context.exclusions);
      const isChanged = ({ stat }: Found): boolean => !isUnchanged(settings, stat, since);
      await store(invocation, storer, dump, files, isChanged);
    });
    await file?.save(dump.snapshot(started));
  } finally {
    await file?.close();
  }
}

/** Notes all directories in the dump, and returns the roots that are none. */
function scan(
  invocation: Invocation,
  storer: Storer,
  dump: Dump,
  roots: readonly Root[],
  exclusions: Exclusions,
): Root[] {
  const onLeave = (found: Found, directory: Directory): void =>
    storer.restoreAtime({ directory, name: found.name }, found);
  const policy = { ...walkPolicy(invocation, storer, exclusions), order: "name" as const, onLeave };
  const folders = openFolders();
  const files: Root[] = [];
  try {
    for (const root of roots) {
      for (const found of walk(folders.at(root.folder).directory, root.path, policy)) {
        if (found.stat.type === "directory")
          found.isPruned = !scanDirectory(invocation, storer, dump, root, exclusions, found);
        else if (!found.parent) files.push(root);
        else if (!isOnOtherFileSystem(invocation, found)) dump.addFile(found);
      }
    }
  } finally {
    folders.close();
  }
  return files;
}

/** Says whether to go into it. */
function scanDirectory(
  invocation: Invocation,
  storer: Storer,
  dump: Dump,
  root: Root,
  exclusions: Exclusions,
  found: Found,
): boolean {
  const { output } = invocation;
  if (found.parent && !root.recurses) return false;
  const tag = inspect(invocation, storer, exclusions, found);
  if (tag === "unreadable") return false;
  if (tag?.excludes === "all") {
    tellOfTag(invocation, found, tag);
    return false;
  }
  const isForeign = isOnOtherFileSystem(invocation, found);
  try {
    const names = isForeign ? [] : tag?.excludes === "contents" ? [tag.name] : found.children().map(({ name }) => name);
    const directory = dump.addDirectory(root.folder, found, names);
    if (directory) tellOfNews(invocation, directory);
    if (tag) tellOfTag(invocation, found, tag);
    if (isForeign) output.warn("xdev", output.about(found.path, "directory is on a different filesystem; not dumped"));
    return !isForeign && directory !== undefined;
  } catch (error) {
    if (!isRecoverable(error)) throw error;
    storer.report(error);
    return false;
  }
}

function tellOfNews({ output }: Invocation, { path, news, former }: DumpDirectory): void {
  if (news === "new") output.warn("new-directory", output.about(path, "Directory is new"));
  if (news !== "renamed" && news !== "replaced") return;
  const source = former ? ` from ${output.quote.inSentence(former.path)}` : "";
  output.warn("rename-directory", output.about(path, `Directory has been renamed${source}`));
}

async function store(
  invocation: Invocation,
  storer: Storer,
  dump: Dump,
  files: Root[],
  isChanged: (found: Found) => boolean,
): Promise<void> {
  const { settings, naming, terminal } = invocation;
  const renames = dump.plan().map(({ code, name }): DumpItem => ({ code, name: name && naming.stored(name) }));
  const directories = dump.directories.toSorted((a, b) => compareNames(a.path, b.path));
  const access = { follow: settings.dereference, flags: openFlags(settings) };
  const resolvers = new Folders((directory) => {
    const resolver = new Resolver(directory, AS_THE_SYSTEM_DOES);
    return { resolver, close: () => resolver.release() };
  });

  /** Says whether the file is now in the archive. */
  async function storeFile(
    folder: string,
    path: string,
    dumpdir?: DumpItem[],
    isWanted?: typeof isChanged,
  ): Promise<boolean> {
    if (!terminal.confirms("add", path)) return false;
    const { resolver } = resolvers.at((storer.folder = folder));
    let found: Found;
    try {
      const { directory, name } = resolver.resolve(path, false);
      found = new Found(directory, { name, isFile: false }, path, undefined, access);
    } catch (cause) {
      storer.report(
        hasErrno(cause, "ENOENT") ? changed(path, "File removed before we read it") : failure("stat", cause, { path }),
      );
      return false;
    }
    let isStored = false;
    storer.onStored = () => (isStored = true);
    try {
      const isDirectory = found.stat.type === "directory";
      if (isWanted?.(found) !== false)
        await storer.store(found, isDirectory && dumpdir ? formatDumpdir(dumpdir) : undefined);
    } finally {
      found.close();
    }
    return isStored;
  }

  try {
    for (const [i, { base, path, items }] of directories.entries())
      await storeFile(base, path, i === 0 ? [...items, ...renames] : items);
    for (const { folder, path } of files.sort((a, b) => compareNames(a.path, b.path)))
      await storeFile(folder, path, undefined, isChanged);
    for (const { base, path, items, children } of directories) {
      for (const { code, name } of items) {
        if (code === "Y" && !(await storeFile(base, joinPath(path, name)))) children.set(name, "omitted");
      }
    }
  } finally {
    resolvers.close();
  }
}
