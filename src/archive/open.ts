import { decodeFilters } from "../filter/decode.js";
import { looksLikeArchive } from "../format/detect.js";
import type { ByteSource } from "../format/stream.js";
import { ArchiveReader, type ReaderOptions } from "./reader.js";

type FilterOptions = NonNullable<Parameters<typeof decodeFilters>[1]>;
type Filters = Awaited<ReturnType<typeof decodeFilters>>["filters"];

/** A reader on a medium, behind the filters that are asked for or found. Closing the reader closes the medium. */
export async function openReader(
  medium: ByteSource,
  options: ReaderOptions & FilterOptions = {},
): Promise<{ reader: ArchiveReader; filters: Filters }> {
  const { source, filters } = await decodeFilters(medium, { looksLikeArchive, ...options });
  return { reader: new ArchiveReader(source, options), filters };
}
