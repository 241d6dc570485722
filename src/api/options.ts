// What reading, extracting and writing have in common.
import type { ReadLimits } from "../archive/limits.js";
import type { FilterName, FilterSpec } from "../filter/registry.js";
import type { ArchiveError } from "../format/error.js";
import { invalid, type Shape } from "./arguments.js";

/** A codec by name, with a level if need be, or a command line for the shell, which gets `-d` added to decode. */
export type Filter = FilterName | { readonly name: FilterName; readonly level?: number } | { readonly program: string };

/** A format under the code and the name that libarchive gives it. */
export interface FormatInfo {
  readonly code: number;
  readonly name: string;
}

/** One link in the chain of filters, under the code and the name that libarchive gives it. */
export interface FilterInfo {
  readonly code: number;
  readonly name: string;
  /** How many bytes have passed on its side that faces the format. */
  readonly position: number;
}

export interface CommonOptions {
  /** Stops the work, which fails with `BALE_ABORTED`, and releases all that it holds. */
  signal?: AbortSignal;
  /** The most threads that a codec may use. The default is one for each core. */
  threads?: number;
  /** Hears of each member that failed, and the work goes on unless it throws. Without it, the call fails. */
  onError?: (error: ArchiveError) => void;
  /** Hears of what is worth knowing, but has cost no data. */
  onWarning?: (warning: ArchiveError) => void;
}

export const COMMON_SHAPE: Shape<CommonOptions> = {
  signal: "an AbortSignal",
  threads: "a whole number, 0 or more",
  onError: "a function",
  onWarning: "a function",
};

const LIMIT = "a whole number or Infinity";
export const READ_LIMITS_SHAPE: Required<Shape<ReadLimits>> = {
  extensionSize: LIMIT,
  pathLength: LIMIT,
  pathDepth: LIMIT,
  sparseExtents: LIMIT,
  filters: LIMIT,
  window: LIMIT,
};

/** Holds problems until the work is between two members, where a callback that throws can do no harm. */
export class Problems {
  private readonly untold: ArchiveError[] = [];

  constructor(private readonly listeners: CommonOptions) {}

  readonly add = (problem: ArchiveError): void => {
    this.untold.push(problem);
  };

  /** An error that nobody listens for is thrown. */
  tell(): void {
    if (this.untold.length === 0) return;
    const { onError, onWarning } = this.listeners;
    for (const problem of this.untold.splice(0)) {
      if (problem.severity === "warn") onWarning?.(problem);
      else if (onError) onError(problem);
      else throw problem;
    }
  }
}

export function toFilterSpecs(filters: Filter | readonly Filter[]): FilterSpec[] {
  return [filters].flat().map((filter: unknown) => {
    if (typeof filter === "string" || (filter instanceof Object && "name" in filter)) return filter as FilterSpec;
    if (filter instanceof Object && "program" in filter && typeof filter.program === "string") {
      return { program: filter.program };
    }
    throw invalid("a filter must be a name, { name, level } or { program }");
  });
}

/** The chain as it stands now. `position` is that of the format, which is not seen by the filter next to it. */
export function filtersNow(chain: readonly FilterInfo[], formatPosition: number): FilterInfo[] {
  return chain.map(({ code, name, position }, i) => ({ code, name, position: i === 0 ? formatPosition : position }));
}
