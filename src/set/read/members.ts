import { limitOptions } from "../../archive/limits.js";
import { ArchiveReader } from "../../archive/reader.js";
import { type DataSink, pourData } from "../../disk/data-sink.js";
import type { Entry } from "../../format/entry.js";
import { ArchiveError } from "../../format/error.js";
import type { Awaitable, ByteSource } from "../../format/stream.js";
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
  async read(
    { row, parts }: Item,
    open: (entry: Entry) => DataSink | undefined,
    onBytes?: (count: number) => void,
  ): Promise<void> {
    let sink: DataSink | undefined;
    for (const [i, part] of parts.entries()) {
      const reader = this.readerAt(part);
      try {
        const found = reader.next();
        const entry = checked(found instanceof Promise ? await found : found, part, row.size);
        if (i === 0) sink = open(part.piece ? { ...entry, path: row.path, size: row.size } : withPath(entry, row.path));
        if (!sink) return;
        const pouring = pourData(reader, shifted(sink, part.piece?.[0] ?? 0, i === parts.length - 1, onBytes));
        if (pouring) await pouring;
        this.last = { reader, volume: part.volume, end: part.offset + part.length };
      } catch (error) {
        sink?.abort();
        throw error instanceof ArchiveError && isOfReading(error)
          ? new VolumeTrouble(part.volume, asTrouble(error, pathOf(part.volume)))
          : error;
      }
    }
  }

  /** Fails with a {@link VolumeTrouble} unless all the item's frames are sound. */
  async check({ parts }: Item): Promise<void> {
    for (const part of parts) {
      for (const frame of framesOf(part)) await this.loader.check(part.volume, frame).catch(blame(part.volume));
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
