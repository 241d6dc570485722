import { ACL_XATTRS } from "../format/acl.js";
import { type Entry, hasAttributes } from "../format/entry.js";
import { ArchiveError, type Severity } from "../format/error.js";
import { failure, hasErrno } from "../os/errors.js";
import { system } from "../os/index.js";
import { currentUmask } from "../os/process.js";
import type { Directory, Target } from "../os/system.js";
import { attributesToSet } from "./attributes.js";
import { Birthrights } from "./birthright.js";
import type { ExtractPolicy } from "./extract-policy.js";

const SET_ID_BITS = 0o6000;
const SPECIAL_BITS = 0o7000;
/** To chown, this number means "leave it". */
const NO_ID = 0xffffffff;
const END_OF_64_BITS = 2n ** 63n;

/** What is known of a file that is about to get its metadata. */
export interface Origin {
  /** Whether it was just made with `creationMode`. */
  readonly isNew: boolean;
  /** Whether it may have ACLs that the entry has not. */
  readonly mayHaveAcls: boolean;
  /** The mode that it had, if it is to have that again. */
  readonly keptMode?: number;
  /** Whether it has had the entry's owner and mode since it was made. */
  readonly isBornRight?: boolean;
}

/** The metadata of an ordinary file, as numbers. What is `undefined` stays as it is. */
export interface PlainChanges {
  readonly owner: { uid: number; gid: number } | undefined;
  readonly mode: number | undefined;
  readonly atime: bigint | undefined;
  readonly mtime: bigint | undefined;
}

const BORN_RIGHT: Origin = { isNew: true, mayHaveAcls: false, isBornRight: true };

/** Gives files their owners, modes, attributes and times, never through a symlink. Failures are reported. */
export class MetadataWriter {
  private readonly umask = currentUmask();
  private readonly withDefaultAcl = new WeakMap<Directory, boolean>();
  private readonly birthrights = new Birthrights();
  private hasToldOfTimes = false;

  constructor(private readonly policy: ExtractPolicy) {}

  /** Until a file has its owner and ACL, nobody else may open it. */
  creationMode(entry: Entry): number {
    const mode = entry.mode & ~this.policy.modeMask & 0o777;
    if (entry.type === "directory") return (this.policy.owners ? 0 : mode) | 0o700;
    return this.policy.owners || hasAttributes(entry) ? 0o600 : mode;
  }

  /** The final mode, for a regular file that will have its right owner from the start, and needs nothing more. */
  modeAtBirth(directory: Directory, entry: Entry): number | undefined {
    const { owners, modeMask } = this.policy;
    const mode = entry.mode & ~modeMask;
    if (!owners || hasAttributes(entry) || mode & SPECIAL_BITS) return undefined;
    return this.birthrights.givesOwner(directory, ownerOf(entry, owners)) ? mode : undefined;
  }

  /** What is known of a regular file just made in this directory, with the `modeAtBirth` if there was one. */
  newFile(fd: number, directory: Directory, entry: Entry, modeAtBirth: number | undefined): Origin {
    const { birthrights } = this;
    const origin = this.newIn(directory);
    if (!this.policy.owners) return origin;
    const isKnown =
      modeAtBirth === undefined
        ? birthrights.givesOwner(directory, entry) !== undefined
        : birthrights.givesMode(directory, modeAtBirth);
    if (!isKnown) birthrights.learn(directory, system().statOpen(fd));
    if (modeAtBirth === undefined) return origin;
    // Otherwise its mode is not the usual `creationMode` either, so nothing may be taken for granted.
    return !origin.mayHaveAcls && birthrights.givesMode(directory, modeAtBirth)
      ? BORN_RIGHT
      : { ...origin, isNew: false };
  }

  /** What is known of a file just made in this directory. */
  newIn(directory: Directory): Origin {
    if (!this.policy.acls) return { isNew: true, mayHaveAcls: false };
    const inherits = this.withDefaultAcl.get(directory) ?? hasDefaultAcl(directory);
    this.withDefaultAcl.set(directory, inherits);
    return { isNew: true, mayHaveAcls: inherits };
  }

  /** The order matters: chown clears set-id bits and capabilities, and setting attributes needs write permission. */
  apply(target: Target, entry: Entry, origin: Origin): void {
    if (origin.isBornRight) return this.setTimes(target, entry);
    const isOwned = !this.policy.owners || this.setOwner(target, entry);
    if (entry.type !== "symlink" && origin.mayHaveAcls && this.policy.acls) this.removeAcls(target, entry);
    if (hasAttributes(entry)) this.setAttributes(target, entry);
    // A set-id file that fell to the wrong owner would run with that owner's rights.
    const mode = origin.keptMode ?? entry.mode & ~this.policy.modeMask & ~(isOwned ? 0 : SET_ID_BITS);
    if (entry.type !== "symlink" && !this.hasMode(entry, mode, origin)) this.setMode(target, entry, mode);
    this.setTimes(target, entry);
  }

  /** What `apply` would do to a regular file, if it comes to no more than these. */
  plainChanges(entry: Entry, origin: Origin): PlainChanges | undefined {
    const { policy } = this;
    const atime = policy.restoresAtime ? entry.atime : undefined;
    const mtime = policy.restoresMtime ? entry.mtime : undefined;
    if (!isPlainTime(atime) || !isPlainTime(mtime)) return undefined;
    if (origin.isBornRight) return { owner: undefined, mode: undefined, atime, mtime };
    const mode = entry.mode & ~policy.modeMask;
    const owner = policy.owners && ownerOf(entry, policy.owners);
    if (origin.mayHaveAcls || hasAttributes(entry) || mode & SPECIAL_BITS) return undefined;
    if (owner && Math.max(owner.uid, owner.gid) >= NO_ID) return undefined;
    return { owner, mode: this.hasMode(entry, mode, origin) ? undefined : mode, atime, mtime };
  }

  private hasMode(entry: Entry, mode: number, { isNew, mayHaveAcls }: Origin): boolean {
    if (!isNew || mayHaveAcls || hasAttributes(entry) || mode !== this.creationMode(entry)) return false;
    // A default ACL on the parent can take bits away, which matters when the mode must be exact.
    return this.policy.modeMask !== 0 && (mode & (this.umask | SPECIAL_BITS)) === 0;
  }

  private fail(action: string, entry: Entry, cause: unknown): void {
    this.policy.report(failure(action, cause, { code: "BALE_METADATA", path: entry.path, severity: "retry" }));
  }

  private tell(reason: string, entry: Entry, severity: Severity): void {
    this.policy.report(new ArchiveError("BALE_METADATA", reason, { path: entry.path, severity }));
  }

  private setOwner(target: Target, entry: Entry): boolean {
    const { uid, gid } = ownerOf(entry, this.policy.owners);
    try {
      if (uid > NO_ID || gid > NO_ID) throw new RangeError("Value too large for defined data type");
      system().setOwner(target, uid, gid);
      return uid !== NO_ID && gid !== NO_ID;
    } catch (cause) {
      this.fail(`change ownership to uid ${uid}, gid ${gid}`, entry, cause);
      return false;
    }
  }

  private setMode(target: Target, entry: Entry, mode: number): void {
    try {
      // Bits that are not restored are not cleared either: a directory may have its set-group-id bit from its parent.
      const unrestored = entry.type === "directory" ? this.policy.modeMask & SPECIAL_BITS : 0;
      const kept = unrestored !== 0 && typeof target === "number" ? system().statOpen(target).mode & unrestored : 0;
      system().setMode(target, mode | kept);
    } catch (cause) {
      this.fail(`change mode to ${mode.toString(8).padStart(4, "0")}`, entry, cause);
    }
  }

  private setTimes(target: Target, entry: Entry): void {
    const atime = this.policy.restoresAtime ? entry.atime : undefined;
    const mtime = this.policy.restoresMtime ? entry.mtime : undefined;
    if (atime === undefined && mtime === undefined) return;
    const { timeStep } = system();
    if (timeStep > 1n && !this.hasToldOfTimes && (mtime ?? 0n) % timeStep !== 0n) {
      this.hasToldOfTimes = true;
      this.tell("without FFI, this time and others are kept to the microsecond only", entry, "warn");
    }
    try {
      system().setTimes(target, atime, mtime);
    } catch (cause) {
      this.fail("utime", entry, cause);
    }
  }

  private removeAcls(target: Target, entry: Entry): void {
    for (const name of entry.type === "directory" ? Object.values(ACL_XATTRS) : [ACL_XATTRS.accessAcl]) {
      try {
        system().xattrs?.remove(target, name);
      } catch (cause) {
        if (!hasErrno(cause, "ENODATA", "ENOTSUP")) this.fail(`remove ${name}`, entry, cause);
      }
    }
  }

  private setAttributes(target: Target, entry: Entry): void {
    const { xattrs } = system();
    for (const [name, value] of attributesToSet(entry, this.policy)) {
      try {
        if (!xattrs) throw new Error("extended attributes need FFI on Linux");
        if (!value) throw new Error("the ACL is malformed, or names someone who is unknown here");
        xattrs.set(target, name, value);
      } catch (cause) {
        this.fail(`set ${name}`, entry, cause);
      }
    }
  }
}

/** The numbers that an entry's owner and group have on this machine. */
export function ownerOf(entry: Entry, how: ExtractPolicy["owners"]): { uid: number; gid: number } {
  if (how !== "by-name") return entry;
  const { accounts } = system();
  return {
    uid: (entry.uname === "" ? undefined : accounts.userId(entry.uname)) ?? entry.uid,
    gid: (entry.gname === "" ? undefined : accounts.groupId(entry.gname)) ?? entry.gid,
  };
}

function isPlainTime(time: bigint | undefined): boolean {
  return time === undefined || (time >= 0n && time < END_OF_64_BITS);
}

function hasDefaultAcl(directory: Directory): boolean {
  try {
    return system().xattrs?.list({ directory, name: "." }).includes(ACL_XATTRS.defaultAcl) ?? false;
  } catch {
    return true;
  }
}
