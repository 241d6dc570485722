// Compares what a set holds with what is on disk.
import { Comparer, type Difference } from "../disk/compare.js";
import { makeEntry } from "../format/entry.js";
import type { Directory } from "../os/system.js";
import type { SetOptions } from "./problems.js";
import { FrameLoader } from "./read/frames.js";
import type { Item } from "./read/items.js";
import { MemberReader } from "./read/members.js";
import { VolumeAccess } from "./read/volume-access.js";

export class ItemComparer {
  readonly members: MemberReader;
  private readonly loader: FrameLoader;
  private readonly comparer: Comparer;
  private differences: Difference[] = [];

  /** With `trusted`, paths are the caller's own, and may lead anywhere. Call `close` at the end. */
  constructor(root: Directory, options: SetOptions, trusted: boolean) {
    this.loader = new FrameLoader(new VolumeAccess(options), options);
    this.members = new MemberReader(this.loader);
    this.comparer = new Comparer(root, {
      absoluteNames: trusted,
      // Nothing is written, and what was packed through a symlink must be found through it.
      trusts: () => true,
      owners: "by-name",
      xattrs: () => true,
      acls: true,
      onDifference: (_, difference) => this.differences.push(difference),
    });
  }

  /** How the file at `path` differs from the item. Fails if either cannot be read. */
  async compare(item: Item, path: string): Promise<Difference[]> {
    this.differences = [];
    await this.members.read(item, (entry) => this.comparer.compare({ ...entry, path }));
    return this.differences;
  }

  /** Whether two paths are names of one file. */
  isLinked(path: string, other: string): boolean {
    this.differences = [];
    this.comparer.compare(makeEntry({ path, type: "hardlink", linkTarget: other }));
    return this.differences.length === 0;
  }

  async close(): Promise<void> {
    this.comparer.close();
    await this.loader.close();
  }
}
