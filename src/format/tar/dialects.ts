import type { FormatName } from "../codec.js";
import { FIELDS, GNU_MAGIC, TAR_FORMATS, USTAR_MAGIC } from "./layout.js";

export type TarDialect = "v7" | "oldgnu" | "gnu" | "ustar" | "pax";

/** How a dialect is written. */
export interface DialectRules {
  readonly format: FormatName;
  /** Without one, there are no owner names, devices or FIFOs either. */
  readonly magic?: Uint8Array;
  /** The longest name that the name field takes: the older dialects keep a closing NUL. */
  readonly nameLength: number;
  readonly hasPrefix: boolean;
  /**
   * Where a name or number that is too large for its field goes: into GNU's long names and base 256, or pax records.
   */
  readonly overflow?: "gnu" | "pax";
}

const FULL = FIELDS.name.length;

export const DIALECTS: Readonly<Record<TarDialect, DialectRules>> = {
  v7: { format: TAR_FORMATS.v7, nameLength: FULL - 1, hasPrefix: false },
  oldgnu: { format: TAR_FORMATS.gnu, magic: GNU_MAGIC, nameLength: FULL - 1, hasPrefix: false, overflow: "gnu" },
  gnu: { format: TAR_FORMATS.gnu, magic: GNU_MAGIC, nameLength: FULL, hasPrefix: false, overflow: "gnu" },
  ustar: { format: TAR_FORMATS.ustar, magic: USTAR_MAGIC, nameLength: FULL, hasPrefix: true },
  pax: { format: TAR_FORMATS.pax, magic: USTAR_MAGIC, nameLength: FULL, hasPrefix: true, overflow: "pax" },
};
