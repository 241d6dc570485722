import { DEFAULT_LIMITS, type HeaderLimits } from "../format/limits.js";

/** What an archive may ask of any reader. Beyond a limit, reading fails with `BALE_LIMIT`. */
export interface ReadLimits {
  /** The bytes of pax records and long names before one member: 32 MiB. */
  extensionSize?: number;
  /** The characters of a name or a link target: 1,048,576. */
  pathLength?: number;
  /** The names along a path: 32,768. */
  pathDepth?: number;
  /** The stretches of data in one sparse file: 2,097,152. */
  sparseExtents?: number;
  /** How many filters may be stacked: 16. */
  filters?: number;
  /** The bytes of history that a decompressor may be asked to keep: 512 MiB. */
  window?: number;
}

/** The limits as options for the decoders of formats and of filters. */
export function limitOptions(given: ReadLimits = {}): {
  limits: HeaderLimits;
  maxFilters?: number;
  maxWindow?: number;
} {
  return {
    limits: {
      extensionSize: given.extensionSize ?? DEFAULT_LIMITS.extensionSize,
      pathLength: given.pathLength ?? DEFAULT_LIMITS.pathLength,
      pathDepth: given.pathDepth ?? DEFAULT_LIMITS.pathDepth,
      sparseExtents: given.sparseExtents ?? DEFAULT_LIMITS.sparseExtents,
    },
    maxFilters: given.filters,
    maxWindow: given.window,
  };
}
