import type { Content } from "../../format/codec.js";
import { dataSize, type Entry } from "../../format/entry.js";

const MOST_BYTES = 16 << 20;
/** About what a file takes beside its data. */
const OVERHEAD = 1024;

export interface FileInHand {
  readonly entry: Entry;
  readonly content: Content;
}

/** The last small files of a stream, in case a hard link to one falls in the next volume. */
export class RecentFiles<Key> {
  /** Two generations, so that the older can be dropped all at once. */
  private newer = new Map<Key, FileInHand>();
  private older = new Map<Key, FileInHand>();
  private size = 0;

  get(key: Key): FileInHand | undefined {
    return this.newer.get(key) ?? this.older.get(key);
  }

  keep(key: Key, { entry, content }: FileInHand): void {
    const bytes = Buffer.allocUnsafe(dataSize(entry));
    content.read(bytes, 0, bytes.length, 0);
    if (this.size > MOST_BYTES) [this.older, this.newer, this.size] = [this.newer, new Map<Key, FileInHand>(), 0];
    this.size += bytes.length + OVERHEAD;
    const read: Content["read"] = (target, at, length, position) => bytes.copy(target, at, position, position + length);
    this.newer.set(key, { entry, content: { read } });
  }
}
