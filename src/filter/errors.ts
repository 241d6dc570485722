import { ArchiveError } from "../format/error.js";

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
