import type { ArchiveReader, DataBlock } from "../archive/reader.js";
import type { Awaitable } from "../format/stream.js";

/** Takes one file's content, in blocks at rising offsets. */
export interface DataSink {
  write(data: Uint8Array, offset: number): void;
  finish(): void;
  /** The content will not be completed. Never fails. */
  abort(): void;
}

/** Gives the sink the rest of the reader's member. Waits only if the reader must. Aborts the sink on any failure. */
export function pourData(reader: ArchiveReader, sink: DataSink): Awaitable<void> {
  try {
    for (let block = reader.read(); block; block = reader.read()) {
      if (block instanceof Promise) return pourLater(reader, sink, block);
      sink.write(block.data, block.offset);
    }
    sink.finish();
  } catch (error) {
    sink.abort();
    throw error;
  }
}

async function pourLater(reader: ArchiveReader, sink: DataSink, first: Promise<DataBlock | undefined>): Promise<void> {
  try {
    for (let block = await first; block; block = await reader.read()) sink.write(block.data, block.offset);
    sink.finish();
  } catch (error) {
    sink.abort();
    throw error;
  }
}
