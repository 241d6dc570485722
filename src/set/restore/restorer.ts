import type { DataSink } from "../../disk/data-sink.js";
import type { Extractor } from "../../disk/extractor.js";
import { type Entry, makeEntry } from "../../format/entry.js";
import { amend, ArchiveError, isRecoverable, type Report } from "../../format/error.js";
import type { Awaitable } from "../../format/stream.js";
import { pieceName } from "../layout/pieces.js";
import type { Row } from "../layout/rows.js";
import { FRAME_SIZE } from "../layout/volume-index.js";
import type { Meter } from "../problems.js";
import type { Item } from "../read/items.js";
import { type MemberReader, VolumeTrouble } from "../read/members.js";
import type { VolumeAccess } from "../read/volume-access.js";
import { inPart, type Losses } from "./losses.js";
import { RestoredNames } from "./restored-names.js";
import type { Task } from "./tasks.js";

export interface Tally {
  /** Files, folders and links. */
  files: number;
  bytes: number;
}

/** Carries out a restore's tasks. */
export class Restorer {
  private readonly linked = new RestoredNames();
  private readonly awaitingAttributes = new Set<string>();
  private volume = 1;

  constructor(
    private readonly extractor: Extractor,
    private readonly members: MemberReader,
    private readonly access: VolumeAccess,
    private readonly losses: Losses,
    private readonly tally: Tally,
    private readonly meter: Meter,
    private readonly report: Report,
  ) {}

  run(task: Task): Awaitable<void> {
    this.volume = task.parts[0]?.volume.number ?? this.volume;
    try {
      return this.carryOut(task)?.catch((error: unknown) => this.fail(task, error));
    } catch (error) {
      this.fail(task, error);
    }
  }

  finish(): void {
    for (const path of this.awaitingAttributes) {
      this.report(
        new ArchiveError("BALE_LOST", "its extended attributes and ACLs are lost", { path, severity: "retry" }),
      );
    }
  }

  private fail({ item }: Task, error: unknown): void {
    if (error instanceof VolumeTrouble) this.losses.add(item.row.path, error);
    else this.report(spoilingOneFile(error));
  }

  private carryOut({ kind, item, parts }: Task): Awaitable<void> {
    const { row } = item;
    switch (kind) {
      case "parent":
        if (!this.extractor.lookAt(row.path)) this.extractor.extract(entryOf(row, "directory"));
        return undefined;
      case "folder":
        this.extractor.extract(entryOf(row, "directory"));
        this.tally.files++;
        if (row.extras.attributes) this.awaitingAttributes.add(row.path);
        return undefined;
      case "attributes":
        this.awaitingAttributes.delete(row.path);
        return this.members.read(item, this.open);
      case "flawed":
        this.report(new ArchiveError("BALE_SKIPPED", FLAWED, { path: row.path, severity: "warn" }));
        return undefined;
      case "pieces":
        return this.restorePieces({ kind, item, parts });
      case "link":
        return this.link(row) ? undefined : this.restoreFile(item);
      case "file":
        return this.restoreFile(item);
    }
  }

  private readonly open = (entry: Entry): DataSink | undefined => this.extractor.extract(entry);
  private readonly count = (bytes: number): void => this.meter.add(bytes, this.volume);

  private restoreFile(item: Item): Awaitable<void> {
    const { row, parts } = item;
    const [first] = parts;
    if (!first) throw inPart(item);
    // Damage in a later frame would be found only after the file that is there had been given up for this one.
    const isLong = parts.length > 1 || first.length > FRAME_SIZE;
    const isAtRisk = isLong && this.extractor.lookAt(row.path);
    return isAtRisk ? this.members.check(item).then(() => this.write(item)) : this.write(item);
  }

  private write(item: Item): Awaitable<void> {
    this.linked.forget(item.row.path);
    const reading = this.members.read(item, this.open, this.meter.isWatched ? this.count : undefined);
    return reading ? reading.then(() => this.noteRestored(item.row)) : this.noteRestored(item.row);
  }

  private noteRestored(row: Row): void {
    this.tally.files++;
    this.tally.bytes += row.size;
    const { group } = row.extras;
    if (group !== undefined) this.linked.set(group, row.path);
  }

  /** Says whether the name could be linked. If not, it gets a copy of its own. */
  private link(row: Row): boolean {
    const target = this.linked.get(row.extras.group ?? "");
    if (target === undefined) return false;
    if (target !== row.path) this.linked.forget(row.path);
    try {
      this.extractor.extract({ ...entryOf(row, "hardlink"), linkTarget: target });
    } catch (error) {
      if (!isRecoverable(error)) throw error;
      this.report(amend(error, { nextStep: "It is restored as a copy, if that can be done." }));
      return false;
    }
    this.tally.files++;
    return true;
  }

  /** What there is of a file goes under the names of its pieces, as tar would leave it, and never under its own. */
  private async restorePieces({ item, parts }: Task): Promise<void> {
    const { row } = item;
    const absent = new Set(item.parts.filter((part) => !parts.includes(part)).map((part) => part.volume));
    for (const volume of absent) {
      this.losses.add(
        row.path,
        new VolumeTrouble(volume, this.access.faultOf(volume)),
        parts.length > 0 ? "partly lost" : "lost",
      );
    }
    const nextStep =
      parts.length > 0 ? "Its pieces are restored beside it, under names that end in their offsets." : undefined;
    if (absent.size === 0) this.report(amend(inPart(item), { nextStep }));
    for (const { piece = [0, 0], ...part } of parts) {
      const alone = { ...row, path: pieceName(row.path, piece[0]), size: piece[1] };
      await this.members.read({ row: alone, parts: [part] }, this.open);
    }
  }
}

/** The error, if the restore can go on after it. A full disk would fail every file that follows. */
function spoilingOneFile(error: unknown): ArchiveError {
  if (!isRecoverable(error)) throw error;
  if (error.code !== "BALE_NO_SPACE") return error;
  throw amend(error, { severity: "fatal", nextStep: "Free some space, then restore again." });
}

const FLAWED = "it changed, or could not all be read, while it was packed";

function entryOf({ path, mode, uid, gid, uname, gname, mtime }: Row, type: Entry["type"]): Entry {
  return makeEntry({ path, type, mode, uid, gid, uname, gname, mtime });
}
