import type { Entry } from "../format/entry.js";
import type { Report } from "../format/error.js";
import type { Place, Stat } from "../os/system.js";
import type { AttributeChoice } from "./attributes.js";
import type { WriteBehindPolicy } from "./behind/write-behind.js";

/** Something that is already where a member is to go. */
export interface Obstacle {
  readonly entry: Entry;
  readonly place: Place;
  readonly stat: Stat;
}

/**
 * - `replace`: remove it, which fails for a directory that is not empty. A directory that meets one stays, and gets the
 *   member's metadata.
 * - `keep`: leave it as it is, and pass the member over.
 * - `overwrite`: where both are regular files, write into it; otherwise replace it.
 * - `follow`: where a regular file or a directory meets a trusted symlink, use what that points to; otherwise as
 *   `overwrite`.
 */
export type Resolution = "replace" | "keep" | "overwrite" | "follow";

/** How the extractor behaves. Whatever is left out is the cautious choice. */
export interface ExtractPolicy extends AttributeChoice {
  /** Whether owners are restored, and whether a name that is known here goes before the number. */
  owners?: "by-name" | "by-number";
  /** The mode bits to clear: 0 restores modes exactly. */
  modeMask: number;
  restoresMtime: boolean;
  restoresAtime?: boolean;
  /** When a directory gets its metadata: at the end, or as soon as a member outside it comes. */
  directoryTiming?: "end" | "on-leaving";
  /** Whether a directory that is already there keeps its mode, while it gets the rest of the member's metadata. */
  keepsDirectoryModes?: boolean;
  /** Whether a file that could not be written whole stays. */
  keepsPartialFiles?: boolean;
  /** Lets a second thread complete new files, so that one may still be empty when its sink is finished. */
  writeBehind?: WriteBehindPolicy;

  devices?: boolean;
  /** Whether symlinks that point outside the destination are created. This does not make them followed. */
  outwardSymlinks?: boolean;
  /** Which symlinks are followed out of the destination: those that this run did not create, or all. */
  trustedSymlinks?: "existing" | "all";
  /** Takes absolute names and ".." at their word. */
  absoluteNames?: boolean;

  /** Decides what to do with what is there; the default is `replace`. It may move it away, or throw. */
  onExisting?: (obstacle: Obstacle) => Resolution;
  /** Hears of each directory that was made because a member lies in it, though no member stands for it. */
  onParentMade?: (path: string) => void;
  /** Hears of metadata that could not be set. What keeps a member from being created is thrown. */
  report: Report;
}
