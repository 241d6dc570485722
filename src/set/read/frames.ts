import { crc32 } from "node:zlib";
import type { FrameCodec, FrameCompression } from "../../filter/frame-codec.js";
import { openFrameCodec } from "../../filter/frames.js";
import { defaultThreads } from "../../filter/pool.js";
import { type ArchiveError, throwIfAborted } from "../../format/error.js";
import { type Awaitable, later } from "../../format/stream.js";
import type { StoredFile } from "../../store/store.js";
import { BufferPool } from "../buffers.js";
import { damaged } from "../layout/json.js";
import { type Frame, FRAME_SIZE } from "../layout/volume-index.js";
import type { DataOptions } from "./reading.js";
import { asTrouble, pathOf, type Volume } from "./stored-set.js";
import type { VolumeAccess } from "./volume-access.js";

/** Room for a frame that did not compress. */
const BUFFER_SIZE = FRAME_SIZE + (FRAME_SIZE >> 6);

/** Reads a frame as it is in the file, and checks it. */
export async function readFrame(file: StoredFile, frame: Frame, buffer: Buffer): Promise<Buffer> {
  const bytes = buffer.subarray(0, frame.storedSize);
  if (bytes.length > 0) await file.read(bytes, frame.position);
  if (crc32(bytes) !== frame.crc) throw damaged(`the frame at byte ${frame.position} is damaged`);
  return bytes;
}

export async function checkFrames(file: StoredFile, frames: readonly Frame[], signal?: AbortSignal): Promise<void> {
  const buffer = Buffer.allocUnsafe(frames.reduce((most, frame) => Math.max(most, frame.storedSize), 0));
  for (const frame of frames) {
    throwIfAborted(signal);
    await readFrame(file, frame, buffer);
  }
}

interface Loaded {
  /** The frame's tar data, or why it cannot be had. */
  readonly result: Uint8Array | ArchiveError;
  readonly buffers: readonly Buffer[];
}

interface Wanted {
  readonly volume: Volume;
  readonly frame: Frame;
  loading?: Promise<Loaded>;
}

/** Gives the tar data of frames. Those that it is told to expect are decompressed ahead, on all threads. */
export class FrameLoader {
  private readonly threads: number;
  private readonly codecs = new Map<FrameCompression, FrameCodec>();
  private readonly buffers = new BufferPool(BUFFER_SIZE);
  private readonly underWay = new Set<Promise<unknown>>();
  private expected: Wanted[] = [];
  private next = 0;
  private current: (Loaded & { frame: Frame }) | undefined;

  constructor(
    private readonly access: VolumeAccess,
    readonly options: DataOptions,
  ) {
    this.threads = options.threads ?? defaultThreads();
  }

  /** Whether it could work further ahead than it has been told. */
  get isHungry(): boolean {
    return this.expected.length - this.next <= this.threads;
  }

  expect(volume: Volume, frame: Frame): void {
    const last = this.next < this.expected.length ? this.expected.at(-1) : this.current;
    if (last?.frame === frame) return;
    this.expected.push({ volume, frame });
    this.loadAhead();
  }

  /** The data is valid until another frame is asked for. Fails with a `retry` error if the frame cannot be had. */
  get(volume: Volume, frame: Frame): Awaitable<Uint8Array> {
    return this.current?.frame === frame ? dataOf(this.current) : this.moveTo(volume, frame);
  }

  /** Checks a frame without decompressing it. */
  async check(volume: Volume, frame: Frame): Promise<void> {
    const buffer = this.buffers.take(frame.storedSize);
    try {
      await this.access.read(volume, (file) => readFrame(file, frame, buffer));
    } finally {
      this.buffers.give(buffer);
    }
  }

  async close(): Promise<void> {
    this.access.stop();
    await Promise.allSettled(this.underWay);
    await this.access.close();
    await Promise.all([...this.codecs.values()].map((codec) => codec.close()));
  }

  private async moveTo(volume: Volume, frame: Frame): Promise<Uint8Array> {
    throwIfAborted(this.options.signal);
    if (this.current) this.release(this.current);
    this.current = undefined;
    const loading = this.takeExpected(frame)?.loading ?? this.load(volume, frame);
    this.loadAhead();
    this.current = { ...(await loading), frame };
    return dataOf(this.current);
  }

  /** Those that were expected before it are not needed after all. */
  private takeExpected(frame: Frame): Wanted | undefined {
    let at = this.next;
    while (at < this.expected.length && this.expected[at]?.frame !== frame) at++;
    const found = this.expected[at];
    if (!found) return undefined;
    for (const { loading } of this.expected.slice(this.next, at)) {
      if (loading) void later(loading.then((loaded) => this.release(loaded)));
    }
    this.next = at + 1;
    if (this.next > this.expected.length / 2) [this.expected, this.next] = [this.expected.slice(this.next), 0];
    return found;
  }

  private loadAhead(): void {
    for (const wanted of this.expected.slice(this.next, this.next + this.threads + 1)) {
      wanted.loading ??= this.load(wanted.volume, wanted.frame);
    }
  }

  private release({ buffers }: Loaded): void {
    for (const buffer of buffers) this.buffers.give(buffer);
  }

  private load(volume: Volume, frame: Frame): Promise<Loaded> {
    const loading = this.decode(volume, frame);
    this.underWay.add(loading);
    void later(loading.finally(() => this.underWay.delete(loading)));
    return loading;
  }

  private async decode(volume: Volume, frame: Frame): Promise<Loaded> {
    const buffers = [this.buffers.take(frame.storedSize), this.buffers.take(frame.size)] as const;
    const codec = this.codecFor(volume.index?.header.compression ?? "none");
    try {
      const stored = await this.access.read(volume, (file) => readFrame(file, frame, buffers[0]));
      return {
        buffers,
        result: frame.size === 0 ? stored : await codec.decode(stored, buffers[1].subarray(0, frame.size)),
      };
    } catch (error) {
      return { buffers, result: asTrouble(error, pathOf(volume)) };
    }
  }

  private codecFor(compression: FrameCompression): FrameCodec {
    const codec = this.codecs.get(compression) ?? openFrameCodec(compression, { threads: this.threads });
    this.codecs.set(compression, codec);
    return codec;
  }
}

function dataOf({ result }: Loaded): Uint8Array {
  if (result instanceof Error) throw result;
  return result;
}
