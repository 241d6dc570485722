import { ArchiveWriter } from "../../archive/writer.js";
import { FileContent } from "../../disk/content.js";
import type { Found } from "../../disk/found.js";
import { asHardLink, LinkTable } from "../../disk/links.js";
import { concatBytes } from "../../format/bytes.js";
import { encoderFor, isCpio } from "../../format/encoders.js";
import type { Entry } from "../../format/entry.js";
import type { Awaitable } from "../../format/stream.js";
import { SECOND, secondsOf } from "../../format/time.js";
import { findEnd } from "./append.js";
import { Output, type Start } from "./output.js";
import type { Printer } from "./printer.js";
import { Renamer } from "./renamer.js";
import { FORMATS, type Settings } from "./settings.js";
import { Sources } from "./sources.js";

const LARGEST_PORTABLE_BLOCK = 32256;

export async function write(settings: Settings, printer: Printer): Promise<void> {
  const renamer = new Renamer(settings, printer);
  const archived = settings.newerBeforeRenaming.mtime ? new ArchivedTimes() : undefined;
  const linked: Entry[] = [];
  const hear = (entry: Entry): void => {
    archived?.note(entry);
    if ((entry.inode?.links ?? 1) > 1) linked.push(entry);
  };
  const start = settings.appends ? await findEnd(settings, printer, hear) : freshStart(settings, printer);
  settings.keywords.checkFormat(start.format);
  const writing = new Writing(start, settings, printer, renamer, archived);
  for (const entry of linked) writing.writer.encoder.continueAfter?.(entry);
  await writing.run();
}

function freshStart(settings: Settings, printer: Printer): Start {
  const usual = FORMATS[settings.format ?? "ustar"];
  const { blockSize = usual.blockSize } = settings;
  if (blockSize > LARGEST_PORTABLE_BLOCK)
    printer.warn(`Blocks beyond ${LARGEST_PORTABLE_BLOCK} bytes are not portable`);
  return { format: usual.format, blockSize, path: settings.archive };
}

/** For -u: the latest modification time under each name in the archive. */
class ArchivedTimes {
  private readonly times = new Map<string, bigint>();

  note({ path, mtime }: Entry): void {
    const known = this.times.get(path);
    if (known === undefined || known < mtime) this.times.set(path, mtime);
  }

  /** Where the archive has whole seconds, the file's fraction of one does not make it newer. */
  isNewer({ path, mtime }: Entry): boolean {
    const known = this.times.get(path);
    return known === undefined || (known % SECOND === 0n ? secondsOf(mtime) * SECOND : mtime) > known;
  }
}

class Writing {
  readonly writer: ArchiveWriter;
  private readonly output: Output;
  private readonly sources: Sources;
  private readonly links = new LinkTable<{ readonly path: string; namesLeft: number }>();
  private isEmpty = true;

  constructor(
    private readonly start: Start,
    private readonly settings: Settings,
    private readonly printer: Printer,
    private readonly renamer: Renamer,
    private readonly archived: ArchivedTimes | undefined,
  ) {
    const encoder = encoderFor(start.format, { bsdNames: true, ...settings.keywords.encoderOptions() });
    this.sources = new Sources(settings, printer);
    this.output = new Output(start, settings, printer);
    const options = { recordSize: start.blockSize, position: start.resume?.position };
    this.writer = new ArchiveWriter(this.output.sink, encoder, options);
  }

  async run(): Promise<void> {
    try {
      await this.sources.forEach(this.settings.operands, (found) => this.visit(found));
    } catch (error) {
      // What is stored so far stays readable, above all the members that were there before -a.
      await this.close().catch(() => this.writer.abort());
      throw error;
    }
    await this.close().catch(async (error: unknown) => {
      await this.writer.abort();
      throw error;
    });
    this.output.tellOfVolume();
    if (this.isEmpty && this.printer.status !== 0) this.output.removeIfEmpty();
  }

  /** As in BSD pax, without a member there is no archive, not even a trailer. */
  private async close(): Promise<void> {
    await (this.isEmpty ? this.output.sink.close() : this.writer.close());
  }

  /** In the manual's order: -u; then -s and -i. */
  private visit(found: Found): Awaitable<void> {
    const { settings, archived, printer } = this;
    const { keywords } = settings;
    if (found.stat.type === "directory" && keywords.omitsDirectories) return;
    if (this.output.includes(found.stat)) return printer.warn(`${found.path}: the archive is not stored in itself`);
    const described = this.sources.describe(found, { numericOwner: isCpio(this.start.format) });
    if (keywords.storesTimes) described.atime = found.stat.atime;
    if (archived && !archived.isNewer(described)) return;
    archived?.note(described);
    const entry = this.renamer.rename(described);
    if (!entry) return;
    if (settings.isVerbose) printer.begin(entry.path);
    return this.store(found, entry);
  }

  /** As in BSD pax, a file that is met again after all its names is stored again, unless symlinks add to them. */
  private firstNameOf(file: Entry): string | undefined {
    const first = this.links.recall(file);
    return first && (first.namesLeft-- > 0 || this.settings.follow === "always") ? first.path : undefined;
  }

  private store(found: Found, file: Entry): Awaitable<void> {
    const { writer, links } = this;
    const first = writer.encoder.linksByInode ? undefined : this.firstNameOf(file);
    const size = this.settings.keywords.storesLinkData ? file.size : 0;
    const entry = first === undefined ? file : { ...asHardLink(file, first), size };
    const content = entry.type === "file" || entry.size > 0 ? new FileContent(found) : undefined;
    const layout = writer.encoder.encode(entry, content);
    const lead = this.isEmpty ? this.settings.keywords.globalHeader() : undefined;
    const adding = writer.addEncoded(
      lead ? { ...layout, header: concatBytes([lead, layout.header]) } : layout,
      content,
    );
    this.isEmpty = false;
    this.output.tally.files++;
    const namesLeft = (file.inode?.links ?? 1) - 1;
    if (first === undefined && !writer.encoder.linksByInode) links.remember(file, { path: file.path, namesLeft });
    const check = (): void => {
      const problem = content?.finish();
      if (problem) this.printer.report(problem);
    };
    return adding ? adding.then(check) : check();
  }
}
