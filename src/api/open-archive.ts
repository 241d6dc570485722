import type { Member } from "../format/codec.js";
import { ArchiveError } from "../format/error.js";
import type { Awaitable } from "../format/stream.js";
import { type ArchiveEntry, type Cursor, ReadEntry } from "./archive-entry.js";
import { type FilterInfo, filtersNow, type FormatInfo } from "./options.js";
import { type Reading, type ReadOptions, startReading } from "./reading.js";
import type { Source } from "./source.js";

/**
 * An archive that is being read. A loop over it closes it on reaching the end, on being left, and on a fatal error.
 * After a `retry` error it stays open, and a new loop goes on with the next member.
 */
export interface ArchiveReader extends AsyncIterable<ArchiveEntry>, AsyncDisposable {
  /** The format of the current entry. Before the first, the code is 0. */
  readonly format: FormatInfo;
  /** The chain as it stands now: the first is next to the format, and the last is the raw source. */
  readonly filters: FilterInfo[];
  /** How many entries have been given so far. */
  readonly entryCount: number;
  /** Releases the source, threads and child processes. It is safe at any time, and never fails. */
  close(): Promise<void>;
}

/**
 * Opens a tar or cpio archive, under whatever filters its content shows.
 *
 * @example
 * for await (const entry of await openArchive("site.tar.gz")) {
 *   if (entry.path === "index.html") console.log(await entry.text());
 * }
 */
export async function openArchive(source: Source, options: ReadOptions = {}): Promise<ArchiveReader> {
  return new OpenArchive(await startReading(source, options));
}

type Step = IteratorResult<ArchiveEntry, undefined>;

const NO_FORMAT: FormatInfo = { code: 0, name: "none" };
const DONE = { done: true, value: undefined } as const;
/** A step whose header is at hand takes about a microsecond, so asking the clock for each would show. */
const STEPS_BETWEEN_RESTS = 16;

class OpenArchive implements ArchiveReader {
  format = NO_FORMAT;
  readonly #reading: Reading;
  readonly #cursor: Cursor;
  #hasEnded = false;
  #steps = 0;

  constructor(reading: Reading) {
    this.#reading = reading;
    this.#cursor = { reading, member: undefined, wholeRead: undefined };
  }

  get filters(): FilterInfo[] {
    return filtersNow(this.#reading.filters, this.#reading.reader.position);
  }

  get entryCount(): number {
    return this.#reading.entryCount;
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<ArchiveEntry> {
    return {
      next: () => (this.#hasEnded ? Promise.resolve(DONE) : this.#reading.lifetime.run(this.#advance)),
      return: async () => {
        // `return entry.text()` leaves the loop before the text is read.
        await this.#cursor.wholeRead;
        await this.close();
        return DONE;
      },
      [Symbol.asyncIterator]() {
        return this;
      },
    };
  }

  close(): Promise<void> {
    return this.#reading.lifetime.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  readonly #advance = (): Awaitable<Step> => {
    this.#cursor.member = undefined;
    const member = ++this.#steps % STEPS_BETWEEN_RESTS === 0 ? this.#reading.next() : this.#reading.nextWithoutRest();
    return member instanceof Promise ? member.then((late) => this.#arrive(late)) : this.#arrive(member);
  };

  #arrive(member: Member | undefined): Awaitable<Step> {
    if (!member) {
      this.#hasEnded = true;
      const reason = new ArchiveError("BALE_INVALID_ARGUMENT", "the archive is read to its end");
      return this.#reading.lifetime.end(reason).then(() => DONE);
    }
    this.#cursor.member = member;
    this.format = member.format;
    return { done: false, value: new ReadEntry(member, this.#cursor) };
  }
}
