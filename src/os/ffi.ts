// The one door to native code. Nothing is loaded until a function is asked for.
import { createRequire } from "node:module";
import type * as KoffiModule from "koffi";
import { type NativeLibrary, withCheckedLengths } from "./native-library.js";

export type Koffi = typeof KoffiModule;

let koffi: Koffi | null | undefined;

/** The FFI module, unless it has no build for this platform or `BALE_NO_FFI` is set. */
export function loadKoffi(): Koffi | undefined {
  if (koffi === undefined) {
    try {
      koffi = process.env.BALE_NO_FFI ? null : (createRequire(import.meta.url)("koffi") as Koffi);
    } catch {
      koffi = null;
    }
  }
  return koffi ?? undefined;
}

/**
 * Gives `bind` the first of the libraries that loads (`null` is the process itself) and returns what it makes of it.
 * Returns `undefined` if there is no FFI, no such library, or a symbol that `bind` asks for is missing.
 */
export function bindLibrary<T, Name extends string | null>(
  names: readonly Name[],
  bind: (library: NativeLibrary, koffi: Koffi, name: Name) => T,
): T | undefined {
  const loaded = loadKoffi();
  if (!loaded) return undefined;
  for (const name of names) {
    try {
      return bind(withCheckedLengths(loaded.load(name)), loaded, name);
    } catch {
      // The next name may be the one that this system uses.
    }
  }
  return undefined;
}
