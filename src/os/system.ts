// What bale needs from the operating system beyond reading and writing descriptors. Names are resolved from open
// directories, so that a path cannot be redirected between two calls and may be longer than PATH_MAX.
// Every call is synchronous, and throws a SystemError.
import type { FileType } from "../format/entry.js";

/** An open directory. `path` serves where descriptors cannot, and in messages. */
export interface Directory {
  readonly fd: number;
  readonly path: string;
}

/** The process's current directory. Its `fd` is Linux's AT_FDCWD. */
export const CURRENT_DIRECTORY: Directory = { fd: -100, path: "" };

/** A name in a directory. If it is a symlink, that link is meant. */
export interface Place {
  readonly directory: Directory;
  readonly name: string;
}

/** An open file, or the place of one that cannot be opened without side effects. */
export type Target = number | Place;

export interface Stat {
  type: FileType;
  /** The twelve permission bits. */
  mode: number;
  uid: number;
  gid: number;
  size: number;
  /** Space taken on disk, in bytes. */
  allocated: number;
  links: number;
  /** `st_dev` and `st_ino`. */
  device: bigint;
  inode: bigint;
  deviceMajor: number;
  deviceMinor: number;
  atime: bigint;
  mtime: bigint;
  ctime: bigint;
}

export interface Child {
  name: string;
  /** True if the listing itself says that this is a regular file. */
  isFile: boolean;
}

export interface OpenDirectoryOptions {
  /** Whether the last name may be a symlink. */
  follow: boolean;
  /** Whether it will be listed or changed through its descriptor; only then is read permission needed. */
  read: boolean;
  /** Further `open` flags, such as O_NOATIME. */
  flags?: number;
}

export interface Accounts {
  userName(uid: number): string | undefined;
  groupName(gid: number): string | undefined;
  userId(name: string): number | undefined;
  groupId(name: string): number | undefined;
}

export interface Xattrs {
  /** Empty on a file system that has none. */
  list(target: Target): string[];
  get(target: Target, name: string): Uint8Array;
  set(target: Target, name: string, value: Uint8Array): void;
  remove(target: Target, name: string): void;
}

export interface System {
  readonly name: "libc" | "node";
  readonly accounts: Accounts;
  /** Absent where extended attributes, and so ACLs, are out of reach. */
  readonly xattrs?: Xattrs;
  /** The finest time that `setTimes` keeps, in nanoseconds. */
  readonly timeStep: bigint;

  openDirectory(parent: Directory, name: string, options: OpenDirectoryOptions): Directory;
  /** In the file system's own order, without "." and "..". Once for each opening. */
  list(directory: Directory): Child[];
  open(directory: Directory, name: string, flags: number, mode?: number): number;
  /** For what was opened here, and nothing else: in a worker, Node keeps count of the descriptors that it opened. */
  close(fd: number): void;
  stat(directory: Directory, name: string, follow?: boolean): Stat;
  statOpen(fd: number): Stat;
  readLink(directory: Directory, name: string): string;
  /** The next offset with data, or in a hole; `undefined` if there is none. Absent where holes cannot be asked for. */
  readonly seek?: (fd: number, offset: number, what: "data" | "hole") => number | undefined;

  makeDirectory(directory: Directory, name: string, mode: number): void;
  makeSymlink(directory: Directory, name: string, target: string): void;
  makeHardLink(directory: Directory, name: string, existing: Place): void;
  makeNode(directory: Directory, name: string, node: Pick<Stat, "type" | "mode" | "deviceMajor" | "deviceMinor">): void;
  remove(directory: Directory, name: string, isDirectory: boolean): void;
  rename(from: Place, to: Place): void;

  setOwner(target: Target, uid: number, gid: number): void;
  setMode(target: Target, mode: number): void;
  /** A time that is `undefined` stays as it is. */
  setTimes(target: Target, atime: bigint | undefined, mtime: bigint | undefined): void;
}

export function isSameFile(a: Stat, b: Stat): boolean {
  return a.inode === b.inode && a.device === b.device;
}

/** A key that is the same for all the names of one file. */
export function identityOf({ device, inode }: Pick<Stat, "device" | "inode">): string {
  return `${device}:${inode}`;
}
