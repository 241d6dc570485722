export type FileType = "file" | "directory" | "symlink" | "fifo" | "character-device" | "block-device" | "socket";

/** Beside the kinds of file: a further name for one, a volume's label, and the rest of a file from another volume. */
export type EntryType = FileType | "hardlink" | "label" | "continuation";

/** A stretch of a sparse file that holds data. */
export interface Extent {
  offset: number;
  length: number;
}

/**
 * Which file on which file system, and how many names it has. cpio tells hard links by this, and its decoder gives all
 * the names of one file the very same object.
 */
export interface Inode {
  device: bigint;
  number: bigint;
  links: number;
}

/** One member of an archive. Every reader makes these and every writer takes them. */
export interface Entry {
  /** As stored, so a directory read from tar ends in "/". See names.ts for bytes that are not UTF-8. */
  path: string;
  type: EntryType;
  /** The length of the content, holes included. */
  size: number;
  /** The twelve permission bits. */
  mode: number;
  uid: number;
  gid: number;
  /** "" when there is none. */
  uname: string;
  gname: string;
  /** Nanoseconds since 1970. */
  mtime: bigint;
  atime?: bigint;
  ctime?: bigint;
  /** For a symlink or a hard link; otherwise "". */
  linkTarget: string;
  deviceMajor: number;
  deviceMinor: number;
  inode?: Inode;
  /**
   * For a hard link from cpio, whose header describes the file in full: what to create if no earlier name was. Absent
   * if that cannot be done, because the data came with earlier names only.
   */
  standalone?: Pick<Entry, "type" | "linkTarget">;
  /** For a sparse file: where its data lies, in rising order. Only that data is stored. */
  extents?: readonly Extent[];
  xattrs?: ReadonlyMap<string, Uint8Array>;
  /** POSIX ACLs in their text form. */
  accessAcl?: string;
  defaultAcl?: string;
  selinuxContext?: string;
}

/** An entry with the given fields, and plain values for the rest. */
export function makeEntry(fields: Partial<Entry> & { path: string }): Entry {
  return {
    type: "file",
    size: 0,
    mode: fields.type === "directory" ? 0o755 : 0o644,
    uid: 0,
    gid: 0,
    uname: "",
    gname: "",
    mtime: 0n,
    linkTarget: "",
    deviceMajor: 0,
    deviceMinor: 0,
    ...fields,
  };
}

export type Attributes = Pick<Entry, "xattrs" | "accessAcl" | "defaultAcl" | "selinuxContext">;

export function hasAttributes(entry: Attributes): boolean {
  return (entry.xattrs ?? entry.accessAcl ?? entry.defaultAcl ?? entry.selinuxContext) !== undefined;
}

export function isDevice(type: EntryType): boolean {
  return type === "character-device" || type === "block-device";
}

/** The bytes of content that an archive holds for the entry: its size, less the holes. */
export function dataSize(entry: Pick<Entry, "size" | "extents">): number {
  return entry.extents ? entry.extents.reduce((sum, extent) => sum + extent.length, 0) : entry.size;
}

/** The file-type bits of `st_mode`, which cpio headers hold too. */
export const TYPE_BITS: Readonly<Record<FileType, number>> = {
  fifo: 0o010000,
  "character-device": 0o020000,
  directory: 0o040000,
  "block-device": 0o060000,
  file: 0o100000,
  symlink: 0o120000,
  socket: 0o140000,
};
const TYPE_MASK = 0o170000;
export const PERMISSION_BITS = 0o7777;

const TYPES_BY_BITS = new Map(Object.entries(TYPE_BITS).map(([type, bits]) => [bits, type as FileType]));

export function typeOfMode(mode: number): FileType | undefined {
  return TYPES_BY_BITS.get(mode & TYPE_MASK);
}
