import { ArchiveError } from "../format/error.js";
import { bzip2 } from "./bzip2.js";
import type { Codec, FilterName } from "./codec.js";
import { compress } from "./compress.js";
import { gzip } from "./gzip/codec.js";
import { lz4 } from "./lz4.js";
import { lzip } from "./lzip.js";
import { lzop } from "./lzop.js";
import { uuencode } from "./uuencode.js";
import { lzma, xz } from "./xz/codec.js";
import { zstd } from "./zstd/codec.js";

export const CODECS: readonly Codec[] = [gzip, bzip2, xz, lzma, lzip, lzop, lz4, zstd, compress, uuencode];

/** What callers may know of the codecs. */
export const FILTERS: readonly Pick<Codec, "name" | "code" | "readerName" | "suffixes" | "levels">[] = CODECS;

export function codecNamed(name: string): Codec {
  const codec = CODECS.find((candidate) => candidate.name === name);
  if (codec) return codec;
  const names = CODECS.map((candidate) => candidate.name).join(", ");
  throw new ArchiveError("BALE_INVALID_ARGUMENT", `there is no filter "${name}": the filters are ${names}`);
}

/** The filter that an archive's name asks for. Case matters: ".taz" is gzip, and ".taZ" is compress. */
export function filterForName(archiveName: string): FilterName | undefined {
  return CODECS.find((codec) => codec.suffixes.some((suffix) => archiveName.endsWith(suffix)))?.name;
}
