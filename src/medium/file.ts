// An archive in a file, a pipe or a device, reached through a descriptor.
import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { NO_BYTES } from "../format/bytes.js";
import { type Awaitable, type ByteSink, type ByteSource, isKept } from "../format/stream.js";
import { failure } from "../os/errors.js";
import { readSome, writeFully } from "../os/io.js";
import { systemPath } from "../os/paths.js";

const CHUNK_SIZE = 1 << 20;
/** After a seek only headers may be wanted, but a read costs as much as copying 30 KB, and more headers may be near. */
const CHUNK_AFTER_SEEK = 1 << 17;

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
}

function open(path: string): number {
  try {
    return openSync(systemPath(path), "r");
  } catch (cause) {
    throw failure("open", cause, { path });
  }
}

export function openFileSource(path: string): ByteSource {
  const fd = open(path);
  return descriptorSource(fd, { path, owned: true, position: fstatSync(fd).isFile() ? 0 : undefined });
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

/** A disk does not tell its size; the read after a seek beyond its end finds nothing. */
function sizeOf(fd: number): number {
  const stats = fstatSync(fd);
  return stats.isFile() ? stats.size : Infinity;
}

export function descriptorSource(fd: number, options: DescriptorOptions): ByteSource {
  const descriptor = new Descriptor(fd, options);
  const { chunkSize = CHUNK_SIZE } = options;
  let buffer = NO_BYTES;
  const room = (length: number): Uint8Array =>
    buffer.length < length || isKept(buffer)
      ? (buffer = new Uint8Array(Buffer.allocUnsafeSlow(length).buffer))
      : buffer;
  const close = (): void => descriptor.close();
  const filled = (count: number): Uint8Array | undefined => (count === 0 ? undefined : buffer.subarray(0, count));
  if (options.position === undefined) {
    return { read: async () => filled(await descriptor.use("read", readSome(fd, room(chunkSize)))), close };
  }

  let { position } = options;
  let knownSize = 0;
  let length = Math.min(CHUNK_AFTER_SEEK, chunkSize);
  return {
    // A regular file never makes its reader wait for another process, so it is read on this thread.
    read(): Awaitable<Uint8Array | undefined> {
      try {
        const count = readSync(fd, room(length), 0, length, position);
        position += count;
        length = Math.min(2 * length, chunkSize);
        return filled(count);
      } catch (cause) {
        return descriptor.fail("read", cause);
      }
    },
    skip(wanted) {
      if (position + wanted > knownSize) knownSize = sizeOf(fd);
      const count = Math.max(0, Math.min(wanted, knownSize - position));
      position += count;
      length = Math.min(CHUNK_AFTER_SEEK, chunkSize);
      return count;
    },
    close,
  };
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
