import { getSystemErrorMap } from "node:util";
import { constants } from "node:os";
import { ArchiveError, type ErrorCode, type ErrorDetails } from "../format/error.js";

/** A failed system call, in the shape that node:fs gives it. */
export interface SystemError extends Error {
  code: string;
  /** Negative, as in Node. */
  errno: number;
  syscall: string;
}

/** Where the C library's wording, which scripts match on, is not libuv's with a capital. */
const C_WORDING: Readonly<Record<string, string>> = {
  EBUSY: "Device or resource busy",
  EDQUOT: "Disk quota exceeded",
  EEXIST: "File exists",
  EIO: "Input/output error",
  EISDIR: "Is a directory",
  ELOOP: "Too many levels of symbolic links",
  ENAMETOOLONG: "File name too long",
  ENOTSUP: "Operation not supported",
  ESPIPE: "Illegal seek",
  ESTALE: "Stale file handle",
  ETXTBSY: "Text file busy",
  EXDEV: "Invalid cross-device link",
};

const CODES_FOR_PROGRAMS: Readonly<Record<string, ErrorCode>> = {
  EDQUOT: "BALE_NO_SPACE",
  EEXIST: "BALE_EXISTS",
  ENOENT: "BALE_NOT_FOUND",
  ENOSPC: "BALE_NO_SPACE",
};

let errnoNames: Map<number, string> | undefined;

function errnoName(errno: number): string {
  // Reversed, so that of two names for one number the first, which Node uses too, wins.
  errnoNames ??= new Map(
    Object.entries(constants.errno)
      .map(([name, value]) => [value, name] as const)
      .reverse(),
  );
  return errnoNames.get(errno) ?? `E${errno}`;
}

/** `errno` is positive, as C gives it. */
export function systemError(errno: number, syscall: string): SystemError {
  const code = errnoName(errno);
  return Object.assign(new Error(`${code}: ${syscall}`), { code, errno: -errno, syscall });
}

function isSystemError(error: unknown): error is SystemError {
  return error instanceof Error && "syscall" in error && "errno" in error && typeof error.errno === "number";
}

/** Whether the error, or the system error behind it, is one of these, such as "ENOENT". */
export function hasErrno(error: unknown, ...names: string[]): boolean {
  const cause = error instanceof ArchiveError ? error.cause : error;
  return isSystemError(cause) && names.includes(errnoName(-cause.errno));
}

/** The cause in words: for a system error, what `strerror` says. */
export function describeError(error: unknown): string {
  if (error instanceof ArchiveError) return error.reason;
  if (!isSystemError(error)) return error instanceof Error ? error.message : String(error);
  const name = errnoName(-error.errno);
  const text = C_WORDING[name] ?? getSystemErrorMap().get(error.errno)?.[1] ?? name;
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** "Cannot ACTION: CAUSE" for an error of the system or of the caller's stream. An ArchiveError passes through. */
export function failure(action: string, cause: unknown, details: ErrorDetails & { code?: ErrorCode }): ArchiveError {
  if (cause instanceof ArchiveError) return cause;
  const known = isSystemError(cause) ? CODES_FOR_PROGRAMS[errnoName(-cause.errno)] : undefined;
  const code = details.code ?? known ?? "BALE_IO";
  return new ArchiveError(code, `Cannot ${action}: ${describeError(cause)}`, { ...details, cause });
}

/** Runs system calls that concern one file, so that their failure names it and spoils only it. */
export function attempt<T>(action: string, path: string, calls: () => T): T {
  try {
    return calls();
  } catch (cause) {
    throw failure(action, cause, { path, severity: "retry" });
  }
}
