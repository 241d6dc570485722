import type { Directory, Stat } from "../os/system.js";

interface Owner {
  readonly uid: number;
  readonly gid: number;
}

/**
 * What a new file gets by being made in a directory: an owner, a group, and those of the mode bits asked for that no
 * umask or default ACL takes away. Learning that from the first files saves a chown and a chmod for each of the rest.
 */
export class Birthrights {
  private readonly known = new WeakMap<Directory, Owner & { modeBits: number }>();

  /** `undefined` until a file has been made there. */
  givesOwner(directory: Directory, { uid, gid }: Owner): boolean | undefined {
    const known = this.known.get(directory);
    return known && known.uid === uid && known.gid === gid;
  }

  givesMode(directory: Directory, mode: number): boolean {
    return (mode & ~(this.known.get(directory)?.modeBits ?? 0)) === 0;
  }

  /** `stat` is that of a file just made there. */
  learn(directory: Directory, { uid, gid, mode }: Stat): void {
    this.known.set(directory, { uid, gid, modeBits: mode | (this.known.get(directory)?.modeBits ?? 0) });
  }
}
