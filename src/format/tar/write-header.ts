// One header block, written. What does not fit in it is dealt with in encoder.ts.
import type { Extent } from "../entry.js";
import { writeChecksum, writeNumber, writeText } from "./fields.js";
import { FIELDS, GNU_FIELDS, SPARSE_IN_HEADER } from "./layout.js";
import { writeOldMapArea } from "./sparse.js";

/** The values of a header's fields. Texts are cut to their fields. */
export interface HeaderFields {
  name: string;
  prefix: string;
  mode: number;
  uid: number;
  gid: number;
  size: number;
  /** In seconds. */
  mtime: number;
  typeflag: string;
  linkname: string;
  uname: string;
  gname: string;
  /** Left empty when absent. */
  deviceMajor?: number;
  deviceMinor?: number;
  /** GNU only, as they take the place of the prefix. */
  atime?: number;
  ctime?: number;
  sparse?: { extents: readonly Extent[]; realSize: number };
}

/**
 * For a header that describes no file on disk. All fields are spelled out, in the encoder's order: one shape is faster.
 */
export function plainFields(typeflag: string, name: string, size: number, mtime = 0, owner = ""): HeaderFields {
  return {
    name,
    prefix: "",
    mode: 0o644,
    uid: 0,
    gid: 0,
    size,
    mtime,
    typeflag,
    linkname: "",
    uname: owner,
    gname: owner,
    deviceMajor: undefined,
    deviceMinor: undefined,
    atime: undefined,
    ctime: undefined,
  };
}

/** Fills a block of zeros. Without a `magic`, there are no owner names and no prefix. */
export function writeHeader(block: Uint8Array, fields: HeaderFields, magic: Uint8Array | undefined): void {
  writeText(block, FIELDS.name, fields.name);
  writeNumber(block, FIELDS.mode, fields.mode);
  writeNumber(block, FIELDS.uid, fields.uid);
  writeNumber(block, FIELDS.gid, fields.gid);
  writeNumber(block, FIELDS.size, fields.size);
  writeNumber(block, FIELDS.mtime, fields.mtime);
  writeText(block, FIELDS.typeflag, fields.typeflag);
  writeText(block, FIELDS.linkname, fields.linkname);
  if (magic) {
    block.set(magic, FIELDS.magic.offset);
    writeText(block, FIELDS.uname, fields.uname);
    writeText(block, FIELDS.gname, fields.gname);
    writeText(block, FIELDS.prefix, fields.prefix);
  }
  if (fields.deviceMajor !== undefined) writeNumber(block, FIELDS.deviceMajor, fields.deviceMajor);
  if (fields.deviceMinor !== undefined) writeNumber(block, FIELDS.deviceMinor, fields.deviceMinor);
  if (fields.atime !== undefined) writeNumber(block, GNU_FIELDS.atime, fields.atime);
  if (fields.ctime !== undefined) writeNumber(block, GNU_FIELDS.ctime, fields.ctime);
  if (fields.sparse) {
    writeOldMapArea(block, SPARSE_IN_HEADER, fields.sparse.extents, 0);
    writeNumber(block, GNU_FIELDS.realSize, fields.sparse.realSize);
  }
  writeChecksum(block);
}
