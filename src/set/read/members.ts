import { limitOptions } from "../../archive/limits.js";
import { ArchiveReader } from "../../archive/reader.js";
import { type DataSink, pourData } from "../../disk/data-sink.js";
import type { Member } from "../../format/codec.js";
import type { Entry } from "../../format/entry.js";
import { ArchiveError } from "../../format/error.js";
import { andThen, type Awaitable, type ByteSource } from "../../format/stream.js";
import { TarDecoder } from "../../format/tar/decoder.js";
import { damaged } from "../layout/json.js";
import { type Frame, frameAt } from "../layout/volume-index.js";
import type { FrameLoader } from "./frames.js";
import type { Item, Part } from "./items.js";
import { asTrouble, pathOf, type Volume } from "./stored-set.js";

/** The frames that hold any of a member. */
export function framesOf({ volume, offset, length }: Part): readonly Frame[] {
  const frames = volume.index?.frames ?? [];
  return length === 0 ? [] : frames.slice(frameAt(frames, offset), frameAt(frames, offset + length - 1) + 1);
}

/** An item cannot be read, because of a volume. */
export class VolumeTrouble extends Error {
  constructor(
    readonly volume: Volume,
    override readonly cause: ArchiveError,
  ) {
    super(cause.message);
  }
}

/** One item on its way to where it goes. */
interface Transfer {
  readonly item: Item;
  readonly open: (entry: Entry) => DataSink | undefined;
  readonly onBytes: ((count: number) => void) | undefined;
  sink: DataSink | undefined;
}

/** How many items may wait while their frames are loaded. */
const MOST_AHEAD = 50_000;

/** Reads the members that hold items. */
export class MemberReader {
  /** The reader that stands at the end of the last member, for the next one if that follows it. */
  private last: { reader: ArchiveReader; volume: Volume; end: number } | undefined;

  constructor(private readonly loader: FrameLoader) {}

  /** Passes tasks on, after having the frames of those that follow loaded. `partsOf` is asked in their order. */
  *ahead<Task>(tasks: Iterable<Task>, partsOf: (task: Task) => readonly Part[]): Generator<Task, void, void> {
    let waiting: Task[] = [];
    let next = 0;
    for (const task of tasks) {
      for (const part of partsOf(task)) for (const frame of framesOf(part)) this.loader.expect(part.volume, frame);
      waiting.push(task);
      while (next < waiting.length && (!this.loader.isHungry || waiting.length - next > MOST_AHEAD)) {
        yield waiting[next++] as Task;
      }
      if (next > waiting.length / 2) [waiting, next] = [waiting.slice(next), 0];
    }
    yield* waiting.slice(next);
  }

  /**
   * Gives `open` the item's entry, and the sink that it returns the item's content. Fails with a {@link VolumeTrouble},
   * or with what those two throw; the sink is then aborted.
   */
  read(item: Item, open: Transfer["open"], onBytes?: Transfer["onBytes"]): Awaitable<void> {
    const transfer: Transfer = { item, open, onBytes, sink: undefined };
    const [part] = item.parts;
    // Most files are one member, in a frame that is at hand, and cost no promise.
    return part && item.parts.length === 1 ? this.readPart(transfer, part, 0) : this.readParts(transfer);
  }

  /** Fails with a {@link VolumeTrouble} unless all the item's frames are sound. */
  async check({ parts }: Item): Promise<void> {
    for (const part of parts) {
      for (const frame of framesOf(part)) await this.loader.check(part.volume, frame).catch(blame(part.volume));
    }
  }

  private async readParts(transfer: Transfer): Promise<void> {
    for (const [i, part] of transfer.item.parts.entries()) {
      await this.readPart(transfer, part, i);
      if (!transfer.sink) return;
    }
  }

  private readPart(transfer: Transfer, part: Part, i: number): Awaitable<void> {
    const reader = this.readerAt(part);
    const arrive = (): void => {
      if (transfer.sink) this.last = { reader, volume: part.volume, end: part.offset + part.length };
    };
    try {
      const pouring = andThen(reader.next(), (member) => pour(transfer, reader, member, part, i));
      return pouring ? pouring.then(arrive, (error: unknown) => giveUp(transfer, part, error)) : arrive();
    } catch (error) {
      return giveUp(transfer, part, error);
    }
  }

  private readerAt({ volume, offset }: Part): ArchiveReader {
    const { last } = this;
    this.last = undefined;
    if (last?.volume === volume && last.end === offset) return last.reader;
    const decoder = new TarDecoder(limitOptions(this.loader.options.limits));
    return new ArchiveReader(this.sourceAt(volume, offset), { decoder, position: offset });
  }

  private sourceAt(volume: Volume, start: number): ByteSource {
    const frames = volume.index?.frames ?? [];
    let offset = start;
    const read = (): Awaitable<Uint8Array | undefined> => {
      const frame = frames[frameAt(frames, offset)];
      if (!frame) return undefined;
      const skipped = offset - frame.offset;
      offset = frame.offset + frame.size;
      return Promise.resolve()
        .then(() => this.loader.get(volume, frame))
        .then((data) => data.subarray(skipped), blame(volume));
    };
    return { read, close: () => undefined };
  }
}

function pour(
  transfer: Transfer,
  reader: ArchiveReader,
  member: Member | undefined,
  part: Part,
  i: number,
): Awaitable<void> {
  const { row, parts } = transfer.item;
  const entry = checked(member, part, row.size);
  if (i === 0)
    transfer.sink = transfer.open(
      part.piece ? { ...entry, path: row.path, size: row.size } : withPath(entry, row.path),
    );
  const { sink, onBytes } = transfer;
  return sink && pourData(reader, shifted(sink, part.piece?.[0] ?? 0, i === parts.length - 1, onBytes));
}

function giveUp({ sink }: Transfer, { volume }: Part, error: unknown): never {
  sink?.abort();
  throw error instanceof ArchiveError && isOfReading(error)
    ? new VolumeTrouble(volume, asTrouble(error, pathOf(volume)))
    : error;
}

function blame(volume: Volume): (error: unknown) => never {
  return (error) => {
    throw new VolumeTrouble(volume, asTrouble(error, pathOf(volume)));
  };
}

/** Whether the tar data is at fault, and not the place that it goes to. */
function isOfReading({ code }: ArchiveError): boolean {
  return code === "BALE_BAD_HEADER" || code === "BALE_TRUNCATED" || code === "BALE_DAMAGED" || code === "BALE_LIMIT";
}

function checked(member: { entry: Entry; offset: number } | undefined, part: Part, size: number): Entry {
  const isAsListed = member?.offset === part.offset && (size === 0 || member.entry.size === (part.piece?.[1] ?? size));
  if (!isAsListed) throw damaged(`the member at offset ${part.offset} is not what the index says`);
  return member.entry;
}

function withPath(entry: Entry, path: string): Entry {
  entry.path = path;
  return entry;
}

/** The sink as one piece sees it. */
function shifted(
  sink: DataSink,
  start: number,
  isLast: boolean,
  onBytes: ((count: number) => void) | undefined,
): DataSink {
  if (start === 0 && isLast && !onBytes) return sink;
  return {
    write(data, offset) {
      sink.write(data, start + offset);
      onBytes?.(data.length);
    },
    finish: () => (isLast ? sink.finish() : undefined),
    abort: () => sink.abort(),
  };
}
