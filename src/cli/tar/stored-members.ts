// What an archive has already, for -u.
import type { Exclusions } from "../../disk/exclusions.js";
import type { Found } from "../../disk/found.js";
import type { Member } from "../../format/codec.js";
import { trimSlashes } from "../../format/path.js";
import type { Root, Update } from "./create.js";
import type { Naming } from "./naming.js";
import { comparableTime, hasExactTimes } from "./unpacker.js";

export class StoredMembers implements Update {
  /** The newest member of each name. */
  private readonly members = new Map<string, { isDirectory: boolean; mtime: bigint; isExact: boolean }>();
  private readonly deferred = new Map<string, Root>();
  private returned: Root | undefined;

  constructor(
    private readonly naming: Naming,
    private readonly exclusions: Exclusions,
  ) {}

  add(member: Member): void {
    const { path, type, mtime } = member.entry;
    const known = this.members.get(trimSlashes(path));
    if (known && known.mtime > mtime) return;
    this.members.set(trimSlashes(path), { isDirectory: type === "directory", mtime, isExact: hasExactTimes(member) });
  }

  isStored({ path, stat }: Found): boolean {
    const known = this.members.get(this.naming.stored(path));
    if (known?.isDirectory !== (stat.type === "directory")) return false;
    return known.isDirectory || comparableTime(stat.mtime, known.isExact) <= comparableTime(known.mtime, known.isExact);
  }

  defers(found: Found, root: Root): boolean {
    const name = this.naming.stored(found.path);
    // A walk that starts anew knows nothing of the ignore files above it, nor of where symlinks have led it.
    const needsAncestors = this.exclusions.readsDirectories || found.access.follow;
    if (needsAncestors || (root === this.returned && !found.parent) || this.deferred.has(name) || !this.isStored(found))
      return false;
    this.deferred.set(name, { ...root, path: found.path });
    return true;
  }

  /** In GNU tar's order: the names that were given, and then what is in each directory that the archive has. */
  *roots(given: Iterable<Root>): Generator<Root, void, void> {
    yield* given;
    while (this.deferred.size > 0) {
      for (const name of this.members.keys()) {
        this.returned = this.deferred.get(name);
        if (this.deferred.delete(name) && this.returned) yield this.returned;
      }
    }
  }
}
