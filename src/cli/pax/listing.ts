// The lines of `pax -v`, which are those of `ls -l`.
import { ownerOf } from "../../disk/metadata.js";
import { type Entry, type EntryType, isDevice } from "../../format/entry.js";
import { byteLength } from "../../format/names.js";
import { SECOND, timeFromDate } from "../../format/time.js";
import { system } from "../../os/index.js";
import { formatMode, TYPE_LETTERS } from "../../select/mode.js";
import { strftime } from "../strftime.js";

const HALF_A_YEAR = 182n * 24n * 3600n * SECOND;

/** The kind of file; of a hard link, as far as the archive tells. */
const kindOf = (entry: Entry): EntryType => entry.standalone?.type ?? entry.type;

export function formatTypeAndMode(entry: Entry): string {
  return (TYPE_LETTERS[kindOf(entry)] ?? "-") + formatMode(entry.mode);
}

/** Neighbours in an archive often have one time, and formatting it is most of the cost of a line. */
let lastDate: { time: bigint; text: string } | undefined;

export function formatDate(time: bigint): string {
  if (lastDate?.time !== time) {
    const age = timeFromDate(new Date()) - time;
    lastDate = { time, text: strftime(age > -SECOND && age < HALF_A_YEAR ? "%b %e %H:%M" : "%b %e  %Y", time) };
  }
  return lastDate.text;
}

export function formatDevice({ deviceMajor, deviceMinor }: Entry): string {
  return `${String(deviceMajor).padStart(4)}, ${String(deviceMinor).padStart(4)}`;
}

/** Tar does not count a file's names, so this is the least that it can have. */
export function linkCount(entry: Entry): number {
  return entry.inode?.links ?? (entry.type === "directory" || entry.type === "hardlink" ? 2 : 1);
}

/** The size as the header states it: in cpio, a symlink's target is its data. */
export function statedSize(entry: Entry): number {
  return entry.inode && kindOf(entry) === "symlink" ? byteLength((entry.standalone ?? entry).linkTarget) : entry.size;
}

/** Owners are shown as who they would be if the member were extracted here. */
export function formatLongLine(entry: Entry, show: (name: string) => string): string {
  const { uid, gid } = ownerOf(entry, "by-name");
  const { accounts } = system();
  const arrow = entry.type === "hardlink" ? "==" : entry.type === "symlink" ? "=>" : undefined;
  return [
    formatTypeAndMode(entry),
    String(linkCount(entry)).padStart(2),
    (accounts.userName(uid) ?? String(uid)).padEnd(8),
    (accounts.groupName(gid) ?? String(gid)).padEnd(8),
    isDevice(kindOf(entry)) ? formatDevice(entry) : String(statedSize(entry)).padStart(9),
    formatDate(entry.mtime),
    show(entry.path),
    ...(arrow ? [arrow, show(entry.linkTarget)] : []),
  ].join(" ");
}
