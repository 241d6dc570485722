import { constants } from "node:fs";
import { type Entry, isDevice } from "../format/entry.js";
import { attempt } from "../os/errors.js";
import { release, system } from "../os/index.js";
import { readFullySync } from "../os/io.js";
import { type Directory, isSameFile, type Place, type Stat } from "../os/system.js";
import { type AttributeChoice, attributesToSet, readAttributes } from "./attributes.js";
import type { DataSink } from "./data-sink.js";
import { findExtents } from "./holes.js";
import { ownerOf } from "./metadata.js";
import { Resolver, type ResolverPolicy } from "./resolver.js";

export type Difference =
  "type" | "mode" | "uid" | "gid" | "mtime" | "size" | "content" | "symlink" | "hardlink" | "device" | "attributes";

export interface ComparePolicy extends ResolverPolicy, AttributeChoice {
  owners: "by-name" | "by-number";
  /** Whether a symlink on disk stands for what it points to. */
  follow?: boolean;
  ignoresAttributes?: boolean;
  /** Whether a file's access time is set back after it is read. */
  keepsAtime?: boolean;
  /** Hears of each way in which a file differs. `stat` is the file's. */
  onDifference: (entry: Entry, difference: Difference, stat: Stat) => void;
}

const CHUNK_SIZE = 1 << 18;
const READ_FLAGS = constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY;

/** Compares entries with what is under a directory. Call `close` at the end. */
export class Comparer {
  private readonly resolver: Resolver;
  private readonly buffer = Buffer.allocUnsafe(CHUNK_SIZE);

  constructor(
    root: Directory,
    private readonly policy: ComparePolicy,
  ) {
    this.resolver = new Resolver(root, policy);
  }

  /** Returns a sink if there is content to compare. Throws an error that is not fatal if the file cannot be seen. */
  compare(entry: Entry): DataSink | undefined {
    const differs = (what: Difference): void => this.policy.onDifference(entry, what, stat);
    const { place, stat } = this.find(entry.path);
    if (entry.type === "hardlink") {
      if (!isSameFile(stat, this.find(entry.linkTarget).stat)) differs("hardlink");
    } else if (stat.type !== entry.type) {
      differs("type");
    } else {
      attempt("read", entry.path, () => this.metadataDifferences(entry, place, stat)).forEach(differs);
      if (entry.type === "file" && entry.size === stat.size && entry.size > 0) {
        return this.compareContent(entry, place, stat, 0);
      }
    }
    return undefined;
  }

  /** The same for a continuation, whose content is the file's from `start` on. */
  compareRest(entry: Entry, start: number): DataSink | undefined {
    const { place, stat } = this.find(entry.path);
    if (stat.type === "file" && stat.size === start + entry.size) return this.compareContent(entry, place, stat, start);
    this.policy.onDifference(entry, stat.type === "file" ? "size" : "type", stat);
    return undefined;
  }

  /** What a directory holds, if there is one at `path`. */
  namesIn(path: string): Set<string> | undefined {
    const { place, stat } = this.find(path);
    if (stat.type !== "directory") return undefined;
    return attempt("read", path, () => {
      const directory = system().openDirectory(place.directory, place.name, { follow: true, read: true });
      try {
        return new Set(
          system()
            .list(directory)
            .map(({ name }) => name),
        );
      } finally {
        release(directory.fd);
      }
    });
  }

  close(): void {
    this.resolver.release();
  }

  private compareContent(entry: Entry, { directory, name }: Place, stat: Stat, start: number): DataSink {
    const flags = READ_FLAGS | (this.policy.follow ? 0 : constants.O_NOFOLLOW);
    const fd = attempt("open", entry.path, () => system().open(directory, name, flags));
    return new ContentComparer(fd, entry, start, this.buffer, (isSame) => {
      if (!isSame) this.policy.onDifference(entry, "content", stat);
      if (this.policy.keepsAtime) attempt("utime", entry.path, () => system().setTimes(fd, stat.atime, undefined));
    });
  }

  private find(path: string): { place: Place; stat: Stat } {
    return attempt("stat", path, () => {
      const place = this.resolver.resolve(path, false);
      return { place, stat: system().stat(place.directory, place.name, this.policy.follow) };
    });
  }

  private metadataDifferences(entry: Entry, place: Place, stat: Stat): Difference[] {
    const { uid, gid } = ownerOf(entry, this.policy.owners);
    const isLink = entry.type === "symlink";
    const checks: [Difference, boolean][] = [
      ["symlink", isLink && system().readLink(place.directory, place.name) !== entry.linkTarget],
      [
        "device",
        isDevice(entry.type) && (stat.deviceMajor !== entry.deviceMajor || stat.deviceMinor !== entry.deviceMinor),
      ],
      ["mode", !isLink && stat.mode !== entry.mode],
      ["uid", stat.uid !== uid],
      ["gid", stat.gid !== gid],
      ["mtime", stat.mtime !== entry.mtime],
      ["size", entry.type === "file" && stat.size !== entry.size],
      ["attributes", this.attributesDiffer(entry, place)],
    ];
    return checks.filter(([, differs]) => differs).map(([what]) => what);
  }

  private attributesDiffer(entry: Entry, place: Place): boolean {
    if (this.policy.ignoresAttributes || !system().xattrs) return false;
    const onDisk = {};
    readAttributes(place, this.policy, onDisk);
    const found = new Map(attributesToSet(onDisk, this.policy));
    const stored = attributesToSet(entry, this.policy);
    const isMatched = ([name, value]: [string, Uint8Array | undefined]): boolean => {
      const other = found.get(name);
      return value !== undefined && other !== undefined && Buffer.compare(value, other) === 0;
    };
    return stored.length !== found.size || !stored.every(isMatched);
  }
}

/** Checks blocks against a file, and that the file has only zeros between them. */
class ContentComparer implements DataSink {
  private end = 0;
  private isSame = true;
  private isOpen = true;
  /** Where the file on disk has data; looked up at the first gap, so that large holes need not be read. */
  private extents: { offset: number; length: number }[] | undefined;

  constructor(
    private readonly fd: number,
    private readonly entry: Entry,
    /** Where in the file the entry's content starts. */
    private readonly start: number,
    private readonly buffer: Buffer,
    private readonly onResult: (isSame: boolean) => void,
  ) {}

  write(data: Uint8Array, offset: number): void {
    this.isSame &&= this.isZeroUpTo(offset) && this.holds(offset, data.length, data);
    this.end = offset + data.length;
  }

  finish(): void {
    this.isSame &&= this.isZeroUpTo(this.entry.size);
    this.onResult(this.isSame);
    this.abort();
  }

  abort(): void {
    if (this.isOpen) release(this.fd);
    this.isOpen = false;
  }

  private isZeroUpTo(end: number): boolean {
    if (end <= this.end) return true;
    this.extents ??= attempt("read", this.entry.path, () => findExtents(this.fd, this.entry.size, "seek")).reverse();
    for (let extent = this.extents.at(-1); extent && extent.offset < end; extent = this.extents.at(-1)) {
      const [from, extentEnd] = [Math.max(extent.offset, this.end), extent.offset + extent.length];
      if (!this.holds(from, Math.min(extentEnd, end) - from)) return false;
      if (extentEnd > end) break;
      this.extents.pop();
    }
    return true;
  }

  /** Whether the file has these bytes at `offset`; without `data`, zeros. */
  private holds(offset: number, length: number, data?: Uint8Array): boolean {
    for (let done = 0; done < length; done += CHUNK_SIZE) {
      const wanted = Math.min(CHUNK_SIZE, length - done);
      const count = attempt("read", this.entry.path, () =>
        readFullySync(this.fd, this.buffer, 0, wanted, this.start + offset + done),
      );
      const expected = data ? data.subarray(done, done + wanted) : new Uint8Array(wanted);
      if (!this.buffer.subarray(0, count).equals(expected)) return false;
    }
    return true;
  }
}
