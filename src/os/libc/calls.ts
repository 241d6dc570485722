import { constants } from "node:os";
import { encodeName } from "../../format/names.js";
import { systemError } from "../errors.js";
import { bindLibrary } from "../ffi.js";

/** The C functions, for 64-bit Linux. Pointers are passed as typed arrays, whose own length is the only one given. */
const PROTOTYPES = {
  openat: "int (int, const char *, int, uint)",
  close: "int (int)",
  statx: "int (int, const char *, int, uint, void *)",
  syscall: "long (long, long, void *, size_t)",
  readlinkat: "long (int, const char *, void *, size_t)",
  lseek: "long (int, long, int)",
  mkdirat: "int (int, const char *, uint)",
  symlinkat: "int (const char *, int, const char *)",
  linkat: "int (int, const char *, int, const char *, int)",
  mknodat: "int (int, const char *, uint, uint64_t)",
  unlinkat: "int (int, const char *, int)",
  renameat: "int (int, const char *, int, const char *)",
  fchown: "int (int, uint, uint)",
  fchownat: "int (int, const char *, uint, uint, int)",
  fchmod: "int (int, uint)",
  fchmodat: "int (int, const char *, uint, int)",
  futimens: "int (int, void *)",
  utimensat: "int (int, const char *, void *, int)",
  flistxattr: "long (int, void *, size_t)",
  llistxattr: "long (const char *, void *, size_t)",
  fgetxattr: "long (int, const char *, void *, size_t)",
  lgetxattr: "long (const char *, const char *, void *, size_t)",
  fsetxattr: "int (int, const char *, void *, size_t, int)",
  lsetxattr: "int (const char *, const char *, void *, size_t, int)",
  fremovexattr: "int (int, const char *)",
  lremovexattr: "int (const char *, const char *)",
  getpwuid_r: "int (uint, void *, void *, size_t, void *)",
  getgrgid_r: "int (uint, void *, void *, size_t, void *)",
  getpwnam_r: "int (const char *, void *, void *, size_t, void *)",
  getgrnam_r: "int (const char *, void *, void *, size_t, void *)",
} as const;

type Argument = number | bigint | string | ArrayBufferView;
export type Call = (...args: Argument[]) => number;
export type CallName = keyof typeof PROTOTYPES;

export interface Libc {
  readonly calls: Readonly<Record<CallName, Call>>;
  errno(): number;
  /** Passes a call's result on, or throws its error. */
  check(result: number, name: string): number;
  addressOf(bytes: Uint8Array): bigint;
}

export function loadLibc(): Libc | undefined {
  return bindLibrary([null], (library, koffi) => {
    const bound = Object.entries(PROTOTYPES).map(([name, prototype]) => {
      const declare = (): Call => library.func(prototype.replace("(", `${name}(`));
      // Before glibc 2.33, mknodat is a macro and not a symbol. That must not cost the rest.
      return [name, name === "mknodat" ? orMissing(declare) : declare()];
    });
    return {
      calls: Object.fromEntries(bound) as Record<CallName, Call>,
      errno: () => koffi.errno(),
      check(result, name) {
        if (result < 0) throw systemError(koffi.errno(), name);
        return result;
      },
      addressOf: (bytes) => koffi.address(bytes),
    };
  });
}

function orMissing(declare: () => Call): Call {
  try {
    return declare();
  } catch {
    return () => {
      throw systemError(constants.errno.ENOSYS, "mknodat");
    };
  }
}

/** A name as a C string. One with a NUL in it is refused, since C would see a shorter, different name. */
export function cString(name: string): string | Uint8Array {
  if (name.includes("\0")) throw systemError(constants.errno.EINVAL, "path");
  return name.isWellFormed() ? name : encodeName(`${name}\0`);
}
