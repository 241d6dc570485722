import type { Difference } from "../../disk/compare.js";
import { closeFolder, openFolder } from "../../disk/folder.js";
import { ArchiveError, isRecoverable, type Report } from "../../format/error.js";
import { splitPath, unsafePrefix } from "../../format/path.js";
import { hasErrno } from "../../os/errors.js";
import { Pace } from "../../os/pace.js";
import type { Directory } from "../../os/system.js";
import { ItemComparer } from "../compare.js";
import { Sources } from "../pack/sources.js";
import type { SetOptions } from "../problems.js";
import { isWhole, type Item, itemsOf } from "../read/items.js";
import { VolumeTrouble } from "../read/members.js";
import type { Reading } from "../read/reading.js";
import { NameTable } from "../read/tables.js";
import { inPart, type Losses } from "../restore/losses.js";

const WORDS: Readonly<Record<Difference, string>> = {
  type: "type",
  mode: "mode",
  uid: "owner",
  gid: "group",
  mtime: "time",
  size: "size",
  content: "content",
  symlink: "target",
  hardlink: "hard link",
  device: "device number",
  attributes: "extended attributes or ACLs",
};

function differs(path: string, reason: string): ArchiveError {
  return new ArchiveError("BALE_DIFFERS", reason, { path, severity: "warn" });
}

/** Reports each way in which the files under `directory` are not what the set holds. */
export async function compareWithDisk(
  reading: Reading,
  directory: string,
  options: SetOptions,
  losses: Losses,
  report: Report,
): Promise<void> {
  const root = openFolder(directory);
  const comparer = new ItemComparer(root, options, false);
  const pace = new Pace(options.signal);
  const stored = new NameTable();
  const firstNames = new Map<string, string>();

  async function differencesOf(item: Item): Promise<Difference[]> {
    const { path, extras } = item.row;
    if (!isWhole(item)) throw inPart(item);
    const found = await comparer.compare(item, path);
    if (extras.group === undefined) return found;
    const first = firstNames.get(extras.group) ?? path;
    firstNames.set(extras.group, first);
    return comparer.isLinked(path, first) ? found : [...found, "hardlink"];
  }

  try {
    for (const item of comparer.members.ahead(comparable(itemsOf(reading.chain), stored), ({ parts }) => parts)) {
      if (pace.due) await pace.rest();
      const { path } = item.row;
      try {
        const found = await differencesOf(item);
        if (found.length > 0) report(differs(path, `differs in ${found.map((each) => WORDS[each]).join(", ")}`));
      } catch (error) {
        if (error instanceof VolumeTrouble) losses.tellOf(error.cause);
        else if (hasErrno(error, "ENOENT", "ENOTDIR")) report(differs(path, "is in the set, but not on disk"));
        else if (isRecoverable(error)) report(error);
        else throw error;
      }
    }
    await reportExtras(reading, root, stored, pace, report);
  } finally {
    await comparer.close();
    closeFolder(root);
  }
}

/** Each file once, and each directory where it first has a member. Their paths are gathered in `stored`. */
function* comparable(items: Iterable<Item>, stored: NameTable): Generator<Item, void, void> {
  for (const item of items) {
    const { type, path } = item.row;
    if (type === "flawed" || (type === "directory" && (item.parts.length === 0 || stored.find(path) !== undefined)))
      continue;
    stored.add(path);
    yield item;
  }
}

/** The paths that lie in no stored folder, but for those that lead outside. */
function topsOf(stored: NameTable): string[] {
  const tops: string[] = [];
  for (let number = 0; number < stored.size; number++) {
    const path = stored.at(number);
    const isTop = path === "." || stored.find(splitPath(path)[0].slice(0, -1) || ".") === undefined;
    if (isTop && unsafePrefix(path) === "") tops.push(path);
  }
  return tops;
}

/** Files in the packed folders that the set lacks. Only the manifest knows which of them were left out on purpose. */
async function reportExtras(
  { set }: Reading,
  root: Directory,
  stored: NameTable,
  pace: Pace,
  report: Report,
): Promise<void> {
  if (!set.excludes) return;
  const roots = topsOf(stored).map((path) => ({ path, name: path }));
  const sources = new Sources(root, roots, set.excludes, set.location);
  const reportUnread = (problem: ArchiveError): void => {
    if (problem.severity !== "warn" && !hasErrno(problem, "ENOENT", "ENOTDIR")) report(problem);
  };
  for (const [found, name] of sources.files({ reads: false, report: reportUnread })) {
    if (pace.due) await pace.rest();
    if (stored.find(name) !== undefined) continue;
    found.isPruned = true;
    report(differs(name, "is on disk, but not in the set"));
  }
}
