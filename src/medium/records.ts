// Streams on a drive, and streams that are cut into records.
import type { Awaitable, ByteSink, ByteSource } from "../format/stream.js";
import type { Drive } from "./drive.js";
import { descriptorSink, descriptorSource } from "./file.js";

/** Tape drivers refuse a read that is shorter than the record under the head. */
const SMALLEST_DEVICE_READ = 1 << 18;

export interface DriveSourceOptions {
  recordSize: number;
  /** Whether to seek over what is not wanted. By default, that is done in regular files. */
  seeks?: boolean;
  /** Hears how many bytes the first read of a device gave, which on a tape is the size of its records. */
  onFirstRecord?: (size: number) => void;
}

/** Closing the source closes the drive. */
export function driveSource(drive: Drive, options: DriveSourceOptions): ByteSource {
  const { fd, path, kind } = drive;
  if (fd === undefined || kind === "device") return recordSource(drive, options);
  const position = kind === "file" && path !== "-" ? 0 : undefined;
  const source = descriptorSource(fd, { path, owned: false, position });
  const skip = options.seeks === false ? undefined : source.skip?.bind(source);
  return { read: () => source.read(), skip, close: () => drive.close() };
}

function recordSource(drive: Drive, { recordSize, seeks, onFirstRecord }: DriveSourceOptions): ByteSource {
  const buffer = recordBuffer(drive, recordSize);
  let position = 0;
  async function skip(length: number): Promise<number> {
    // The last record is read, so that an archive that ends too soon is noticed.
    const count = Math.max(0, Math.floor(length / recordSize) - 1) * recordSize;
    if (count > 0) await drive.seek((position += count));
    return count;
  }
  return {
    async read() {
      const count = await drive.read(buffer);
      if (position === 0 && count > 0) onFirstRecord?.(count);
      position += count;
      return count === 0 ? undefined : buffer.subarray(0, count);
    },
    skip: seeks ? skip : undefined,
    close: () => drive.close(),
  };
}

/** Memory for one read from the drive. */
export function recordBuffer(drive: Drive, recordSize: number): Uint8Array {
  return new Uint8Array(
    drive.fd === undefined ? recordSize : Math.ceil(SMALLEST_DEVICE_READ / recordSize) * recordSize,
  );
}

/** Closing the sink closes the drive. A device gets whole records, the last one padded with zeros. */
export function driveSink(drive: Drive, recordSize: number): ByteSink {
  const { fd, path, kind } = drive;
  if (fd === undefined || kind === "device") return new RecordSink(drive, recordSize);
  const sink = descriptorSink(fd, { path, owned: false });
  return { write: (bytes) => sink.write(bytes), close: () => drive.close(), abort: () => closeQuietly(drive) };
}

export async function closeQuietly(drive: Drive): Promise<void> {
  try {
    await drive.close();
  } catch {
    // The error that led here is the one to tell.
  }
}

export class RecordSink implements ByteSink {
  private readonly record: Uint8Array;
  private used = 0;

  constructor(
    private readonly drive: Drive,
    recordSize: number,
  ) {
    this.record = new Uint8Array(recordSize);
  }

  async write(bytes: Uint8Array): Promise<void> {
    const { record } = this;
    for (let at = 0; at < bytes.length;) {
      const part = bytes.subarray(at, at + record.length - this.used);
      record.set(part, this.used);
      at += part.length;
      this.used = (this.used + part.length) % record.length;
      if (this.used === 0) await this.drive.write(record);
    }
  }

  async close(): Promise<void> {
    if (this.used > 0) await this.drive.write(this.record.fill(0, this.used));
    await this.drive.close();
  }

  abort(): Promise<void> {
    return closeQuietly(this.drive);
  }
}

/** Watches the bytes of an archive go by. */
export interface Meter {
  /** With this, bytes pass one record at a time. */
  readonly recordSize?: number;
  /** Is called before each piece passes, and may hold it up. */
  before(): Awaitable<void>;
  /** Hears of the bytes that passed or were skipped. */
  count(length: number): void;
}

export function meteredSink(sink: ByteSink, meter: Meter): ByteSink {
  return {
    async write(bytes) {
      const step = meter.recordSize ?? bytes.length;
      for (let at = 0; at < bytes.length; at += step) {
        const piece = bytes.subarray(at, at + step);
        await meter.before();
        await sink.write(piece);
        meter.count(piece.length);
      }
    },
    close: () => sink.close(),
    abort: () => sink.abort(),
  };
}

export function meteredSource(source: ByteSource, meter: Meter): ByteSource {
  const { recordSize } = meter;
  let held: Uint8Array | undefined;
  let position = 0;
  function pass(length: number): number {
    position += length;
    meter.count(length);
    return length;
  }
  async function skip(length: number): Promise<number> {
    const wanted = !recordSize ? length : position % recordSize === 0 ? length - (length % recordSize) : 0;
    const dropped = Math.min(wanted, held?.length ?? 0);
    held = held?.subarray(dropped);
    return pass(dropped + (wanted > dropped ? ((await source.skip?.(wanted - dropped)) ?? 0) : 0));
  }
  return {
    async read() {
      const within = recordSize ? position % recordSize : 0;
      if (within === 0) await meter.before();
      if (!held?.length) held = await source.read();
      const piece = recordSize ? held?.subarray(0, recordSize - within) : held;
      held = held?.subarray(pass(piece?.length ?? 0));
      return piece;
    },
    skip: source.skip && skip,
    close: () => source.close(),
  };
}
