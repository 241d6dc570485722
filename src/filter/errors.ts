import { amend, ArchiveError } from "../format/error.js";

export function damaged(codec: string, detail: string, cause?: unknown): ArchiveError {
  return new ArchiveError("BALE_DAMAGED", `the ${codec} data is damaged: ${detail}`, { cause });
}

export function truncated(codec: string, cause?: unknown): ArchiveError {
  return new ArchiveError("BALE_TRUNCATED", `the ${codec} data ends too soon: unexpected end of file`, { cause });
}

export function wrongFrameSize(codec: string): ArchiveError {
  return damaged(codec, "a frame is not of the size that was recorded");
}

export function outOfMemory(codec: string): ArchiveError {
  return new ArchiveError("BALE_LIMIT", `there is not enough memory for ${codec}`);
}

/** The compression levels of a codec. */
export interface Levels {
  readonly min: number;
  readonly max: number;
  readonly default: number;
}

/** The level to use. A codec without `levels` takes none, and gets 0. */
export function chooseLevel(codec: string, levels: Levels | undefined, level: number | undefined): number {
  if (level === undefined) return levels?.default ?? 0;
  if (levels && Number.isInteger(level) && level >= levels.min && level <= levels.max) return level;
  const offer = levels ? `its levels are ${levels.min} to ${levels.max}` : "it has no levels";
  throw new ArchiveError("BALE_INVALID_ARGUMENT", `compression "${codec}" has no level ${level}: ${offer}`);
}

export function windowTooLarge(codec: string, maxWindow: number): ArchiveError {
  return new ArchiveError("BALE_LIMIT", `the ${codec} data needs a window of more than ${maxWindow} bytes`, {
    nextStep: "If you trust the archive, raise the limit on the decoder's window.",
  });
}

export function trailingGarbage(codec: string): ArchiveError {
  return new ArchiveError("BALE_DAMAGED", `trailing garbage after the ${codec} data ignored`, { severity: "warn" });
}

export function closedEarly(): ArchiveError {
  return new ArchiveError("BALE_ABORTED", "closed before the end");
}

/** Names the archive in an error of our own making. */
export function withPath(error: unknown, path: string | undefined): unknown {
  return error instanceof ArchiveError && error.path === undefined && path !== undefined
    ? amend(error, { path })
    : error;
}

export function cannotCompress(codec: string, detail: string): ArchiveError {
  return new ArchiveError("BALE_IO", `${codec} cannot compress: ${detail}`);
}
