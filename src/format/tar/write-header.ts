// One header block, written. What does not fit in it is dealt with in encoder.ts.
import { writeChecksum, writeNumber, writeText } from "./fields.js";
import { FIELDS } from "./layout.js";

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
}

/** Fills a block of zeros. Without a `magic`, only the fields of v7 are written. */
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
    if (fields.deviceMajor !== undefined) writeNumber(block, FIELDS.deviceMajor, fields.deviceMajor);
    if (fields.deviceMinor !== undefined) writeNumber(block, FIELDS.deviceMinor, fields.deviceMinor);
    writeText(block, FIELDS.prefix, fields.prefix);
  }
  writeChecksum(block);
}
