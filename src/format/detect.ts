// Tells the archive formats apart by their first bytes.
import { isAllZero } from "./bytes.js";
import type { FormatDecoder } from "./codec.js";
import { TarDecoder, type TarDecoderOptions } from "./tar/decoder.js";
import { isTarHeader } from "./tar/header.js";
import { BLOCK } from "./tar/layout.js";

export type DecoderOptions = TarDecoderOptions;

/** How many bytes tell the formats apart. */
export const HEAD_SIZE = BLOCK;

export function looksLikeArchive(head: Uint8Array): boolean {
  return isTarHeader(head) || (head.length >= BLOCK && isAllZero(head.subarray(0, BLOCK)));
}

/** The decoder for an archive that starts with `head`, if it is one. */
export function decoderFor(head: Uint8Array, options: DecoderOptions): FormatDecoder | undefined {
  return looksLikeArchive(head) ? new TarDecoder(options) : undefined;
}
