// What stands behind `createArchive`: the sink, the filters and the encoder, put together.
import { ArchiveWriter as MemberWriter } from "../archive/writer.js";
import { checkThreads, defaultThreads } from "../filter/pool.js";
import { encodeFilters, filterForName, type FilterSpec } from "../filter/registry.js";
import { encoderFor, WRITABLE_FORMATS, type WritableFormat } from "../format/encoders.js";
import { ArchiveError, throwIfAborted } from "../format/error.js";
import type { ByteSink } from "../format/stream.js";
import { BLOCK } from "../format/tar/layout.js";
import { SECOND, secondsOf, timeFromDate } from "../format/time.js";
import { invalid, toPath } from "./arguments.js";
import { type EntryContent, openContent } from "./content.js";
import type { ArchiveWriter, CreateOptions } from "./create-archive.js";
import { Lifetime } from "./lifetime.js";
import { type NewEntry, toEntry } from "./new-entry.js";
import { type FilterInfo, filtersNow, type FormatInfo, toFilterSpecs } from "./options.js";
import { borrowSink, openPathSink, type Sink } from "./sink.js";
import { TreeAdder, type TreeOptions } from "./tree.js";
import { Writing } from "./writing.js";

export const OTHER_NAMES = { odc: "cpio", newc: "sv4cpio", crc: "sv4crc" } as const;
const NOWHERE: ByteSink = { write: () => undefined, close: () => undefined, abort: () => undefined };

export async function startArchive(sink: Sink, options: CreateOptions): Promise<ArchiveWriter> {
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
  return new NewArchive(writing, chain.filters, new TreeAdder(writing, options, file));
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
  readonly #trees: TreeAdder;
  #closed: Promise<void> | undefined;

  constructor(writing: Writing, chain: readonly FilterInfo[], trees: TreeAdder) {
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
    return this.#writing.lifetime.run(() => this.#trees.add(path, options));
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
