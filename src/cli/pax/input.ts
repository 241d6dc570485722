import { limitOptions } from "../../archive/limits.js";
import { ArchiveReader } from "../../archive/reader.js";
import { decodeFilters } from "../../filter/registry.js";
import type { Member } from "../../format/codec.js";
import { looksLikeArchive } from "../../format/detect.js";
import { type WritableFormat, writableFormatOf } from "../../format/encoders.js";
import { amend, ArchiveError, isRecoverable } from "../../format/error.js";
import { trimSlashes } from "../../format/path.js";
import { SalvagingDecoder } from "../../format/salvage.js";
import type { ByteSource } from "../../format/stream.js";
import { BLOCK } from "../../format/tar/layout.js";
import { descriptorSource } from "../../medium/file.js";
import { tolerateFaults } from "../../medium/flawed.js";
import { spanningSource } from "../../medium/spanning.js";
import type { Printer } from "./printer.js";
import type { Settings } from "./settings.js";
import { terminalIfAny } from "./terminal.js";
import { type OpenVolume, openVolume, Tally } from "./volumes.js";

/** The archive that is listed, extracted or appended to: its volumes, and the way on after damage. */
export class Input {
  readonly reader: ArchiveReader;
  readonly tally: Tally;
  /** The volume in hand, and where in the archive it starts. */
  volume: OpenVolume;
  volumeStart = 0;
  isCompressed = false;
  /** Tar counts as pax from the first extended header on. */
  format: WritableFormat | undefined;

  private position = (): number => 0;
  private isFinishing = false;
  private faultsInARow = 0;
  /** Where damage began, until the next member is found. */
  private lostAt: number | undefined;
  private lastPath: string | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly printer: Printer,
  ) {
    this.tally = new Tally(settings, printer);
    this.volume = openVolume(settings.archive, settings.appends ? "r+" : "r");
    const decoder = new SalvagingDecoder({ ...settings.keywords.decoderOptions(), ...limitOptions(settings.limits) });
    this.reader = new ArchiveReader(
      spanningSource(() => (this.tally.volume === 0 ? this.startVolume(this.volume) : this.nextVolume())),
      { decoder },
    );
  }

  /** The next member that can be found, named as pax names it: without a closing slash. */
  async next(): Promise<Member | undefined> {
    for (;;) {
      try {
        const found = this.reader.next();
        // What is listed so far should not wait for a slow source.
        const [member] = found instanceof Promise ? await Promise.all([found, this.flushSoon()]) : [found];
        this.tellOfGap(member?.offset ?? this.reader.position);
        if (!member) return undefined;
        if (member.entry.type !== "label") return this.accept(member);
      } catch (error) {
        if (!isRecoverable(error)) throw this.named(error);
        this.fault(error, ++this.faultsInARow);
        this.lostAt ??= error.offset;
      }
    }
  }

  /** Checks how the archive ended, and reads the volume to its end for the sake of checksums and pipes. */
  async finish(): Promise<void> {
    const { end } = this.reader;
    this.isFinishing = true;
    if (end && end.marker !== "whole") this.printer.fail(`${this.volume.name}: the archive ends without its trailer`);
    const stat = end?.marker === "missing" ? undefined : this.volume.stat;
    if (stat && (stat.isFIFO() || stat.isSocket() || (end && (stat.isFile() || this.isCompressed)))) {
      await this.reader.drain();
    }
    if (!this.settings.appends) this.tally.tell(this.format, this.position());
  }

  /** A failure comes as a rejection, so that the read that is under way is not left without a listener. */
  private flushSoon(): Promise<void> {
    return Promise.resolve().then(() => this.printer.flush());
  }

  private named(error: unknown): unknown {
    return error instanceof ArchiveError ? amend(error, { path: error.path ?? this.volume.name }) : error;
  }

  private accept(member: Member): Member {
    const { entry } = member;
    entry.path = trimSlashes(entry.path);
    if (!member.tar) this.settings.keywords.applyTo(entry);
    if (this.format !== "pax") this.format = writableFormatOf(member.format);
    this.faultsInARow = 0;
    this.lastPath = entry.path;
    this.tally.files++;
    return member;
  }

  private fault(error: ArchiveError, inARow: number): void {
    const near = this.lastPath === undefined ? "" : `, after the header of ${this.lastPath}`;
    this.printer.fail(`${error.path ?? this.volume.name}: ${error.reason} (at byte ${error.offset ?? 0}${near})`);
    const { faultLimit, appends } = this.settings;
    if (appends) throw new ArchiveError("BALE_DAMAGED", "Cannot append to a damaged archive");
    if (inARow > faultLimit) throw new ArchiveError("BALE_LIMIT", `Stopped: -E allows ${faultLimit} faults in a row`);
  }

  private tellOfGap(end: number): void {
    if (this.lostAt === undefined) return;
    this.printer.warn(`Skipped ${end - this.lostAt} bytes, from byte ${this.lostAt} on, in search of a valid header`);
    this.lostAt = undefined;
  }

  /** Each volume is compressed by itself. A later one that starts in the middle of a file must not be guessed at. */
  private async startVolume(volume: OpenVolume): Promise<ByteSource> {
    const { fd, name: path, owned, stat } = volume;
    const { filter, appends, limits } = this.settings;
    const canSeek = (owned || appends) && (stat.isFile() || stat.isBlockDevice());
    const medium = descriptorSource(fd, { path, owned, position: canSeek ? 0 : undefined });
    const { source, filters } = await decodeFilters(
      tolerateFaults(medium, (error, inARow) => this.fault(error, inARow)),
      {
        ...limitOptions(limits),
        path,
        filters: filter && [filter],
        detect: !filter && (this.tally.volume === 0 || this.isCompressed),
        looksLikeArchive,
        report: this.printer.report,
      },
    );
    this.volumeStart += this.position();
    this.position = () => filters[0]?.position ?? 0;
    this.isCompressed = filters.length > 1;
    this.volume = volume;
    this.tally.startVolume();
    return source;
  }

  private async nextVolume(): Promise<ByteSource | undefined> {
    const couldGoOn = !this.isFinishing && !this.settings.isOneVolume && this.volumeStart + this.position() >= BLOCK;
    const terminal = couldGoOn ? terminalIfAny() : undefined;
    if (!terminal) return undefined;
    this.printer.warn(`End of archive volume ${this.tally.volume} reached`);
    if (!this.settings.appends) this.tally.tell(this.format, this.position());
    return terminal.askForVolume(this.tally.volume + 1, (path) => this.startVolume(openVolume(path, "r")));
  }
}
