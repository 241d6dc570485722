// Turns whatever the caller reads from into a medium.
import { constants, fstatSync, openSync, statSync } from "node:fs";
import type { FileHandle } from "node:fs/promises";
import type { ByteSource } from "../format/stream.js";
import { descriptorSource, openFileSource } from "../medium/file.js";
import { asBytes, bytesSource, streamSource } from "../medium/streams.js";
import { failure } from "../os/errors.js";
import { systemPath } from "../os/paths.js";
import { moveBy } from "../os/position.js";
import { invalid, toDescriptor, toPath } from "./arguments.js";

export type Bytes = ArrayBufferView | ArrayBuffer;

/** Where an archive is read from. Node's readable streams are async iterables. A descriptor stays open. */
export type Source =
  | string
  | URL
  | number
  | FileHandle
  | Bytes
  | Blob
  | ReadableStream<Uint8Array>
  | AsyncIterable<Uint8Array>
  | Iterable<Uint8Array>;

export interface OpenSource {
  readonly medium: ByteSource;
  /** What to call it in errors. */
  readonly path?: string;
}

export async function openSource(source: Source, threads?: number): Promise<OpenSource> {
  if (typeof source === "string" || source instanceof URL) {
    const path = toPath("the source", source);
    return { medium: (await openFifo(path)) ?? openFileSource(path, threads !== 1), path };
  }
  const fd = toDescriptor(source);
  if (fd !== undefined) return borrowDescriptor(fd, source);
  const bytes = asBytes(source);
  const medium = bytes ? bytesSource(bytes) : streamSource(source);
  if (medium) return { medium };
  throw invalid("the source must be a path, a descriptor, bytes, a stream or an iterable of bytes");
}

function borrowDescriptor(fd: number, owner: Source): OpenSource {
  const path = `descriptor ${fd}`;
  try {
    const position = fstatSync(fd).isFile() ? moveBy(fd, 0) : undefined;
    return { medium: descriptorSource(fd, { path, owned: false, position, owner }), path };
  } catch (cause) {
    throw failure("read", cause, { path });
  }
}

/** Opening or reading a FIFO in the usual way waits for its writer, and nothing could end that wait. */
async function openFifo(path: string): Promise<ByteSource | undefined> {
  try {
    if (!statSync(systemPath(path)).isFIFO()) return undefined;
    const { Socket } = await import("node:net");
    const fd = openSync(systemPath(path), constants.O_RDONLY | constants.O_NONBLOCK);
    return streamSource(new Socket({ fd, readable: true, writable: false }), { path });
  } catch (cause) {
    throw failure("open", cause, { path });
  }
}
