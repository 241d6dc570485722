// An archive in a file, a pipe or a device, reached through a descriptor.
import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { NO_BYTES } from "../format/bytes.js";
import { type Awaitable, type ByteSink, type ByteSource, isKept } from "../format/stream.js";
import { failure } from "../os/errors.js";
import { readSome, writeFully } from "../os/io.js";
import { systemPath } from "../os/paths.js";
import { Prefetch } from "./prefetch.js";

const CHUNK_SIZE = 1 << 20;
/** After a seek only headers may be wanted, but a read costs as much as copying 30 KB, and more headers may be near. */
const CHUNK_AFTER_SEEK = 1 << 17;
/** Fetching ahead starts after a run of this length with no long seek in it, so that little is fetched in vain. */
const RUN_BEFORE_PREFETCH = 1 << 20;
const LONG_SEEK = 1 << 18;

export interface DescriptorOptions {
  /** What to call it in errors. */
  path: string;
  /** Whether closing closes the descriptor. */
  owned: boolean;
  /** Is kept alive with the medium: a FileHandle closes its descriptor when it is collected. */
  owner?: unknown;
  /** Where in a regular file to start. Without it, the descriptor is used where it stands, and cannot seek. */
  position?: number;
  chunkSize?: number;
  /** With `position`: whether another thread reads ahead. */
  prefetches?: boolean;
}

export function openFileSource(path: string, prefetches = false): ByteSource {
  let fd: number | undefined;
  try {
    fd = openSync(systemPath(path), "r");
    return descriptorSource(fd, { path, owned: true, position: fstatSync(fd).isFile() ? 0 : undefined, prefetches });
  } catch (cause) {
    if (fd !== undefined) closeSync(fd);
    throw failure("open", cause, { path });
  }
}

/** A descriptor that is closed once, and not while another thread uses it. */
class Descriptor {
  private busy: Promise<unknown> | undefined;
  private isClosed = false;

  constructor(
    private readonly fd: number,
    private readonly options: DescriptorOptions,
  ) {}

  fail(action: string, cause: unknown): never {
    throw failure(action, cause, { path: this.options.path });
  }

  async use<T>(action: string, work: Promise<T>): Promise<T> {
    this.busy = work;
    try {
      return await work;
    } catch (cause) {
      return this.fail(action, cause);
    } finally {
      this.busy = undefined;
    }
  }

  close(): void {
    if (this.isClosed || !this.options.owned) return;
    this.isClosed = true;
    const closeNow = (): void => closeSync(this.fd);
    if (this.busy) this.busy.then(closeNow, closeNow).catch(() => undefined);
    else closeNow();
  }
}

/** Memory that is used again for each read, unless the reader has kept it. */
function reusedMemory(): (length: number) => Uint8Array {
  let buffer = NO_BYTES;
  return (length) =>
    buffer.length < length || isKept(buffer)
      ? (buffer = new Uint8Array(Buffer.allocUnsafeSlow(length).buffer))
      : buffer;
}

export function descriptorSource(fd: number, options: DescriptorOptions): ByteSource {
  const descriptor = new Descriptor(fd, options);
  const { chunkSize = CHUNK_SIZE, position } = options;
  if (position !== undefined) return new SeekableSource(fd, descriptor, position, options);
  const room = reusedMemory();
  return {
    async read() {
      const buffer = room(chunkSize);
      const count = await descriptor.use("read", readSome(fd, buffer));
      return count === 0 ? undefined : buffer.subarray(0, count);
    },
    close: () => descriptor.close(),
  };
}

/** A regular file never makes its reader wait for another process, so it can be read on this thread. */
class SeekableSource implements ByteSource {
  private readonly room = reusedMemory();
  private readonly prefetch: Prefetch | undefined;
  private readonly chunkSize: number;
  private isClosed = false;
  private knownSize = 0;
  private length: number;
  /** Where the last long seek ended. */
  private runStart: number;

  constructor(
    private readonly fd: number,
    private readonly descriptor: Descriptor,
    private position: number,
    { chunkSize = CHUNK_SIZE, prefetches }: DescriptorOptions,
  ) {
    this.chunkSize = chunkSize;
    this.length = Math.min(CHUNK_AFTER_SEEK, chunkSize);
    this.runStart = position;
    if (prefetches) this.prefetch = new Prefetch((target, at) => descriptor.use("read", readSome(fd, target, at)));
  }

  read(): Awaitable<Uint8Array | undefined> {
    if (!this.prefetch?.isUnderWay) return this.handOut(this.readHere());
    const taking = this.prefetch.take(this.position);
    return taking.then((bytes) => (this.isClosed ? undefined : this.handOut(bytes ?? this.readHere())));
  }

  upcoming(): Uint8Array | undefined {
    return this.prefetch?.arrivedAt(this.position);
  }

  skip(wanted: number): number {
    if (this.position + wanted > this.knownSize) this.knownSize = this.size();
    const count = Math.max(0, Math.min(wanted, this.knownSize - this.position));
    this.position += count;
    this.length = Math.min(CHUNK_AFTER_SEEK, this.chunkSize);
    if (count > LONG_SEEK) this.runStart = this.position;
    return count;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.descriptor.close();
    await this.prefetch?.settled;
  }

  /** A disk does not tell its size; the read after a seek beyond its end finds nothing. */
  private size(): number {
    try {
      const stats = fstatSync(this.fd);
      return stats.isFile() ? stats.size : Infinity;
    } catch (cause) {
      return this.descriptor.fail("stat", cause);
    }
  }

  private readHere(): Uint8Array | undefined {
    const { length } = this;
    this.length = Math.min(2 * length, this.chunkSize);
    try {
      const buffer = this.room(length);
      const count = readSync(this.fd, buffer, 0, length, this.position);
      return count === 0 ? undefined : buffer.subarray(0, count);
    } catch (cause) {
      return this.descriptor.fail("read", cause);
    }
  }

  private handOut(bytes: Uint8Array | undefined): Uint8Array | undefined {
    this.position += bytes?.length ?? 0;
    if (bytes && this.position - this.runStart > RUN_BEFORE_PREFETCH) this.prefetch?.start(this.position);
    return bytes;
  }
}

export function descriptorSink(fd: number, options: DescriptorOptions): ByteSink {
  const descriptor = new Descriptor(fd, options);
  let { position } = options;
  return {
    async write(bytes) {
      await descriptor.use("write", writeFully(fd, bytes, position));
      if (position !== undefined) position += bytes.length;
    },
    close() {
      try {
        descriptor.close();
      } catch (cause) {
        descriptor.fail("close", cause);
      }
    },
    abort() {
      try {
        descriptor.close();
      } catch {
        // The error that led here is the one to tell.
      }
    },
  };
}
