// Node cannot move a descriptor, nor say where it stands.
import { bindLibrary } from "./ffi.js";

const SEEK_CUR = 1;

type Seek = (fd: number, offset: number, whence: number) => number;
let lseek: Seek | null | undefined;

/** Moves a descriptor on, and says where it then stands. Without FFI, or on a pipe, does nothing and says nothing. */
export function moveBy(fd: number, distance: number): number | undefined {
  if (lseek === undefined) {
    const hasWideLong = process.platform !== "win32" && process.arch.endsWith("64");
    lseek = (hasWideLong && bindLibrary([null], (libc): Seek => libc.func("long lseek(int, long, int)"))) || null;
  }
  const position = lseek?.(fd, distance, SEEK_CUR) ?? -1;
  return position < 0 ? undefined : position;
}
