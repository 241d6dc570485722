import { ArchiveWriter as MemberWriter } from "../archive/writer.js";
import { checkThreads, defaultThreads } from "../filter/pool.js";
import { encodeFilters, filterForName, type FilterSpec } from "../filter/registry.js";
import { encoderFor, WRITABLE_FORMATS, type WritableFormat } from "../format/encoders.js";
import { ArchiveError, throwIfAborted } from "../format/error.js";
import { lazy } from "../format/lazy.js";
import type { ByteSink } from "../format/stream.js";
import { BLOCK } from "../format/tar/layout.js";
import { SECOND, secondsOf, timeFromDate } from "../format/time.js";
import { checkShape, invalid, toPath } from "./arguments.js";
import { type EntryContent, openContent } from "./content.js";
import { Lifetime } from "./lifetime.js";
import { type NewEntry, toEntry } from "./new-entry.js";
import { COMMON_SHAPE, type CommonOptions, type Filter, type FilterInfo, type FormatInfo } from "./options.js";
import { filtersNow, toFilterSpecs } from "./options.js";
import { borrowSink, openPathSink, type Sink } from "./sink.js";
import type { TreeAdder, TreeOptions } from "./tree.js";
import { Writing } from "./writing.js";

/** The cpio formats go by the names that pax gives them, or by GNU cpio's: "odc", "newc" and "crc". */
export type Format = WritableFormat | keyof typeof OTHER_NAMES;

export interface CreateOptions extends CommonOptions {
  /** The default is "pax", which holds everything. */
  format?: Format;
  /** The first is next to the format. The default is what a path's suffix says, and otherwise none. */
  filters?: readonly Filter[];
  /** Gives the same bytes on any machine: no owners, and no time later than SOURCE_DATE_EPOCH, or else 1970. */
  reproducible?: boolean;
}

/**
 * An archive that is being written. Calls take effect in the order in which they are made. After a `retry` error the
 * archive is sound, and more can be added. Only `close` finishes it: disposing of it before that aborts it.
 */
export interface ArchiveWriter extends AsyncDisposable {
  readonly format: FormatInfo;
  /** The chain as it stands now: the first is next to the format, and the last is the raw sink. */
  readonly filters: FilterInfo[];
  /** How many entries have been written so far. */
  readonly entryCount: number;
  /** Adds one member. A stream without a `size` is first gathered, in a temporary file if it is long. */
  add(entry: NewEntry, content?: EntryContent): Promise<void>;
  /** Adds a file, or a directory and all that is below it in name order. A leading "/" or "../" is not stored. */
  addTree(path: string | URL, options?: TreeOptions): Promise<void>;
  /** Ends the archive, and waits until the sink has all of it. */
  close(): Promise<void>;
  /** Gives the archive up: destroys a stream, or removes a file that was named by its path. Never fails. */
  abort(): Promise<void>;
}

const OTHER_NAMES = { odc: "cpio", newc: "sv4cpio", crc: "sv4crc" } as const;
const NOWHERE: ByteSink = { write: () => undefined, close: () => undefined, abort: () => undefined };

/**
 * Starts a new archive.
 *
 * @example
 * await using out = await createArchive("site.tar.gz");
 * await out.addTree("public");
 * await out.close();
 */
export async function createArchive(sink: Sink, options: CreateOptions = {}): Promise<ArchiveWriter> {
  checkShape("the options", options, { ...COMMON_SHAPE, reproducible: "true or false" });
  const { signal } = options;
  const path = typeof sink === "string" || sink instanceof URL ? toPath("the sink", sink) : undefined;
  const format = toFormat(options.format ?? "pax");
  const specs = toFilterSpecs(options.filters ?? filterForName(path ?? "") ?? []);
  const epoch = options.reproducible ? sourceDateEpoch() : undefined;
  let threads = checkThreads(options.threads ?? defaultThreads());
  // The xz program cuts its input into blocks only when it has several threads.
  if (options.reproducible && specs.some(isXz)) threads = Math.max(2, threads);
  // Opening a file empties it, so whatever can be refused is refused first.
  encodeFilters(NOWHERE, specs, { threads });
  if (path !== undefined) throwIfAborted(signal);

  const { medium, file } = path === undefined ? borrowSink(sink) : await openPathSink(path);
  const lifetime = new Lifetime(signal);
  const chain = encodeFilters(medium, specs, { threads, path });
  const writer = new MemberWriter(lifetime.guardSink(chain.sink), encoderFor(format), { recordSize: BLOCK });
  await lifetime.hold(() => writer.abort());
  const writing = new Writing(writer, format, lifetime, epoch);
  // Loaded on need, so that a program that walks no tree starts sooner.
  const trees = lazy(async () => new (await import("./tree.js")).TreeAdder(writing, options, file));
  return new NewArchive(writing, chain.filters, trees);
}

function toFormat(name: string): WritableFormat {
  const format = WRITABLE_FORMATS.find((known) => known === name) ?? new Map(Object.entries(OTHER_NAMES)).get(name);
  if (format) return format;
  throw invalid(`there is no format "${name}": the formats are ${WRITABLE_FORMATS.join(", ")}`);
}

function isXz(spec: FilterSpec): boolean {
  return (typeof spec === "object" && "name" in spec ? spec.name : spec) === "xz";
}

function sourceDateEpoch(): bigint {
  const text = process.env.SOURCE_DATE_EPOCH ?? "";
  if (/^\d{0,18}$/.test(text)) return BigInt(text) * SECOND;
  throw invalid(`SOURCE_DATE_EPOCH must be whole seconds since 1970, not "${text}"`);
}

class NewArchive implements ArchiveWriter {
  readonly format: FormatInfo;
  readonly #writing: Writing;
  readonly #chain: readonly FilterInfo[];
  readonly #trees: () => Promise<TreeAdder>;
  #closed: Promise<void> | undefined;

  constructor(writing: Writing, chain: readonly FilterInfo[], trees: () => Promise<TreeAdder>) {
    this.format = writing.writer.encoder.format;
    this.#writing = writing;
    this.#chain = chain;
    this.#trees = trees;
  }

  get filters(): FilterInfo[] {
    return filtersNow(this.#chain, this.#writing.writer.position);
  }

  get entryCount(): number {
    return this.#writing.entryCount;
  }

  async add(fields: NewEntry, content?: EntryContent): Promise<void> {
    const writing = this.#writing;
    // A stream is taken over before this call's turn comes, so that its errors are heard of.
    const opened = openContent(content, (fields as Partial<NewEntry> | undefined)?.path);
    try {
      await writing.lifetime.run(async () => {
        // Whole seconds need no extended header.
        const entry = toEntry(fields, writing.epoch ?? secondsOf(timeFromDate(new Date())) * SECOND);
        await writing.addContent(entry, fields.size, opened);
        await writing.lifetime.breathe();
      });
    } finally {
      if (!(opened instanceof Uint8Array)) await opened.close();
    }
  }

  addTree(path: string | URL, options: TreeOptions = {}): Promise<void> {
    return this.#writing.lifetime.run(async () => (await this.#trees()).add(path, options));
  }

  close(): Promise<void> {
    return (this.#closed ??= this.#finish());
  }

  abort(): Promise<void> {
    return this.#writing.lifetime.close(new ArchiveError("BALE_ABORTED", "the archive was given up before its end"));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#closed?.catch(() => undefined);
    await this.abort();
  }

  async #finish(): Promise<void> {
    const { lifetime, writer } = this.#writing;
    await lifetime.run(async () => {
      await writer.close();
      await lifetime.hold(() => undefined);
    });
    await lifetime.end();
  }
}
