import type { NewFile } from "../../store/store.js";

/** What lies between a volume's own bytes and its store. */
export interface Protection {
  readonly encrypts: boolean;
  /** The most that a volume may have, for all files to stay within the cap. */
  readonly capacity: number;
  /** The most that a volume of this size takes in the store. */
  storedSize(size: number): number;
  wrap(file: NewFile): Promise<NewFile>;
  /** For what names files, outside a volume. */
  seal(bytes: Buffer): Promise<Buffer>;
}

export function noProtection(cap: number): Protection {
  return {
    encrypts: false,
    capacity: cap,
    storedSize: (size) => size,
    wrap: (file) => Promise.resolve(file),
    seal: (bytes) => Promise.resolve(bytes),
  };
}
