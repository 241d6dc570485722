// The members of an archive, within the caller's limits and to a proper end: what openArchive and extract both need.
import { limitOptions, type ReadLimits } from "../archive/limits.js";
import { openReader } from "../archive/open.js";
import type { ArchiveReader } from "../archive/reader.js";
import type { ArchiveEnd, Member } from "../format/codec.js";
import { ArchiveError, type ErrorCode, isRecoverable } from "../format/error.js";
import type { Awaitable } from "../format/stream.js";
import { BLOCK } from "../format/tar/layout.js";
import { checkExactShape, checkShape, type Shape } from "./arguments.js";
import { Lifetime } from "./lifetime.js";
import {
  COMMON_SHAPE,
  type CommonOptions,
  type Filter,
  type FilterInfo,
  READ_LIMITS_SHAPE,
  toFilterSpecs,
} from "./options.js";
import { openSource, type Source } from "./source.js";

/** What an archive may ask of its reader. Beyond a limit, reading fails with `BALE_LIMIT`. */
export interface Limits extends ReadLimits {
  /** How many members there may be. There is no default. */
  entries?: number;
  /** The sum of their sizes, holes included. There is no default. */
  totalBytes?: number;
}

export interface ReadOptions extends CommonOptions {
  /** Filters that cannot be told from the content, such as a program. The first is next to the format. */
  filters?: readonly Filter[];
  limits?: Limits;
  /** Accepts a tar archive that stops after a member with no end marker, though it may have been cut there. */
  allowMissingEnd?: boolean;
}

const LIMIT = "a whole number or Infinity";
const LIMITS_SHAPE: Required<Shape<Limits>> = { entries: LIMIT, totalBytes: LIMIT, ...READ_LIMITS_SHAPE };

/** How much may follow the end of an archive beyond `totalBytes`: its last record's padding, or a volume's index. */
const TRAILING_ALLOWANCE = 64 * 2 ** 20;

export async function startReading(source: Source, options: ReadOptions): Promise<Reading> {
  checkShape("the options", options, { ...COMMON_SHAPE, allowMissingEnd: "true or false" });
  const { limits = {}, threads, filters = [] } = options;
  checkExactShape("limits", limits, LIMITS_SHAPE);
  const specs = toFilterSpecs(filters);
  const { medium, path } = await openSource(source, threads);
  const lifetime = new Lifetime(options.signal);
  await lifetime.hold(() => medium.close());
  try {
    const { reader, filters: chain } = await openReader(lifetime.guardSource(medium), {
      path,
      threads,
      filters: specs,
      ...limitOptions(limits),
      report: (warning) => lifetime.callBack(options.onWarning, warning),
    });
    await lifetime.hold(() => reader.close());
    await reader.start();
    return new Reading(reader, chain, lifetime, { ...options, path });
  } catch (error) {
    await lifetime.end(error);
    lifetime.check();
    throw error;
  }
}

export class Reading {
  entryCount = 0;
  private damagedCount = 0;
  private totalBytes = 0;

  constructor(
    readonly reader: ArchiveReader,
    readonly filters: readonly FilterInfo[],
    readonly lifetime: Lifetime,
    readonly options: ReadOptions & { path?: string },
  ) {}

  /** The next member, or `undefined` once the end is known to be the real one. */
  next(): Awaitable<Member | undefined> {
    const pause = this.lifetime.breathe();
    return pause ? pause.then(() => this.next()) : this.nextWithoutRest();
  }

  /** The same, but the event loop gets a turn only if the source has to be read. */
  nextWithoutRest(): Awaitable<Member | undefined> {
    let member;
    try {
      member = this.reader.next();
    } catch (error) {
      return this.goOn(error);
    }
    if (!(member instanceof Promise)) return this.accept(member);
    return member.then(
      (found) => this.accept(found),
      (error: unknown) => this.goOn(error),
    );
  }

  private async goOn(error: unknown): Promise<Member | undefined> {
    const { onError } = this.options;
    if (!onError || !isRecoverable(error)) throw error;
    this.checkLimit("entries", ++this.damagedCount + this.entryCount);
    this.lifetime.callBack(onError, error);
    // From a fresh stack, since any number of damaged members may follow.
    await Promise.resolve();
    return this.next();
  }

  private accept(member: Member | undefined): Awaitable<Member | undefined> {
    if (!member) return this.finish();
    this.checkLimit("entries", this.entryCount + this.damagedCount + 1);
    this.checkLimit("totalBytes", (this.totalBytes += contentSize(member)));
    this.entryCount++;
    return member;
  }

  private async finish(): Promise<undefined> {
    const { reader } = this;
    const limit = reader.position + (this.options.limits?.totalBytes ?? Infinity) + TRAILING_ALLOWANCE;
    await reader.drain(limit);
    if (reader.position > limit) this.checkLimit("totalBytes", Infinity);
    if (reader.end) this.checkEnd(reader.end);
    return undefined;
  }

  private checkEnd({ marker, offset }: ArchiveEnd): void {
    if (marker === "whole") return;
    if (this.reader.position - offset >= 2 * BLOCK) {
      throw this.error("BALE_BAD_HEADER", "a header is damaged: a lone block of zeros has data after it", offset);
    }
    if (this.options.allowMissingEnd) return;
    const nextStep = "If it is known to be whole, set allowMissingEnd.";
    throw this.error("BALE_TRUNCATED", "the archive stops before its end marker", offset, nextStep);
  }

  private checkLimit(name: "entries" | "totalBytes", value: number): void {
    const limit = this.options.limits?.[name] ?? Infinity;
    if (value > limit)
      throw this.error("BALE_LIMIT", `the limit ${name} of ${limit} is exceeded`, this.reader.position);
  }

  private error(code: ErrorCode, reason: string, offset: number, nextStep?: string): ArchiveError {
    return new ArchiveError(code, reason, { path: this.options.path, offset, nextStep });
  }
}

/** How many bytes reading the member gives. A header may state a size for what has no content. */
export function contentSize({ entry, dataSize }: Member): number {
  return entry.extents ? entry.size : dataSize;
}
