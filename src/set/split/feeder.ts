// Gives the packer an archive's members, in the archive's order.
//
// A hard link may refer only to its own volume, so in another its file is stored again. A name for which that data is
// not at hand waits: for a later cpio member that brings it, or for a further pass over the archive.
import type { ArchiveReader } from "../../archive/reader.js";
import type { Content, Member } from "../../format/codec.js";
import { dataSize, type Entry, type Inode } from "../../format/entry.js";
import { ArchiveError, isRecoverable, type Report } from "../../format/error.js";
import { normalize, unsafePrefix } from "../../format/path.js";
import { encodeNote, encodeRow } from "../layout/rows.js";
import type { Packer } from "../write/packer.js";
import { Folders } from "./folders.js";
import { Names, type Original } from "./names.js";
import { type FileInHand, RecentFiles } from "./recent.js";
import { PAGE_SIZE, type Pages, StreamedContent } from "./streamed-content.js";

export interface FeederSetup {
  readonly pages: Pages;
  /** Whether the archive can be read a second time. */
  readonly canReread: boolean;
  readonly report: Report;
}

const NO_DATA: Content = { read: () => undefined };

export class ArchiveFeeder {
  /** The files, folders and links that were stored, and the size of their content. */
  readonly counts = { files: 0, bytes: 0 };

  private readonly folders: Folders;
  private readonly names = new Names((original) => !this.waiting.has(original));
  private readonly byInode = new WeakMap<Inode, Original>();
  private readonly waiting = new Map<Original, Map<string, Entry>>();
  private readonly recent: RecentFiles<string> | undefined;
  private originals = 0;

  constructor(
    private readonly packer: Packer,
    private readonly setup: FeederSetup,
  ) {
    this.folders = new Folders(packer);
    this.recent = setup.canReread ? undefined : new RecentFiles();
  }

  readonly add = async (member: Member, reader: ArchiveReader): Promise<void> => {
    const entry = this.admit(member.entry);
    if (entry.type === "directory") {
      this.vacate(entry.path);
      await this.packer.enter(this.folders.state({ ...entry, size: 0 }));
      this.counts.files++;
      return;
    }
    const known = entry.type === "hardlink" ? this.targetOf(entry) : undefined;
    // Given a name twice, tar writes the second as a link to itself.
    if (known && known === this.names.get(entry.path) && (known.size > 0 || entry.size === 0)) return;
    const original = known ?? this.begin(entry, member.offset);
    if (known) known.isShared = true;
    this.vacate(entry.path);
    this.names.set(entry.path, original);
    this.waitersOf(original).set(entry.path, entry);

    if (entry.size > 0 && !(original.isStored && original.size !== entry.size)) {
      Object.assign(original, { offset: member.offset, size: entry.size, bare: undefined });
      await this.storeFrom(reader, entry, original);
    } else if (!mayGetData(original, entry)) {
      await this.storeNames(original, this.recall(original));
    }
  };

  /** Stores the names that waited for data that never came: those files are empty. */
  async finishPass(): Promise<void> {
    for (const original of this.waiting.keys()) {
      if (original.bare) await this.storeNames(original, this.recall(original)).catch(this.reportIfRecoverable);
    }
  }

  get isWaiting(): boolean {
    return this.waiting.size > 0;
  }

  /** For a further pass over the archive. Each stores at least one more name of every file that has some waiting. */
  async reread(visitAll: (visit: ArchiveFeeder["add"]) => Promise<void>, path: string): Promise<void> {
    const wanted = new Map([...this.waiting.keys()].map((original) => [original.offset, original]));
    await visitAll(async ({ entry, offset }, reader) => {
      const original = wanted.get(offset);
      if (original?.size !== entry.size) return;
      wanted.delete(offset);
      await this.storeFrom(reader, entry, original).catch(this.reportIfRecoverable);
    });
    if (wanted.size > 0) throw new ArchiveError("BALE_FILE_CHANGED", "it changed while it was read", { path });
  }

  /** Puts the names that still wait in the index alone, from where a restore links them. */
  async noteWaiting(): Promise<void> {
    for (const [{ id, size }, entries] of this.waiting) {
      for (const [path, entry] of entries) {
        const reason = "it is a hard link to a file in another volume, so bale will restore it, and tar will not";
        const nextStep = "To have it stored in full, split the archive from a file.";
        await this.packer.enter(this.folders.above(path));
        await this.packer.note(encodeRow({ ...asFile(entry), size }, 0, { group: id }));
        this.counts.files++;
        this.setup.report(new ArchiveError("BALE_SKIPPED", reason, { path, severity: "warn", nextStep }));
      }
    }
  }

  private readonly reportIfRecoverable = (error: unknown): void => {
    if (!isRecoverable(error)) throw error;
    this.setup.report(error);
  };

  /** The entry under the name that it will have in the set. Fails for one that can have none. */
  private admit(entry: Entry): Entry {
    const { path: given, type } = entry;
    const path = nameInSet(given);
    if (type === "socket") throw leftOut("BALE_SKIPPED", given, "a socket cannot be stored", "warn");
    if (type === "continuation") throw leftOut("BALE_UNSUPPORTED", given, "it starts in another archive");
    if (path === "." && type !== "directory") throw leftOut("BALE_UNSAFE", given, "this is no name for a file");
    if (unsafePrefix(given).includes("..")) {
      const isTaken = type !== "directory" && (this.names.get(path) !== undefined || this.folders.has(path));
      if (isTaken) throw leftOut("BALE_UNSAFE", given, `without its "..", it would take the place of ${path}`);
      const reason = `stored as ${path}, since a name in a set cannot have ".."`;
      this.setup.report(new ArchiveError("BALE_UNSAFE", reason, { path: given, severity: "warn" }));
    }
    return { ...entry, path };
  }

  /** What a hard link is a name for; `undefined` if that is unknown, but the link has data of its own. */
  private targetOf(link: Entry): Original | undefined {
    const target = link.inode ? this.byInode.get(link.inode) : this.names.get(nameInSet(link.linkTarget));
    if (target ?? link.size > 0) return target;
    throw leftOut("BALE_NOT_FOUND", link.path, `it is a hard link to ${link.linkTarget}, which did not come before it`);
  }

  private begin(entry: Entry, offset: number): Original {
    const { size, inode } = entry;
    const isSingle = inode !== undefined && inode.links < 2;
    const id = (this.originals++).toString(36);
    const original = {
      id,
      offset,
      size,
      bare: size === 0 ? entry : undefined,
      isStored: false,
      isSingle,
      isShared: inode !== undefined && !isSingle,
    };
    if (inode && original.isShared) this.byInode.set(inode, original);
    return original;
  }

  /** A later member takes the name, so nothing may refer to it any more. */
  private vacate(path: string): void {
    this.folders.forget(path);
    const former = this.names.get(path);
    if (!former) return;
    this.names.delete(path);
    if (former.copy?.path === path) former.copy = undefined;
    this.stopWaiting(former, path);
  }

  private waitersOf(original: Original): Map<string, Entry> {
    const entries = this.waiting.get(original) ?? new Map<string, Entry>();
    this.waiting.set(original, entries);
    return entries;
  }

  private stopWaiting(original: Original, path: string): void {
    const entries = this.waiting.get(original);
    if (entries?.delete(path) && entries.size === 0) this.waiting.delete(original);
  }

  private recall(original: Original): FileInHand | undefined {
    return original.bare ? { entry: original.bare, content: NO_DATA } : this.recent?.get(original.id);
  }

  /** Stores the file's waiting names, with the data that the reader has in hand. */
  private async storeFrom(reader: ArchiveReader, found: Entry, original: Original): Promise<void> {
    const entry = asFile(found);
    const paths = [...this.waitersOf(original).keys()];
    const streamed = new StreamedContent(reader, this.setup.pages);
    try {
      if (dataSize(entry) > PAGE_SIZE) {
        await this.storeNames(original, { entry, content: streamed }, 1);
      } else {
        await streamed.prepare(dataSize(entry), 0);
        // Without `prepare`, the packer takes its quick path.
        const file = { entry, content: { read: streamed.read.bind(streamed) } };
        if (!original.isSingle) this.recent?.keep(original.id, file);
        await this.storeNames(original, file);
      }
    } finally {
      streamed.release();
    }
    await this.checkData(reader, paths);
  }

  /**
   * Stores each waiting name as a link if it can be one, and otherwise as the file, which can be read so many `times`.
   */
  private async storeNames(original: Original, file: FileInHand | undefined, times = Infinity): Promise<void> {
    const group = original.isSingle ? undefined : original;
    let timesLeft = times;
    for (const [path, named] of this.waiting.get(original) ?? []) {
      const addition = { entry: file ? { ...file.entry, path } : named, parent: this.folders.above(path), group };
      try {
        if (!original.copy || !(await this.packer.link(addition))) {
          if (!file || timesLeft-- <= 0) return;
          original.copy = undefined;
          await this.packer.add({ ...addition, content: file.content });
          if (!original.isStored) this.counts.bytes += original.size;
          original.isStored = true;
        }
        this.counts.files++;
      } catch (error) {
        this.reportIfRecoverable(error);
        this.names.delete(path);
      }
      this.stopWaiting(original, path);
    }
  }

  /** Some cpio dialects have a checksum, which is known to be wrong only once the data is stored. */
  private async checkData(reader: ArchiveReader, paths: readonly string[]): Promise<void> {
    try {
      while (await reader.read());
    } catch (error) {
      if (isRecoverable(error)) for (const path of paths) await this.packer.note(encodeNote(path, "flawed"));
      throw error;
    }
  }
}

/** In cpio, the data of a file may come with the last of its names. */
function mayGetData({ bare, isSingle }: Original, { inode }: Entry): boolean {
  return bare?.type === "file" && inode !== undefined && !isSingle;
}

function asFile(entry: Entry): Entry {
  return entry.type === "hardlink" ? { ...entry, type: "file", linkTarget: "" } : entry;
}

/** As in a pack: without a leading "/", or anything up to a last "..". */
function nameInSet(path: string): string {
  return normalize(path.slice(unsafePrefix(path).length));
}

function leftOut(
  code: ArchiveError["code"],
  path: string,
  why: string,
  severity: "retry" | "warn" = "retry",
): ArchiveError {
  return new ArchiveError(code, `left out: ${why}`, { path, severity });
}
