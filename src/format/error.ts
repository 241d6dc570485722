/** What went wrong, for programs. A code never changes its meaning. */
export type ErrorCode =
  /** The caller's signal was aborted. */
  | "BALE_ABORTED"
  /** An option or argument is wrong, or a call came at the wrong time. */
  | "BALE_INVALID_ARGUMENT"
  /** A system call, or the caller's own source or sink, failed: see `errno` and `cause`. */
  | "BALE_IO"
  | "BALE_NO_SPACE"
  | "BALE_NOT_FOUND"
  | "BALE_EXISTS"
  /** Another run is writing the same set. */
  | "BALE_LOCKED"
  | "BALE_NOT_AN_ARCHIVE"
  | "BALE_TRUNCATED"
  /** A header, or a record in one, cannot be read. */
  | "BALE_BAD_HEADER"
  /** Compressed data cannot be decoded, or a checksum or digest does not match. */
  | "BALE_DAMAGED"
  /** The file is encrypted, and no identity or passphrase that was given opens it. */
  | "BALE_WRONG_KEY"
  /** This version, platform or format has no way to do it. */
  | "BALE_UNSUPPORTED"
  /** A program or library that a codec needs is not installed. */
  | "BALE_MISSING_PROGRAM"
  | "BALE_PROGRAM_FAILED"
  /** A name or number is beyond what the format can hold, or a file is beyond what a volume can. */
  | "BALE_DOES_NOT_FIT"
  /** One of the stated limits, all of which can be raised, was reached. */
  | "BALE_LIMIT"
  /** Extracting the member would reach outside the destination, or needs trust that was not given. */
  | "BALE_UNSAFE"
  | "BALE_SIZE_MISMATCH"
  /** A file grew, shrank, changed or vanished while it was read. */
  | "BALE_FILE_CHANGED"
  /** The file is there, but its owner, mode, time, ACL or an extended attribute is not. */
  | "BALE_METADATA"
  /** Something was passed over on purpose, such as a socket. */
  | "BALE_SKIPPED"
  | "BALE_NO_MATCH"
  | "BALE_MISSING_VOLUME"
  | "BALE_FOREIGN_VOLUME"
  /** A file of a set cannot be had, because its volume is missing or damaged. */
  | "BALE_LOST"
  /** What is on disk is not what was stored. */
  | "BALE_DIFFERS";

/** `warn`: done, with something to know. `retry`: this member failed, the next may work. `fatal`: nothing more will. */
export type Severity = "warn" | "retry" | "fatal";

export interface ErrorDetails {
  /** The default is `"fatal"`. */
  severity?: Severity;
  /** The file, member or archive that the error is about. */
  path?: string;
  /** Where in the uncompressed archive it was met. */
  offset?: number;
  cause?: unknown;
  /** What a person can do about it, as a sentence. */
  nextStep?: string;
}

/** The one kind of error that bale throws or reports. The message is `path: reason`. */
export class ArchiveError extends Error {
  override readonly name = "ArchiveError";
  readonly code: ErrorCode;
  /** The cause in words, without the path. */
  readonly reason: string;
  readonly severity: Severity;
  readonly path: string | undefined;
  readonly offset: number | undefined;
  /** The system's error number, positive as in C, when a system call is the cause. */
  readonly errno: number | undefined;
  readonly nextStep: string | undefined;

  constructor(code: ErrorCode, reason: string, details: ErrorDetails = {}) {
    const { path, cause } = details;
    super(path === undefined ? reason : `${path}: ${reason}`, cause === undefined ? {} : { cause });
    this.code = code;
    this.reason = reason;
    this.severity = details.severity ?? "fatal";
    this.path = path;
    this.offset = details.offset;
    this.errno = errnoOf(cause);
    this.nextStep = details.nextStep;
  }
}

/** Hears of what went wrong without stopping the work. It may throw to stop it. */
export type Report = (problem: ArchiveError) => void;

function errnoOf(cause: unknown): number | undefined {
  const errno = cause instanceof Error && "errno" in cause ? cause.errno : undefined;
  return typeof errno === "number" ? Math.abs(errno) : undefined;
}

/** An option or argument is wrong. */
export function invalid(reason: string, nextStep?: string, path?: string): ArchiveError {
  return new ArchiveError("BALE_INVALID_ARGUMENT", reason, { nextStep, path });
}

/** The same error with some details added or replaced. */
export function amend(error: ArchiveError, details: ErrorDetails): ArchiveError {
  const { severity, path, offset, cause, nextStep } = error;
  return new ArchiveError(error.code, error.reason, { severity, path, offset, cause, nextStep, ...details });
}

/** Whether the error spoils one member only, so that the work can go on with the next. */
export function isRecoverable(error: unknown): error is ArchiveError {
  return error instanceof ArchiveError && error.severity !== "fatal";
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw new ArchiveError("BALE_ABORTED", "stopped before the end", { cause: signal.reason });
}
