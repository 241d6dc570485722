// Turns whatever the caller writes to into a medium.
import { type BigIntStats, fstatSync, lstatSync, open, unlinkSync } from "node:fs";
import type { FileHandle } from "node:fs/promises";
import { resolve } from "node:path";
import { promisify } from "node:util";
import type { Awaitable, ByteSink } from "../format/stream.js";
import { type DescriptorOptions, descriptorSink } from "../medium/file.js";
import { briefly, streamSink } from "../medium/streams.js";
import { failure } from "../os/errors.js";
import { systemPath } from "../os/paths.js";
import { invalid, toDescriptor } from "./arguments.js";

/** Where an archive is written. A function gets each chunk to keep, and is waited for. A descriptor stays open. */
export type Sink =
  | string
  | URL
  | number
  | FileHandle
  | NodeJS.WritableStream
  | WritableStream<Uint8Array>
  | ((chunk: Buffer) => unknown);

export interface OpenSink {
  readonly medium: ByteSink;
  /** The file that is written, so that it is not added to itself. */
  readonly file?: BigIntStats;
}

/** A file that is not finished is removed again. */
export async function openPathSink(path: string): Promise<OpenSink> {
  const absolute = systemPath(resolve(path));
  let fd: number;
  try {
    // On another thread: a FIFO waits for its reader, and a large file takes long to empty.
    fd = await promisify(open)(systemPath(path), "w");
  } catch (cause) {
    throw failure("open", cause, { path });
  }
  const { medium, file } = sinkOnDescriptor(fd, { path, owned: true });
  async function abort(): Promise<void> {
    await medium.abort();
    await briefly(() => {
      const now = lstatSync(absolute, { bigint: true });
      if (now.isFile() && now.ino === file.ino && now.dev === file.dev) unlinkSync(absolute);
    });
  }
  return { medium: { ...medium, abort }, file };
}

export function borrowSink(sink: Sink): OpenSink {
  const fd = toDescriptor(sink);
  if (fd !== undefined) return sinkOnDescriptor(fd, { path: `descriptor ${fd}`, owned: false, owner: sink });
  const medium = streamSink(sink);
  if (medium) return { medium };
  throw invalid("the sink must be a path, a descriptor, a writable stream or a function");
}

function sinkOnDescriptor(fd: number, options: DescriptorOptions): Required<OpenSink> {
  let file;
  try {
    file = fstatSync(fd, { bigint: true });
  } catch (cause) {
    throw failure("write", cause, { path: options.path });
  }
  const sink = descriptorSink(fd, options);
  let writing: Awaitable<void>;
  const medium: ByteSink = {
    write: (bytes) => (writing = sink.write(bytes)),
    close: () => sink.close(),
    async abort() {
      await briefly(() => writing);
      await sink.abort();
    },
  };
  return { medium, file };
}
