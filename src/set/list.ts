import type { Entry, EntryType } from "../format/entry.js";
import { amend, throwIfAborted } from "../format/error.js";
import { compareInTree, normalize, trimSlashes } from "../format/path.js";
import { dateFromTime } from "../format/time.js";
import { Pace } from "../os/pace.js";
import { Problems } from "./problems.js";
import { ItemTable } from "./read/item-table.js";
import { isWhole, type Item, itemsOf } from "./read/items.js";
import { openArchiveFile, salvage, type Visit, visitArchive } from "./read/plain.js";
import { type Reading, type ReadOptions, withSet } from "./read/reading.js";
import { Selection } from "./read/selection.js";
import { missing, spotOf } from "./read/stored-set.js";
import { inPart } from "./restore/losses.js";

export interface ListOptions extends ReadOptions {
  /** Names or globs, from the top of the set. A folder stands for all below it. */
  patterns?: readonly string[];
}

export interface ListedFile {
  readonly path: string;
  readonly type: EntryType;
  readonly size: number;
  readonly mode: number;
  readonly uid: number;
  readonly gid: number;
  readonly uname: string;
  readonly gname: string;
  readonly mtime: Date;
  /** The same in nanoseconds since 1970. */
  readonly mtimeNs: bigint;
  /** For a symlink or a hard link; otherwise "". */
  readonly linkTarget: string;
  /** The numbers of the volumes that hold it; none in an archive that is not a set. */
  readonly volumes: readonly number[];
}

type Facts = Pick<Entry, "size" | "mode" | "uid" | "gid" | "uname" | "gname" | "mtime">;

function listed(path: string, type: EntryType, facts: Facts, linkTarget: string, volumes: number[]): ListedFile {
  const { size, mode, uid, gid, uname, gname, mtime } = facts;
  return {
    path,
    type,
    size,
    mode,
    uid,
    gid,
    uname,
    gname,
    mtime: dateFromTime(mtime),
    mtimeNs: mtime,
    linkTarget,
    volumes,
  };
}

/** The files of a set, or of any archive. For a set, only its manifest is read, or else the ends of its volumes. */
export async function list(set: string, options: ListOptions = {}): Promise<ListedFile[]> {
  const files: ListedFile[] = [];
  await listEach(set, options, (file) => void files.push(file));
  return files;
}

async function inNameOrder(items: Iterable<Item>, pace: Pace): Promise<Iterable<Item>> {
  const table = new ItemTable();
  const order: number[] = [];
  for (const item of items) {
    if (pace.due) await pace.rest();
    if (!item.isRepeat) order.push(table.add(item));
  }
  // Each layer is in order already, so there is little to compare.
  order.sort((a, b) => compareInTree(table.pathAt(a), table.pathAt(b)));
  return (function* () {
    for (const position of order) yield table.at(position);
  })();
}

type Show = (file: ListedFile) => void | Promise<void>;

/** Like {@link list}, without holding all the files at once. */
export async function listEach(set: string, options: ListOptions, show: Show): Promise<void> {
  const problems = new Problems(options.onProblem);
  const selection = new Selection(options.patterns);
  const visit: Visit = ({ entry }) =>
    selection.includes(normalize(entry.path))
      ? show(listed(trimSlashes(entry.path), entry.type, entry, entry.linkTarget, []))
      : undefined;

  async function listSet({ set: newest, chain }: Reading): Promise<void> {
    const pace = new Pace(options.signal);
    const isLayered = chain.length > 1 || newest.volumes.some((volume) => volume.index?.header.layer);
    const items = itemsOf(chain, selection.sieve);
    for (const item of isLayered ? await inNameOrder(items, pace) : items) {
      const { row, parts } = item;
      if (pace.due) await pace.rest();
      if (item.isRepeat === true || row.type === "flawed" || row.type === "deleted" || !selection.includes(row.path))
        continue;
      if (row.type !== "directory" && !isWhole(item)) problems.report(amend(inPart(item), { severity: "warn" }));
      const volumes = [...new Set(parts.map((part) => part.volume.number))];
      const showing = show(listed(row.path, row.type, row, row.extras.link ?? "", volumes));
      if (showing) await showing;
    }
    for (const volume of chain.flatMap((each) => each.volumes)) {
      throwIfAborted(options.signal);
      if (!volume.index) await salvage(volume, options, problems.report, visit);
      else if (!spotOf(volume)) problems.report(amend(missing(volume), { severity: "warn" }));
    }
  }

  await withSet(set, options, problems, listSet, () =>
    visitArchive(openArchiveFile(set), set, options, problems.report, visit),
  );
  selection.reportUnmatched(problems.report);
  problems.throwIfUnheard();
}
