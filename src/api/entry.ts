// What a caller is told of a member.
import type { Entry, EntryType } from "../format/entry.js";
import { dateFromTime } from "../format/time.js";

export type { EntryType };

/** All that an archive says of one member. */
export interface EntryInfo {
  /** As stored, so that in tar a directory's ends in "/". A byte that is not UTF-8 stands as U+DC80 to U+DCFF. */
  readonly path: string;
  readonly type: EntryType;
  /** The length of the content, holes included. */
  readonly size: number;
  /** The twelve permission bits. */
  readonly mode: number;
  readonly mtime: Date;
  /** The same time in nanoseconds since 1970. */
  readonly mtimeNs: bigint;
  /** For a symlink or a hard link. */
  readonly linkTarget: string | undefined;
  readonly uid: number;
  readonly gid: number;
  /** "" when there is none. */
  readonly uname: string;
  readonly gname: string;
  readonly deviceMajor: number;
  readonly deviceMinor: number;
  readonly xattrs: ReadonlyMap<string, Uint8Array> | undefined;
  /** POSIX ACLs in their text form. */
  readonly accessAcl: string | undefined;
  readonly defaultAcl: string | undefined;
  readonly selinuxContext: string | undefined;
}

/** Plain fields, so that an entry can be logged, and spread into a new one. */
export class Description implements EntryInfo {
  declare readonly path: EntryInfo["path"];
  declare readonly type: EntryInfo["type"];
  declare readonly size: EntryInfo["size"];
  declare readonly mode: EntryInfo["mode"];
  declare readonly mtime: EntryInfo["mtime"];
  declare readonly mtimeNs: EntryInfo["mtimeNs"];
  declare readonly linkTarget: EntryInfo["linkTarget"];
  declare readonly uid: EntryInfo["uid"];
  declare readonly gid: EntryInfo["gid"];
  declare readonly uname: EntryInfo["uname"];
  declare readonly gname: EntryInfo["gname"];
  declare readonly deviceMajor: EntryInfo["deviceMajor"];
  declare readonly deviceMinor: EntryInfo["deviceMinor"];
  declare readonly xattrs: EntryInfo["xattrs"];
  declare readonly accessAcl: EntryInfo["accessAcl"];
  declare readonly defaultAcl: EntryInfo["defaultAcl"];
  declare readonly selinuxContext: EntryInfo["selinuxContext"];

  constructor(entry: Entry, size: number) {
    this.path = entry.path;
    this.type = entry.type;
    this.size = size;
    this.mode = entry.mode;
    this.mtime = dateFromTime(entry.mtime);
    this.mtimeNs = entry.mtime;
    this.linkTarget = entry.type === "symlink" || entry.type === "hardlink" ? entry.linkTarget : undefined;
    this.uid = entry.uid;
    this.gid = entry.gid;
    this.uname = entry.uname;
    this.gname = entry.gname;
    this.deviceMajor = entry.deviceMajor;
    this.deviceMinor = entry.deviceMinor;
    this.xattrs = entry.xattrs;
    this.accessAcl = entry.accessAcl;
    this.defaultAcl = entry.defaultAcl;
    this.selinuxContext = entry.selinuxContext;
  }

  /** JSON has no bigint. */
  toJSON(): object {
    return Object.assign({}, this, { mtimeNs: String(this.mtimeNs) });
  }
}
