import { constants } from "node:os";
import { copyBytes } from "../../format/bytes.js";
import { decodeName } from "../../format/names.js";
import { pathIn } from "../paths.js";
import type { Target, Xattrs } from "../system.js";
import { cString, type Libc } from "./calls.js";

/** Linux allows no longer value, and no longer list of names. */
const XATTR_MAX = 65536;
/** The kernel allocates as much as it is offered, so the usual short answer is asked for first. */
const USUAL_SIZE = 256;

export function libcXattrs(libc: Libc): Xattrs {
  const large = new Uint8Array(XATTR_MAX);
  const small = large.subarray(0, USUAL_SIZE);
  const { calls } = libc;

  const handle = (target: Target): number | string | Uint8Array =>
    typeof target === "number" ? target : cString(pathIn(target.directory, target.name));

  function fill(call: (buffer: Uint8Array) => number): number {
    const length = call(small);
    return length < 0 && libc.errno() === constants.errno.ERANGE ? call(large) : length;
  }

  return {
    list(target) {
      const call = typeof target === "number" ? calls.flistxattr : calls.llistxattr;
      const length = fill((buffer) => call(handle(target), buffer, buffer.length));
      if (length === 0 || (length < 0 && libc.errno() === constants.errno.ENOTSUP)) return [];
      return decodeName(large.subarray(0, libc.check(length, "listxattr") - 1)).split("\0");
    },
    get(target, name) {
      const call = typeof target === "number" ? calls.fgetxattr : calls.lgetxattr;
      const length = fill((buffer) => call(handle(target), cString(name), buffer, buffer.length));
      return copyBytes(large.subarray(0, libc.check(length, "getxattr")));
    },
    set(target, name, value) {
      const call = typeof target === "number" ? calls.fsetxattr : calls.lsetxattr;
      libc.check(call(handle(target), cString(name), value, value.length, 0), "setxattr");
    },
    remove(target, name) {
      const call = typeof target === "number" ? calls.fremovexattr : calls.lremovexattr;
      libc.check(call(handle(target), cString(name)), "removexattr");
    },
  };
}
