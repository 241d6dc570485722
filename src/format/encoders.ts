// The formats that can be written, by name.
import type { FormatEncoder, FormatName } from "./codec.js";
import { CpioEncoder } from "./cpio/encoder.js";
import { CPIO_DIALECTS, CPIO_LAYOUTS, type CpioDialect } from "./cpio/layout.js";
import { DIALECTS, type TarDialect } from "./tar/dialects.js";
import { TarEncoder, type TarEncoderOptions } from "./tar/encoder.js";

export type WritableFormat = TarDialect | CpioDialect;

export const WRITABLE_FORMATS: readonly WritableFormat[] = [
  ...(Object.keys(DIALECTS) as TarDialect[]),
  ...CPIO_DIALECTS,
];

export function isCpio(format: WritableFormat): format is CpioDialect {
  return format in CPIO_LAYOUTS;
}

/** `tarOptions` mean nothing to cpio. */
export function encoderFor(format: WritableFormat, tarOptions?: Omit<TarEncoderOptions, "dialect">): FormatEncoder {
  return isCpio(format) ? new CpioEncoder(format) : new TarEncoder({ ...tarOptions, dialect: format });
}

/** The format in which to go on with an archive whose members were read as `found`. */
export function writableFormatOf(found: FormatName): WritableFormat | undefined {
  // From the end, so that "gnu" is taken, and not "oldgnu" with the same code.
  return WRITABLE_FORMATS.findLast((name) => (isCpio(name) ? CPIO_LAYOUTS[name] : DIALECTS[name]).format === found);
}
