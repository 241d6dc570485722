// `struct statx` has one layout on every architecture, unlike `struct stat`.
import { PERMISSION_BITS, typeOfMode } from "../../format/entry.js";
import { SECOND } from "../../format/time.js";
import { joinDevice } from "../device.js";
import type { Stat } from "../system.js";

export const STATX_SIZE = 256;
export const STATX_BASIC_STATS = 0x7ff;

const OFFSETS = {
  links: 16,
  uid: 20,
  gid: 24,
  mode: 28,
  inode: 32,
  size: 40,
  blocks: 48,
  atime: 64,
  ctime: 96,
  mtime: 112,
  deviceMajor: 128,
  deviceMinor: 132,
  fileSystemMajor: 136,
  fileSystemMinor: 140,
} as const;

function readTime(view: DataView, at: number): bigint {
  return view.getBigInt64(at, true) * SECOND + BigInt(view.getUint32(at + 8, true));
}

function readCount(view: DataView, at: number): number {
  return view.getUint32(at, true) + view.getUint32(at + 4, true) * 2 ** 32;
}

export function readStatx(view: DataView): Stat {
  const mode = view.getUint16(OFFSETS.mode, true);
  return {
    type: typeOfMode(mode) ?? "socket",
    mode: mode & PERMISSION_BITS,
    uid: view.getUint32(OFFSETS.uid, true),
    gid: view.getUint32(OFFSETS.gid, true),
    size: readCount(view, OFFSETS.size),
    allocated: readCount(view, OFFSETS.blocks) * 512,
    links: view.getUint32(OFFSETS.links, true),
    device: joinDevice(view.getUint32(OFFSETS.fileSystemMajor, true), view.getUint32(OFFSETS.fileSystemMinor, true)),
    inode: view.getBigUint64(OFFSETS.inode, true),
    deviceMajor: view.getUint32(OFFSETS.deviceMajor, true),
    deviceMinor: view.getUint32(OFFSETS.deviceMinor, true),
    atime: readTime(view, OFFSETS.atime),
    mtime: readTime(view, OFFSETS.mtime),
    ctime: readTime(view, OFFSETS.ctime),
  };
}
