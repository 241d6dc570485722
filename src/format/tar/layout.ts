// The tar header, as tables that both the decoder and the encoder use. Offsets and lengths are in bytes.
import type { FormatName } from "../codec.js";
import type { EntryType } from "../entry.js";
import { encodeName } from "../names.js";

export const BLOCK = 512;

export interface Field {
  readonly offset: number;
  readonly length: number;
}

export const FIELDS = {
  // Every dialect.
  name: { offset: 0, length: 100 }, // no NUL when the name fills the field
  mode: { offset: 100, length: 8 },
  uid: { offset: 108, length: 8 },
  gid: { offset: 116, length: 8 },
  size: { offset: 124, length: 12 }, // 11 octal digits stop short of 8 GiB
  mtime: { offset: 136, length: 12 },
  checksum: { offset: 148, length: 8 },
  typeflag: { offset: 156, length: 1 },
  linkname: { offset: 157, length: 100 },
  // All but v7.
  magic: { offset: 257, length: 8 }, // with the version
  uname: { offset: 265, length: 32 },
  gname: { offset: 297, length: 32 },
  deviceMajor: { offset: 329, length: 8 },
  deviceMinor: { offset: 337, length: 8 },
  // ustar and pax.
  prefix: { offset: 345, length: 155 },
} as const satisfies Record<string, Field>;

/** What GNU tar keeps where ustar has its prefix. */
export const GNU_FIELDS = {
  atime: { offset: 345, length: 12 },
  ctime: { offset: 357, length: 12 },
  continuesAt: { offset: 369, length: 12 },
  realSize: { offset: 483, length: 12 },
} as const satisfies Record<string, Field>;

/** star shortens the prefix to make room for two times, and signs the block's end. */
export const STAR_FIELDS = {
  prefix: { offset: 345, length: 131 },
  atime: { offset: 476, length: 12 },
  ctime: { offset: 488, length: 12 },
  magic: { offset: 508, length: 4 },
} as const satisfies Record<string, Field>;

/**
 * Where a block holds an old GNU sparse map: so many pairs of numbers, and a byte that says if a block of more follows.
 */
export interface SparseArea {
  readonly offset: number;
  readonly count: number;
  readonly continued: number;
}
export const SPARSE_NUMBER_LENGTH = 12;
export const SPARSE_IN_HEADER: SparseArea = { offset: 386, count: 4, continued: 482 };
export const SPARSE_IN_EXTENSION: SparseArea = { offset: 0, count: 21, continued: 504 };

export const USTAR_MAGIC = encodeName("ustar\x0000");
export const GNU_MAGIC = encodeName("ustar  \0");
export const STAR_MAGIC = encodeName("tar\0");

/** The name in the header of a long name or link target. */
export const LONG_NAME_HEADER = "././@LongLink";

export const TYPEFLAGS = {
  file: "0",
  hardlink: "1",
  symlink: "2",
  "character-device": "3",
  "block-device": "4",
  directory: "5",
  fifo: "6",
  continuation: "M",
  label: "V",
} as const satisfies Partial<Record<EntryType, string>>;

export const SPECIAL_TYPEFLAGS = {
  oldFile: "\0",
  /** A regular file that some old systems kept in one piece on disk. */
  contiguous: "7",
  /** A directory, followed by the list of its names that an incremental dump keeps. */
  dumpDirectory: "D",
  sparse: "S",
  longName: "L",
  longLink: "K",
  extended: "x",
  solarisExtended: "X",
  solarisAcl: "A",
  global: "g",
} as const;

export const TAR_FORMATS = {
  v7: { code: 0x30000, name: "tar (non-POSIX)" },
  ustar: { code: 0x30001, name: "POSIX ustar format" },
  pax: { code: 0x30002, name: "POSIX pax interchange format" },
  gnu: { code: 0x30004, name: "GNU tar format" },
} as const satisfies Record<string, FormatName>;
