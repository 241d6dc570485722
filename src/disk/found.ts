import { constants } from "node:fs";
import { ArchiveError } from "../format/error.js";
import { failure, hasErrno } from "../os/errors.js";
import { release, system } from "../os/index.js";
import { displayPath } from "../os/paths.js";
import type { Child, Directory, Place, Stat, Target } from "../os/system.js";

/** O_NONBLOCK, so that a file swapped for a FIFO at the last moment cannot make the walk hang. */
const READ_FLAGS = constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY;

/** How a name is looked at. */
export interface Access {
  /** Whether a symlink stands for what it points to. */
  readonly follow: boolean;
  /** Further `open` flags. */
  readonly flags: number;
}

/** A file that the walker has met. It can be opened and read only until the walker moves on. */
export class Found implements Place {
  readonly name: string;
  /** Whether the walker is to leave a directory's children alone. */
  isPruned = false;
  /** Taken from the open file once there is one, so that it describes what is read. */
  stat: Stat;

  private fd: number | undefined;
  private listing: Child[] | undefined;

  /** With `isFile`, the file is opened at once, which saves a system call when it will be read anyway. */
  constructor(
    readonly directory: Directory,
    { name, isFile }: Child,
    /** The root as it was given, and the names below it. */
    readonly path: string,
    readonly parent: Found | undefined,
    readonly access: Access,
  ) {
    this.name = name;
    this.stat = (isFile ? this.tryOpen() : undefined) ?? system().stat(directory, name, access.follow);
  }

  /** What to ask for extended attributes. */
  get target(): Target {
    return this.fd ?? this;
  }

  /** The descriptor of a regular file or a directory. The walker closes it. */
  open(): number {
    if (this.fd !== undefined) return this.fd;
    const { type } = this.stat;
    try {
      this.stat = this.openNow(type === "directory" ? constants.O_DIRECTORY : 0);
    } catch (cause) {
      throw unreachable("open", cause, this.path, this.parent);
    }
    if (this.stat.type !== type) throw changed(this.path, "file changed as we read it");
    return this.open();
  }

  openDirectory(): Directory {
    return { fd: this.open(), path: displayPath(this.directory, this.name) };
  }

  /** What a directory holds, in the file system's order. */
  children(): Child[] {
    const directory = this.openDirectory();
    try {
      return (this.listing ??= system().list(directory));
    } catch (cause) {
      throw unreachable("read", cause, this.path, this.parent);
    }
  }

  /** Leaves the closing of an open directory to the caller. */
  handOver(): Directory {
    const directory = this.openDirectory();
    this.fd = this.listing = undefined;
    return directory;
  }

  close(): void {
    if (this.fd !== undefined) release(this.fd);
    this.fd = undefined;
  }

  private openNow(extraFlags: number): Stat {
    const flags = READ_FLAGS | this.access.flags | (this.access.follow ? 0 : constants.O_NOFOLLOW) | extraFlags;
    this.fd = system().open(this.directory, this.name, flags);
    return system().statOpen(this.fd);
  }

  private tryOpen(): Stat | undefined {
    try {
      return this.openNow(0);
    } catch {
      // Whoever wants the content will open it again, and hear why that fails.
      this.close();
      return undefined;
    }
  }
}

/** The wording of these warnings is GNU tar's, which scripts match on. */
export function changed(path: string, reason: string, cause?: unknown): ArchiveError {
  return new ArchiveError("BALE_FILE_CHANGED", reason, { path, severity: "warn", cause });
}

/** A name that its directory listed a moment ago, and that is gone, has changed; any other failure is an error. */
export function unreachable(action: string, cause: unknown, path: string, parent: Found | undefined): ArchiveError {
  if (parent && hasErrno(cause, "ENOENT")) return changed(path, "File removed before we read it", cause);
  return failure(action, cause, { path, severity: "retry" });
}
