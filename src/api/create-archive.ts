import type { WritableFormat } from "../format/encoders.js";
import { whileWatching } from "../medium/streams.js";
import { checkShape } from "./arguments.js";
import type { EntryContent } from "./content.js";
import type { OTHER_NAMES } from "./new-archive.js";
import type { NewEntry } from "./new-entry.js";
import { COMMON_SHAPE, type CommonOptions, type Filter, type FilterInfo, type FormatInfo } from "./options.js";
import type { Sink } from "./sink.js";
import type { TreeOptions } from "./tree.js";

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
  // Loaded only now, so that a program that just reads starts sooner.
  const { startArchive } = await whileWatching(sink, import("./new-archive.js"));
  return startArchive(sink, options);
}
