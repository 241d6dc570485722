// The archive that is being written.
import { type BigIntStats, fstatSync, statSync } from "node:fs";
import { AppendingSink, backUpTo } from "../../archive/append.js";
import { ArchiveWriter } from "../../archive/writer.js";
import { encodeFilters } from "../../filter/registry.js";
import { NO_BYTES } from "../../format/bytes.js";
import type { Content, MemberLayout } from "../../format/codec.js";
import { type Entry, makeEntry } from "../../format/entry.js";
import type { Awaitable, ByteSink } from "../../format/stream.js";
import type { TarDialect } from "../../format/tar/dialects.js";
import { TarEncoder } from "../../format/tar/encoder.js";
import { fitsOctal } from "../../format/tar/fields.js";
import { FIELDS } from "../../format/tar/layout.js";
import { PaxOptions } from "../../format/tar/pax-options.js";
import {
  type Continuation,
  formatGlobalHeader,
  formatGnuVolumeStart,
  formatPaxVolumeStart,
  type HeaderTitle,
} from "../../format/tar/volume-headers.js";
import { secondsOf } from "../../format/time.js";
import type { Drive } from "../../medium/drive.js";
import { driveSink, meteredSink, RecordSink } from "../../medium/records.js";
import { VolumeSink } from "../../medium/volume-sink.js";
import type { Stat } from "../../os/system.js";
import { filterSpecs } from "./compression.js";
import type { Invocation } from "./invocation.js";

/** Where the members of an archive end: in its stream, and in the volume in hand. */
export interface End {
  offset: number;
  inVolume: number;
}

const START: End = { offset: 0, inVolume: 0 };

export class Destination {
  readonly encoder: TarEncoder;
  readonly writer: ArchiveWriter;
  /** Whether all that is written is thrown away, so that files need not be read. */
  readonly isDiscarded: boolean;
  /** Why what was written may be gone, though no write failed. */
  doubt: string | undefined;

  private readonly pax: PaxOptions;
  /** The files of the archive, by their inode numbers. */
  private readonly files = new Map<bigint, BigIntStats>();
  private readonly volumes: VolumeSink | undefined;
  private globalHeaders = 0;

  /** `kept` is the part of the last record that stays, when adding to an archive. */
  private constructor(
    private readonly invocation: Invocation,
    drive: Drive,
    readonly dialect: TarDialect,
    end: End,
    kept: Uint8Array | undefined,
  ) {
    const { settings, monitor } = invocation;
    const { recordSize, numericOwner, sparseVersion } = settings;
    this.pax = settings.pax ?? new PaxOptions();
    const { headerName, headerTime = headerTimeFor(settings.mtime), editRecords } = this.pax;
    const likeGnuTar = { numericOwner, sparseVersion, omitsEmptyExtent: settings.holes === "raw" };
    this.encoder = new TarEncoder({ dialect, likeGnuTar, headerName, headerTime, editRecords, processId: process.pid });
    this.isDiscarded = !settings.multiVolume && !settings.compression && isNullDevice(drive);
    const position = end.offset - (kept?.length ?? 0);
    const meter = monitor.meter("write");
    this.noteDrive(drive);
    let sink: ByteSink;
    if (settings.multiVolume) {
      sink = this.volumes = new VolumeSink(drive, {
        ...{ recordSize, meter, position, length: settings.volumeLength, used: end.inVolume - (kept?.length ?? 0) },
        nextVolume: async () => this.noteDrive(await invocation.volumes.next("write")),
        startVolume: (continuation) => this.volumeStart(continuation),
      });
    } else {
      sink = kept ? appendingSink(drive, position, end.offset, recordSize) : this.compressing(drive);
      if (meter) sink = meteredSink(sink, meter);
    }
    // A checkpoint or a change of volume must come when its record is full, and not a buffer later.
    const chunkSize = settings.checkpoint > 0 || settings.multiVolume ? recordSize : undefined;
    this.writer = new ArchiveWriter(sink, this.encoder, {
      recordSize: this.volumes ? 1 : recordSize,
      chunkSize,
      position,
    });
  }

  static async create(invocation: Invocation): Promise<Destination> {
    const drive = await invocation.volumes.open("write");
    const destination = new Destination(invocation, drive, invocation.settings.format ?? "gnu", START, undefined);
    await destination.begin();
    return destination;
  }

  static async append(invocation: Invocation, drive: Drive, dialect: TarDialect, end: End): Promise<Destination> {
    const kept = await backUpTo(drive, end.inVolume, invocation.settings.recordSize);
    const destination = new Destination(invocation, drive, dialect, end, kept);
    await destination.writer.write(kept);
    await (end.offset === 0 ? destination.begin() : destination.writeGlobalRecords());
    return destination;
  }

  /** Whether a file is the archive, or one of its volumes. */
  is({ device, inode }: Stat): boolean {
    return this.files.get(inode)?.dev === device;
  }

  add(entry: Entry, layout: MemberLayout, content?: Content): Awaitable<void> {
    this.volumes?.announce(this.writer.position, entry, layout);
    this.invocation.monitor.members++;
    const writing = this.writer.addEncoded(layout, content);
    // A change of volume must be over before the next member is named.
    return writing && this.volumes ? writing.then(() => this.volumes?.writing) : writing;
  }

  private async begin(): Promise<void> {
    await this.writer.write(this.volumeStart(undefined));
    await this.writeGlobalRecords();
  }

  private async writeGlobalRecords(): Promise<void> {
    const { globalRecords } = this.pax;
    if (this.dialect === "pax" && globalRecords.length > 0)
      await this.writer.write(formatGlobalHeader(globalRecords, this.nextTitle()));
  }

  private get label(): string | undefined {
    const { settings, volumes } = this.invocation;
    return settings.label !== undefined && settings.multiVolume
      ? `${settings.label} Volume ${volumes.ordinal}`
      : settings.label;
  }

  private volumeStart(continuation: Continuation | undefined): Uint8Array {
    const { label, invocation } = this;
    const start = { label, continuation };
    if (label !== undefined && invocation.settings.verbose > 0 && this.dialect !== "pax") {
      invocation.listing.member(makeEntry({ path: label, type: "label", mode: 0 }), label, { offset: 0 });
    }
    if (this.dialect !== "pax") return formatGnuVolumeStart(start, nowInSeconds());
    if (start.label === undefined && !continuation) return NO_BYTES;
    return formatPaxVolumeStart(start, this.nextTitle(), this.invocation.volumes.ordinal);
  }

  private nextTitle(): HeaderTitle {
    const temporaryFolder = process.env.TMPDIR ?? "/tmp";
    return this.pax.globalTitle({
      number: ++this.globalHeaders,
      processId: process.pid,
      temporaryFolder,
      now: nowInSeconds(),
    });
  }

  private compressing(drive: Drive): ByteSink {
    const { settings } = this.invocation;
    const { recordSize, threads } = settings;
    return encodeFilters(driveSink(drive, recordSize), filterSpecs(settings), { threads, path: drive.path }).sink;
  }

  private noteDrive(drive: Drive): Drive {
    const { settings, output } = this.invocation;
    drive.syncsOnClose = settings.removeFiles;
    if (isNullDevice(drive)) this.doubt = "The archive went to /dev/null";
    if (drive.kind !== "file" || drive.fd === undefined) return drive;
    const stat = fstatSync(drive.fd, { bigint: true });
    const earlier = this.files.get(stat.ino);
    // If a script sent a volume away and removed it, the next may have its number, but not its time of birth.
    if (earlier?.dev === stat.dev && earlier.birthtimeNs === stat.birthtimeNs) {
      this.doubt = output.about(drive.path, "A volume was overwritten by a later one");
    }
    this.files.set(stat.ino, stat);
    return drive;
  }
}

function appendingSink(drive: Drive, start: number, end: number, recordSize: number): ByteSink {
  return drive.kind === "file" && drive.fd !== undefined
    ? new AppendingSink(drive, drive.fd, start, end)
    : new RecordSink(drive, recordSize);
}

function isNullDevice({ fd, kind }: Drive): boolean {
  return (
    fd !== undefined &&
    kind === "device" &&
    fstatSync(fd).rdev === statSync("/dev/null", { throwIfNoEntry: false })?.rdev
  );
}

/** With --mtime, extended headers have that time too, if it fits their field. */
function headerTimeFor(mtime: bigint | undefined): number | undefined {
  if (mtime === undefined) return undefined;
  const seconds = Number(secondsOf(mtime));
  return fitsOctal(FIELDS.mtime, seconds) ? seconds : 0;
}

function nowInSeconds(): number {
  return Math.floor(Date.now() / 1000);
}
