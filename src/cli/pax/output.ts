import { statSync } from "node:fs";
import { encodeFilters } from "../../filter/registry.js";
import type { WritableFormat } from "../../format/encoders.js";
import { ArchiveError } from "../../format/error.js";
import type { ByteSink } from "../../format/stream.js";
import { BLOCK } from "../../format/tar/layout.js";
import { descriptorSink } from "../../medium/file.js";
import {
  appendingVolume,
  deviceVolume,
  limitedVolume,
  sinkVolume,
  spanningSink,
  type Volume,
} from "../../medium/spanning.js";
import { attempt } from "../../os/errors.js";
import { system } from "../../os/index.js";
import { systemPath } from "../../os/paths.js";
import { CURRENT_DIRECTORY, isSameFile, type Stat } from "../../os/system.js";
import type { Printer } from "./printer.js";
import type { Settings } from "./settings.js";
import { terminalIfAny } from "./terminal.js";
import { wrongUsage } from "./values.js";
import { type OpenVolume, openVolume, Tally } from "./volumes.js";

/** Where and how writing starts. */
export interface Start {
  readonly format: WritableFormat;
  readonly blockSize: number;
  readonly path: string | undefined;
  /** When appending: the number of the volume, and the place in it. */
  readonly resume?: { readonly volume: number; readonly position: number };
}

/** The archive that is written: a sink that asks for one volume after another. */
export class Output {
  readonly sink: ByteSink;
  readonly tally: Tally;
  private readonly capacity: number;
  /** The volumes that are regular files. */
  private readonly files: Stat[] = [];
  private written = 0;

  constructor(
    private readonly start: Start,
    private readonly settings: Settings,
    private readonly printer: Printer,
  ) {
    this.capacity = capacityOf(settings, start.blockSize);
    this.tally = new Tally(settings, printer);
    this.tally.volume = (start.resume?.volume ?? 1) - 1;
    const first = this.startVolume(openVolume(start.path, start.resume ? "r+" : "w"), start.resume?.position);
    this.sink = spanningSink(first, () => this.nextVolume());
  }

  /** Whether the file is a volume of this archive. */
  includes(stat: Stat): boolean {
    return this.files.some((file) => isSameFile(file, stat));
  }

  tellOfVolume(): void {
    this.tally.tell(this.start.format, this.written);
  }

  /** A run that failed before its first member leaves no empty file to be taken for an archive. */
  removeIfEmpty(): void {
    const { path } = this.start;
    if (path === undefined) return;
    attempt("remove", path, () => {
      const stat = system().stat(CURRENT_DIRECTORY, path);
      if (stat.size === 0 && this.includes(stat)) system().remove(CURRENT_DIRECTORY, path, false);
    });
  }

  private startVolume({ fd, name: path, owned, stat }: OpenVolume, position?: number): Volume {
    const { filter } = this.settings;
    if (stat.isFile()) this.files.push(system().statOpen(fd));
    const options = { path, owned, position, blockSize: this.start.blockSize, onFull: this.onFull };
    const volume = filter
      ? sinkVolume(encodeFilters(descriptorSink(fd, { path, owned }), [filter], { path }).sink)
      : position !== undefined && stat.isFile()
        ? appendingVolume(fd, { ...options, position })
        : deviceVolume(fd, options);
    this.tally.startVolume();
    this.written = 0;
    return limitedVolume(volume, this.capacity - (position ?? 0), (count) => (this.written += count));
  }

  private readonly onFull = (problem: Error): void => {
    if (this.settings.isOneVolume || !terminalIfAny()) throw problem;
    this.printer.warn(problem.message);
  };

  private async nextVolume(): Promise<Volume> {
    const { volume } = this.tally;
    this.printer.warn(`Archive volume ${volume} is full`);
    this.tellOfVolume();
    const terminal = this.settings.isOneVolume ? undefined : terminalIfAny();
    const next = await terminal?.askForVolume(volume + 1, (path) => {
      if (this.isEarlierVolume(path)) throw new ArchiveError("BALE_EXISTS", "this is an earlier volume");
      return this.startVolume(openVolume(path, "w"));
    });
    if (next) return next;
    throw new ArchiveError("BALE_MISSING_VOLUME", `The archive is incomplete: there is no volume ${volume + 1}`);
  }

  private isEarlierVolume(path: string): boolean {
    const stat = statSync(systemPath(path), { bigint: true, throwIfNoEntry: false });
    return this.files.some((file) => file.inode === stat?.ino && file.device === stat.dev);
  }
}

/** How much of the archive goes into a volume: whole blocks, if there is room for one. */
function capacityOf({ volumeSize, filter }: Settings, blockSize: number): number {
  if (volumeSize === undefined) return Infinity;
  // Data that does not compress grows a little, and the file must stay within the limit even then.
  const room = filter ? volumeSize - volumeSize / 64 - BLOCK : volumeSize;
  const unit = filter || room < blockSize ? BLOCK : blockSize;
  if (room < unit) throw wrongUsage(`A write limit of ${volumeSize} bytes is too small for compressed volumes`);
  return Math.floor(room / unit) * unit;
}
