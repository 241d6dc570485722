// Tells the archive formats apart by their first bytes.
import { isAllZero } from "./bytes.js";
import type { FormatDecoder } from "./codec.js";
import { CpioDecoder, type CpioDecoderOptions } from "./cpio/decoder.js";
import { isCpioHeader } from "./cpio/header.js";
import { CPIO_DIALECTS, CPIO_LAYOUTS, type CpioDialect } from "./cpio/layout.js";
import { TarDecoder, type TarDecoderOptions } from "./tar/decoder.js";
import { isTarHeader } from "./tar/header.js";
import { BLOCK } from "./tar/layout.js";

export type DecoderOptions = TarDecoderOptions & CpioDecoderOptions;

/** How many bytes tell the formats apart. */
export const HEAD_SIZE = BLOCK;

function looksLikeTar(head: Uint8Array): boolean {
  return isTarHeader(head) || (head.length >= BLOCK && isAllZero(head.subarray(0, BLOCK)));
}

/** The dialect of the cpio header at `at`, if there is one. */
export function cpioDialectAt(bytes: Uint8Array, at = 0): CpioDialect | undefined {
  return CPIO_DIALECTS.find((dialect) => isCpioHeader(CPIO_LAYOUTS[dialect], bytes, at));
}

export function looksLikeArchive(head: Uint8Array): boolean {
  return looksLikeTar(head) || cpioDialectAt(head) !== undefined;
}

/** The decoder for an archive that starts with `head`, if it is one. */
export function decoderFor(head: Uint8Array, options: DecoderOptions): FormatDecoder | undefined {
  // Tar goes first: it starts with a name, which may read like the magic of cpio.
  if (looksLikeTar(head)) return new TarDecoder(options);
  const dialect = cpioDialectAt(head);
  return dialect && new CpioDecoder(dialect, options);
}
