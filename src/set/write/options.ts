import type { FrameCompression } from "../../filter/frame-codec.js";
import { invalid } from "../../format/error.js";
import { formatSize, parseSize } from "../../select/size.js";
import { SMALLEST_CAP } from "../layout/volume-index.js";
import type { SetOptions } from "../problems.js";
import type { KeyOptions } from "../read/keys.js";
import type { FinishedVolume } from "./set-writer.js";

/** A number of bytes, or a size as `split` reads it: "4G", "700MB", "fat32". */
export type Size = number | string;

export interface Destination {
  /** The set's path, without a suffix. */
  to: string;
  /** The most that the set may take there. */
  quota?: Size;
}

/** How a set is written, whatever goes into it. */
export interface WriteOptions extends SetOptions, KeyOptions {
  /** The set's path without a suffix; or several, which are filled in turn. */
  to: string | readonly (string | Destination)[];
  /** No file of the set is larger. */
  maxSize: Size;
  /** The default is "zstd". */
  compress?: FrameCompression;
  level?: number;
  /** Leaves out, as a problem, a file that no volume can hold whole. */
  noSplit?: boolean;
  /** Replaces a set of the same name, once the new one is whole. */
  force?: boolean;
  /** Adds PAR2 files from which any so many volumes, of each hundred, can be rebuilt. */
  parity?: number;
  /** Encrypts to these age public keys, "age1…". Without any, a `passphrase` encrypts. */
  encryptTo?: readonly string[];
  /** The clock that dates the set. @internal */
  now?: () => Date;
  /** Is called as each volume is finished, and may move it away. If it fails, the run stops. */
  onVolume?: (volume: FinishedVolume) => void | Promise<void>;
}

export function readSize(size: Size | undefined, what: string): number {
  if (size === undefined) throw invalid(`${what} is missing`, "Give one, such as 4G, 700MB or fat32.");
  const bytes = typeof size === "string" ? parseSize(size) : size;
  if (!Number.isSafeInteger(bytes)) throw invalid(`${what} must be a whole number of bytes, not ${bytes}`);
  if (bytes >= SMALLEST_CAP) return bytes;
  throw invalid(`${what}, ${formatSize(bytes)}, is too small`, `Give at least ${formatSize(SMALLEST_CAP)}.`);
}

export function readDestinations(to: WriteOptions["to"] | undefined): { address: string; quota: number }[] {
  const given = typeof to === "string" ? [to] : (to ?? []);
  if (given.length === 0) throw invalid("the destination is missing", "Give the set's path, without a suffix.");
  return given.map((each) => {
    const { to: address, quota } = typeof each === "string" ? { to: each, quota: undefined } : each;
    return { address, quota: quota === undefined ? Infinity : readSize(quota, "the quota") };
  });
}
