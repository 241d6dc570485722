import { realpathSync } from "node:fs";
import type { Entry } from "../format/entry.js";
import { ArchiveError } from "../format/error.js";
import { decodeName } from "../format/names.js";
import { attempt } from "../os/errors.js";
import { system } from "../os/index.js";
import { pathIn, systemPath } from "../os/paths.js";
import { CURRENT_DIRECTORY, type Directory, identityOf, isSameFile, type Stat } from "../os/system.js";
import { FileContent } from "./content.js";
import type { DataSink } from "./data-sink.js";
import type { ExtractPolicy, Obstacle, Resolution } from "./extract-policy.js";
import { Extractor } from "./extractor.js";
import type { Found } from "./found.js";
import { asHardLink, LinkTable } from "./links.js";

const CHUNK_SIZE = 1 << 20;

export interface CopyPolicy extends ExtractPolicy {
  /** Leaves all that is there as it is, without asking `onExisting`. */
  keepsExisting?: boolean;
  /** Makes hard links to the originals wherever the system allows, and copies only the rest. */
  linksToSource?: boolean;
}

/**
 * Copies what a walk finds into a directory, as if it were archived and extracted. Describe files with their holes to
 * keep those. Call `finish` at the end, after a failure too.
 */
export class Copier {
  private readonly extractor: Extractor;
  private readonly links = new LinkTable<string>();
  /** The destination and the directories copied into it: a walk that entered one would never end. */
  private readonly ours = new Set<string>();
  private readonly buffer = Buffer.allocUnsafeSlow(CHUNK_SIZE);
  private above: Stat[] | undefined;
  private source: Found | undefined;

  constructor(
    private readonly destination: Directory,
    private readonly policy: CopyPolicy,
  ) {
    this.extractor = new Extractor(destination, { ...policy, onExisting: (obstacle) => this.resolve(obstacle) });
    this.ours.add(identityOf(system().statOpen(destination.fd)));
  }

  /** What is at a path in the destination now. */
  lookAt(path: string): Stat | undefined {
    return this.extractor.lookAt(path);
  }

  /** Refuses a directory that has the destination in it, or with `sameDevice`, one that has it on its file system. */
  refuseIfAbove(found: Found, sameDevice: boolean): void {
    for (const above of (this.above ??= directoriesAbove(this.destination))) {
      if (sameDevice && above.device !== found.stat.device) return;
      if (isSameFile(above, found.stat)) throw intoItself(found);
    }
  }

  /** Throws an error that is not fatal if the file cannot be copied, or did not stay the same meanwhile. */
  copy(found: Found, entry: Entry): void {
    this.source = found;
    if (entry.type === "directory") return this.copyDirectory(found, entry);
    if (this.policy.linksToSource && this.linkToSource(found, entry)) return;
    const first = this.links.recall(entry);
    if (first !== undefined) return void this.extractor.extract(asHardLink(entry, first));

    // Opened first, so that a file that cannot be read does not cost the copy that is there.
    const content = entry.type === "file" ? new FileContent(found, entry.extents) : undefined;
    const sink = this.extractor.extract(entry);
    if (sink && content) this.pour(content, entry, sink);
    if (sink || !content) this.links.remember(entry, entry.path);
    const problem = sink && content?.finish();
    if (problem) throw problem;
  }

  finish(): void {
    this.extractor.finish();
  }

  private resolve(obstacle: Obstacle): Resolution {
    const { source } = this;
    if (this.policy.keepsExisting) return "keep";
    if (!source || !isSameFile(source.stat, obstacle.stat)) return this.policy.onExisting?.(obstacle) ?? "replace";
    const details = { path: source.path, severity: "retry" } as const;
    throw new ArchiveError("BALE_EXISTS", "Cannot copy: the file would overwrite itself", details);
  }

  private copyDirectory(found: Found, entry: Entry): void {
    const isOurs = this.ours.has(identityOf(found.stat));
    if (isOurs && !found.isPruned) throw intoItself(found);
    this.extractor.extract(entry);
    const made = this.lookAt(entry.path);
    if (made) this.ours.add(identityOf(made));
  }

  private linkToSource(found: Found, entry: Entry): boolean {
    // link(2) does not follow symlinks, so it is given what the walk was led to.
    const isFollowed = found.access.follow && entry.type !== "symlink";
    const source = isFollowed ? { directory: CURRENT_DIRECTORY, name: realPathOf(found) } : found;
    return this.extractor.linkTo(source, entry);
  }

  private pour(content: FileContent, entry: Entry, sink: DataSink): void {
    const { buffer } = this;
    let position = 0;
    try {
      for (const { offset, length } of entry.extents ?? [{ offset: 0, length: entry.size }]) {
        for (let done = 0; done < length; done += CHUNK_SIZE) {
          const count = Math.min(CHUNK_SIZE, length - done);
          content.read(buffer, 0, count, position + done);
          sink.write(buffer.subarray(0, count), offset + done);
        }
        position += length;
      }
      sink.finish();
    } catch (error) {
      sink.abort();
      throw error;
    }
  }
}

function realPathOf({ directory, name, path }: Found): string {
  return attempt("resolve", path, () => decodeName(realpathSync.native(systemPath(pathIn(directory, name)), "buffer")));
}

/** Also keeps the walk out of it. */
function intoItself(found: Found): ArchiveError {
  const reason = "Cannot copy a directory into itself";
  found.isPruned = true;
  return new ArchiveError("BALE_INVALID_ARGUMENT", reason, { path: found.path, severity: "retry" });
}

/** The directory itself and those above it, as far as they can be seen. */
function directoriesAbove(directory: Directory): Stat[] {
  const stats: Stat[] = [];
  try {
    for (let path = "."; ; path += "/..") {
      const stat = system().stat(directory, path);
      if (stats.some((below) => isSameFile(below, stat))) return stats;
      stats.push(stat);
    }
  } catch {
    return stats;
  }
}
