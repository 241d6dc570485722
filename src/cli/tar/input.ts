// Reads an archive member by member, for every operation that does.
import { limitOptions } from "../../archive/limits.js";
import { ArchiveReader } from "../../archive/reader.js";
import { type DataSink, pourData } from "../../disk/data-sink.js";
import { decodeFilters, type FilterPosition } from "../../filter/registry.js";
import { concatBytes, copyBytes } from "../../format/bytes.js";
import type { FormatDecoder, Member, PaxRecord } from "../../format/codec.js";
import { decoderFor, type DecoderOptions, HEAD_SIZE, looksLikeArchive } from "../../format/detect.js";
import { type Entry, makeEntry } from "../../format/entry.js";
import { ArchiveError, isRecoverable } from "../../format/error.js";
import { refuseForeign } from "../../format/foreign.js";
import { checkLimit, DEFAULT_LIMITS } from "../../format/limits.js";
import type { Awaitable, ByteSource } from "../../format/stream.js";
import { TarDecoder } from "../../format/tar/decoder.js";
import { DUMPDIR_KEYWORD, type DumpItem, parseDumpdir } from "../../format/tar/dumpdir.js";
import { BLOCK, SPECIAL_TYPEFLAGS } from "../../format/tar/layout.js";
import { isKnownKeyword } from "../../format/tar/pax-keywords.js";
import { PaxOptions } from "../../format/tar/pax-options.js";
import { recordText } from "../../format/tar/pax-records.js";
import { VOLUME_KEYWORDS } from "../../format/tar/volume-headers.js";
import type { Drive } from "../../medium/drive.js";
import { driveSource, meteredSource } from "../../medium/records.js";
import { VolumeSource } from "../../medium/volume-source.js";
import { Pace } from "../../os/pace.js";
import { filterSpecs } from "./compression.js";
import { Fatal } from "./errors.js";
import { wildcard } from "./options/values.js";
import type { Invocation } from "./invocation.js";
import { isEditing } from "./settings.js";
import { labelMismatch } from "./volumes.js";

/** The option that GNU tar asks for when it meets each kind of compression on standard input. */
const COMPRESSION_OPTIONS: Readonly<Record<string, string>> = {
  gzip: "-z",
  bzip2: "-j",
  xz: "-J",
  "compress (.Z)": "-Z",
  zstd: "--zstd",
  lzma: "--lzma",
  lzip: "--lzip",
  lzop: "--lzop",
};

export interface InputOptions {
  /** Whether the archive is about to be changed, which a compressed one cannot be. */
  isForEditing?: boolean;
  /** Whether its bytes count for no checkpoint or total. */
  isUnwatched?: boolean;
  /** Goes between the archive's bytes and the reader. */
  tap?: (source: ByteSource) => ByteSource;
}

interface Decoded {
  source: ByteSource;
  filters: FilterPosition[];
  /** Whether the compressed data gave way to something else before the medium ended. */
  hasGarbage?: () => boolean;
}

/** Returns `true` to stop reading. */
export type Visit = (member: Member) => Awaitable<void> | true;

export class Input {
  readonly reader: ArchiveReader;
  /** The archive's label, and whether it came in a global header and has not been listed. */
  label: Entry | undefined;
  isLabelPending = false;
  isEmpty = false;
  /** Whether what was read last was no header, so that the next is being searched for. */
  isLost = false;

  private hasMembers = false;

  private constructor(
    private readonly invocation: Invocation,
    source: ByteSource,
    private readonly decoded: Decoded,
    private readonly endRecord: (() => Promise<void>) | undefined,
    readonly volumes: VolumeSource | undefined,
  ) {
    this.reader = new ArchiveReader(source, { decoder: (head) => this.chooseDecoder(head) });
  }

  /** Closing the reader closes the drive, unless it is for editing. */
  static async open(
    invocation: Invocation,
    drive: Drive,
    { isForEditing, isUnwatched, tap }: InputOptions = {},
  ): Promise<Input> {
    const { settings, monitor } = invocation;
    const volumes = settings.multiVolume ? openVolumes(invocation, drive, isForEditing ? "update" : "read") : undefined;
    const decoded = volumes ? { source: volumes, filters: [] } : await decode(invocation, drive, isForEditing);
    const meter = isUnwatched ? undefined : monitor.meter("read");
    const source = meter ? meteredSource(decoded.source, meter) : decoded.source;
    const endRecord = drive.kind === "pipe" ? () => readToRecordEnd(decoded, settings.recordSize) : undefined;
    return new Input(invocation, tap?.(source) ?? source, decoded, endRecord, volumes);
  }

  private get isFiltered(): boolean {
    return this.decoded.filters.length > 1;
  }

  /** Visits each member. A failure that spoils one member is reported, and the next is read. */
  async forEach(visit: Visit): Promise<void> {
    const { reader, invocation } = this;
    const pace = new Pace();
    for (;;) {
      try {
        const next = reader.next();
        const member = next instanceof Promise ? await next : next;
        if (!member) break;
        this.accept(member);
        const work = visit(member);
        if (work === true) return;
        if (work) await work;
        if (pace.due) await pace.rest();
      } catch (error) {
        if (this.isLost && error instanceof ArchiveError && error.code === "BALE_TRUNCATED" && !error.path) return;
        if (!isRecoverable(error)) throw error;
        if (error.code === "BALE_BAD_HEADER" && error.path === undefined) this.reportDamage(error);
        else invocation.output.report(error);
      }
    }
    this.checkLabel();
    this.reportEnd();
  }

  /**
   * Reads on to where the writer is done: a filter's checksum comes last, and a pipe's writer wants its record taken.
   */
  async finish(): Promise<void> {
    const { reader } = this;
    if (!reader.end || this.volumes) return;
    if (this.isFiltered) await reader.drain();
    else await this.endRecord?.();
  }

  /** Prints the member's line. `entry` is the member under its names on disk. */
  show({ entry: stored, tar, offset, continuesAt }: Member, entry: Entry): void {
    const { listing, settings } = this.invocation;
    if (this.label && this.isLabelPending) listing.member(this.label, this.label.path, { offset });
    this.isLabelPending = false;
    const slash = settings.showTransformed && stored.path.endsWith("/") && !entry.path.endsWith("/") ? "/" : "";
    const name = settings.showTransformed ? entry.path : stored.path;
    const headerOffset = tar && tar.records.length > 0 ? tar.headerOffset : offset;
    // Except when listing, GNU tar has moved past the header by the time that it prints.
    const moved = settings.operation === "list" ? 0 : BLOCK;
    listing.member(entry, name, { offset: headerOffset + moved, typeflag: tar?.typeflag, continuesAt }, slash);
  }

  /** The names that an incremental dump recorded for the member in hand, if it is such a directory. */
  async readDumpdir({ entry, tar, dataSize, offset }: Member): Promise<DumpItem[] | undefined> {
    const parts = tar?.records.filter(({ key }) => key === DUMPDIR_KEYWORD).map(({ value }) => value) ?? [];
    if (tar?.typeflag === SPECIAL_TYPEFLAGS.dumpDirectory) {
      const { extensionSize = LARGEST_DUMPDIR } = this.invocation.settings.limits;
      checkLimit({ ...DEFAULT_LIMITS, extensionSize }, "extensionSize", dataSize, offset);
      const collect: DataSink = {
        write: (data) => parts.push(copyBytes(data)),
        finish: () => undefined,
        abort: () => undefined,
      };
      await pourData(this.reader, collect);
    }
    if (parts.length === 0) return undefined;
    const items = parseDumpdir(concatBytes(parts));
    if (!items)
      this.invocation.output.error(this.invocation.output.about(entry.path, "Malformed dumpdir: missing terminator"));
    return items;
  }

  private chooseDecoder(head: Uint8Array): FormatDecoder {
    const { settings } = this.invocation;
    const pax = settings.pax ?? new PaxOptions();
    const options: DecoderOptions = {
      ...limitOptions(settings.limits),
      ignoreZeros: settings.ignoreZeros,
      onZeroBlock:
        settings.blockNumbers && !isEditing(settings) ? (offset) => this.listPlace(offset, "Block of NULs") : undefined,
      chooseRecords: (global, own) => pax.chooseRecords(global, this.vet(own)),
      onGlobalHeader: (records, { mtime }) => {
        const path = recordText(records, VOLUME_KEYWORDS.label);
        if (path === undefined) return;
        this.label = makeEntry({ path, type: "label", mode: 0, mtime });
        this.isLabelPending = true;
      },
    };
    const decoder = decoderFor(head, options);
    if (!decoder) refuseForeign(head, this.invocation.monitor.archive);
    this.isEmpty = head.length === 0;
    this.isLost = !decoder;
    const isShort = !decoder && head.length < HEAD_SIZE && !(this.isEmpty && (this.isFiltered || isEditing(settings)));
    if (isShort) this.invocation.output.error("This does not look like a tar archive");
    return decoder ?? new TarDecoder(options);
  }

  private vet(records: readonly PaxRecord[]): readonly PaxRecord[] {
    const { output } = this.invocation;
    for (const { key } of records) {
      if (isKnownKeyword(key)) continue;
      output.warn("unknown-keyword", `Ignoring unknown extended header keyword '${output.withoutControls(key)}'`);
    }
    return records;
  }

  private accept(member: Member): void {
    this.volumes?.expect(member, this.reader.position);
    this.invocation.monitor.members++;
    this.isLost = false;
    if (this.hasMembers) return;
    if (member.entry.type === "label") this.label = member.entry;
    this.checkLabel();
    this.hasMembers = true;
  }

  private checkLabel(): void {
    const { invocation, label } = this;
    if (this.hasMembers || invocation.settings.operation === "create") return;
    if (!isLabelAccepted(invocation, label?.path)) throw new Fatal(labelMismatch(invocation, label?.path));
  }

  private reportDamage(error: ArchiveError): void {
    const { output } = this.invocation;
    if (!error.reason.includes("checksum")) output.error(output.describe(error));
    else if (error.offset === 0) output.error("This does not look like a tar archive");
    output.error("Skipping to next header");
    this.isLost = true;
  }

  private listPlace(offset: number, what: string): void {
    this.invocation.output.list(`${this.invocation.listing.block(offset)}** ${what} **\n`);
  }

  private reportEnd(): void {
    const { settings, output } = this.invocation;
    const { end } = this.reader;
    if (!end || isEditing(settings)) return;
    if (settings.blockNumbers && end.marker === "missing") this.listPlace(end.offset, "End of File");
    // The garbage may be the rest of the archive, with a damaged signature.
    if (end.marker === "missing" && this.decoded.hasGarbage?.()) output.error("Unexpected EOF in archive");
    if (end.marker === "partial") output.warn("alone-zero-block", `A lone zero block at ${end.offset / BLOCK + 1}`);
  }
}

/** Ten million names in one directory, or so. */
const LARGEST_DUMPDIR = 2 ** 28;

/** No further: the other end may keep the pipe open after the archive. */
async function readToRecordEnd({ source, filters: [raw] }: Decoded, recordSize: number): Promise<void> {
  while (raw && raw.position % recordSize !== 0 && (await source.read()));
}

function isLabelAccepted({ settings }: Invocation, label: string | undefined): boolean {
  if (settings.label === undefined) return true;
  const matches = wildcard(settings.label);
  return (
    label !== undefined && (matches(label) || (settings.multiVolume && matches(label.replace(/ Volume \d+$/, ""))))
  );
}

function openVolumes(invocation: Invocation, drive: Drive, mode: "read" | "update"): VolumeSource {
  return new VolumeSource(drive, {
    recordSize: invocation.settings.recordSize,
    nextVolume: (mismatch) => invocation.volumes.next(mode, mismatch),
    acceptsLabel: (label) => isLabelAccepted(invocation, label),
  });
}

async function decode({ settings, output }: Invocation, drive: Drive, isForEditing = false): Promise<Decoded> {
  const { compression, recordSize, seeks, threads } = settings;
  const onFirstRecord = (size: number): void => {
    if (settings.readsFullRecords || size >= recordSize || size % BLOCK !== 0) return;
    output.warn("record-size", `Record size = ${size / BLOCK} block${size === BLOCK ? "" : "s"}`);
  };
  const medium = driveSource(drive, { recordSize, seeks, onFirstRecord });
  let hasGarbage = false;
  const options = {
    ...limitOptions(settings.limits),
    filters: filterSpecs(settings),
    looksLikeArchive,
    threads,
    path: drive.path,
    report(problem: ArchiveError): void {
      hasGarbage = true;
      output.report(problem);
    },
  };
  const decoded = await decodeFilters(isForEditing ? { ...medium, close: () => undefined } : medium, options);
  const found = decoded.filters.slice(0, -1).map(({ name }) => name);
  // With no archive named and no word of compression, GNU tar's refusal is kept, since scripts probe for it.
  const isUnasked = !compression && settings.archives.length === 0 && found.length === 1;
  const option = isUnasked ? COMPRESSION_OPTIONS[found[0] ?? ""] : undefined;
  if (option === undefined && !(isForEditing && found.length > 0)) return { ...decoded, hasGarbage: () => hasGarbage };
  await decoded.source.close();
  throw new Fatal(
    isForEditing ? "Cannot update compressed archives" : `Archive is compressed. Use ${String(option)} option`,
  );
}
