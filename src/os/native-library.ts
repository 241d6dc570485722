// C takes a length on trust, so one that is too large would corrupt memory. Here it fails before the call is made.
import type { LibraryHandle } from "koffi";

export type NativeFunction = ReturnType<LibraryHandle["func"]>;

export interface NativeLibrary {
  /** In the C prototype, a `size_t` right after a pointer is the length in bytes of what that points to. */
  func(prototype: string): NativeFunction;
  symbol(name: string): unknown;
}

export function withCheckedLengths(library: LibraryHandle): NativeLibrary {
  return {
    func: (prototype) => checking(library.func(prototype), prototype),
    symbol: (name) => library.symbol(name) as unknown,
  };
}

/** The positions of the parameters that are lengths. */
function lengthsIn(prototype: string): number[] {
  const parameters = prototype.slice(prototype.indexOf("(") + 1, -1).split(", ");
  return parameters.flatMap((type, i) => (parameters[i - 1]?.includes("*") && /^size_t( \w+)?$/.test(type) ? i : []));
}

function checking(native: NativeFunction, prototype: string): NativeFunction {
  const lengths = prototype.includes("size_t") ? lengthsIn(prototype) : [];
  if (lengths.length === 0) return native;

  function checked(args: unknown[]): unknown[] {
    for (const at of lengths) {
      const buffer = args[at - 1];
      const length = Number(args[at]);
      const room = ArrayBuffer.isView(buffer) ? buffer.byteLength : 0;
      if (!(length >= 0 && length <= room)) throw new RangeError(`${length} bytes of ${room} given to ${prototype}`);
    }
    return args;
  }

  const call = (...args: unknown[]): unknown => native(...checked(args));
  return Object.assign(call, {
    async: (...args: unknown[]): unknown => native.async(...checked(args)),
    info: native.info,
  });
}
