import type { NativeFunction } from "../../os/native-library.js";
import { outOfMemory } from "../errors.js";

export type Pointer = bigint;

/** The names that a shared library goes by on Linux, the BSDs and macOS. */
export function libraryNames(name: string, version: string): [string, ...string[]] {
  const dylib = `lib${name}.${version}.dylib`;
  return [`lib${name}.so.${version}`, dylib, `/opt/homebrew/lib/${dylib}`, `/usr/local/lib/${dylib}`];
}

/** The arguments of the calls under way: native code knows only their addresses, so they must not be collected. */
const inUse = new Set<unknown[]>();

/** Keeps memory whose address another thread was given until that thread has answered. */
export function whileInUse<T>(memory: (Uint8Array | undefined)[], call: Promise<T>): Promise<T> {
  inUse.add(memory);
  return call.finally(() => inUse.delete(memory));
}

/** Calls a function on Node's thread pool. A `size_t` near its maximum, as zstd's errors are, comes as a bigint. */
export function callOffThread<T = number>(native: NativeFunction, ...args: unknown[]): Promise<T> {
  return new Promise((resolve, reject) => {
    native.async(...args, (error: Error | null, result: T) => {
      inUse.delete(args);
      if (error) reject(error);
      else resolve(result);
    });
    inUse.add(args);
  });
}

/** Native contexts, kept from one frame to the next because making them costs more than a small frame does. */
export class Contexts {
  private readonly spare: Pointer[] = [];

  constructor(
    private readonly codec: string,
    private readonly create: () => unknown,
    private readonly destroy: (context: Pointer) => unknown,
  ) {}

  async use<T>(work: (context: Pointer) => Promise<T>): Promise<T> {
    const context = this.spare.pop() ?? (this.create() as Pointer | null);
    if (!context) throw outOfMemory(this.codec);
    try {
      return await work(context);
    } finally {
      this.spare.push(context);
    }
  }

  /** For when none is in use. */
  free(): void {
    for (const context of this.spare.splice(0)) this.destroy(context);
  }
}
