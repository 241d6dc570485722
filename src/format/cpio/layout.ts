// The cpio headers, as tables that both the decoder and the encoder use. A member is a header, a name with a closing
// NUL, and data; a symlink's data is its target.
import type { FormatName } from "../codec.js";
import { encodeName } from "../names.js";

/** The numbers of a header. `device` and `inode` together tell which names belong to one file. */
export interface CpioHeader {
  device: number;
  /** Only SVR4 splits the number in two. */
  deviceLow: number;
  inode: number;
  /** With the file-type bits. */
  mode: number;
  uid: number;
  gid: number;
  links: number;
  /** What a device file stands for: in one number, or in SVR4 in two. */
  node: number;
  nodeMajor: number;
  nodeMinor: number;
  mtime: number;
  /** Counts the closing NUL. */
  nameSize: number;
  size: number;
  checksum: number;
}

export type CpioField = keyof CpioHeader;

/** Every number is a run of digits, the most significant first. In the binary dialects a digit is a 16-bit word. */
export type Digits = "octal" | "hexadecimal" | "big-endian" | "little-endian";

export interface CpioLayout {
  readonly format: FormatName;
  readonly magic: Uint8Array;
  readonly digits: Digits;
  /** The fields that follow the magic, in order, each with its number of digits. */
  readonly fields: readonly (readonly [field: CpioField, width: number])[];
  readonly headerSize: number;
  /** The name and the data are each padded to a multiple of this. */
  readonly alignment: number;
  /** Whether a file's data may wait for the last of its names. */
  readonly defersData?: boolean;
  /** Whether `checksum` is the sum of the data's bytes. Despite the dialect's name, it is no CRC. */
  readonly hasChecksum?: boolean;
}

type Widths = Partial<Record<CpioField, number>>;
const inOrder = (widths: Widths): CpioLayout["fields"] => Object.entries(widths) as [CpioField, number][];

const ODC = {
  digits: "octal",
  headerSize: 76,
  alignment: 1,
  fields: inOrder({
    device: 6,
    inode: 6,
    mode: 6,
    uid: 6,
    gid: 6,
    links: 6,
    node: 6,
    mtime: 11,
    nameSize: 6,
    size: 11,
  }),
} as const;

const BINARY = {
  headerSize: 26,
  alignment: 2,
  fields: inOrder({ device: 1, inode: 1, mode: 1, uid: 1, gid: 1, links: 1, node: 1, mtime: 2, nameSize: 1, size: 2 }),
} as const;

const SVR4 = {
  digits: "hexadecimal",
  headerSize: 110,
  alignment: 4,
  defersData: true,
  fields: inOrder({
    inode: 8,
    mode: 8,
    uid: 8,
    gid: 8,
    links: 8,
    mtime: 8,
    size: 8,
    device: 8,
    deviceLow: 8,
    nodeMajor: 8,
    nodeMinor: 8,
    nameSize: 8,
    checksum: 8,
  }),
} as const;

export type CpioDialect = "cpio" | "bcpio" | "bcpio-le" | "sv4cpio" | "sv4crc";

/** By pax's names. GNU cpio says odc for cpio, bin for bcpio in its machine's order, newc and crc for the last two. */
export const CPIO_LAYOUTS: Readonly<Record<CpioDialect, CpioLayout>> = {
  cpio: { ...ODC, magic: encodeName("070707"), format: { code: 0x10001, name: "POSIX octet-oriented cpio" } },
  bcpio: {
    ...BINARY,
    digits: "big-endian",
    magic: Uint8Array.of(0x71, 0xc7),
    format: { code: 0x10003, name: "cpio (big-endian binary)" },
  },
  "bcpio-le": {
    ...BINARY,
    digits: "little-endian",
    magic: Uint8Array.of(0xc7, 0x71),
    format: { code: 0x10002, name: "cpio (little-endian binary)" },
  },
  sv4cpio: { ...SVR4, magic: encodeName("070701"), format: { code: 0x10004, name: "ASCII cpio (SVR4 with no CRC)" } },
  sv4crc: {
    ...SVR4,
    hasChecksum: true,
    magic: encodeName("070702"),
    format: { code: 0x10005, name: "ASCII cpio (SVR4 with CRC)" },
  },
};

export const CPIO_DIALECTS = Object.keys(CPIO_LAYOUTS) as readonly CpioDialect[];

/** The name of the member that ends an archive. */
export const TRAILER_NAME = "TRAILER!!!";

/** In `node`, the minor number has the low byte and the major the rest. */
export const MINORS_PER_MAJOR = 256;
