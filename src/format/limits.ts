import { ArchiveError } from "./error.js";

/** How much one member's headers may ask of a reader. */
export interface HeaderLimits {
  /** The bytes of pax records and long names before one member. */
  readonly extensionSize: number;
  /** The characters of a name or a link target. */
  readonly pathLength: number;
  /** The names along a path. */
  readonly pathDepth: number;
  /** The stretches of data in one sparse file. */
  readonly sparseExtents: number;
}

export const DEFAULT_LIMITS: HeaderLimits = {
  extensionSize: 32 * 2 ** 20,
  pathLength: 2 ** 20,
  pathDepth: 2 ** 15,
  sparseExtents: 2 ** 21,
};

export function checkLimit(limits: HeaderLimits, name: keyof HeaderLimits, value: number, offset: number): void {
  if (value <= limits[name]) return;
  throw new ArchiveError("BALE_LIMIT", `a header needs ${value}, but the limit ${name} is ${limits[name]}`, { offset });
}

export function checkPathLimits(limits: HeaderLimits, path: string, offset: number): void {
  checkLimit(limits, "pathLength", path.length, offset);
  if (path.length > limits.pathDepth) checkLimit(limits, "pathDepth", path.split("/").length, offset);
}
