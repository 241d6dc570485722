import * as fs from "node:fs";
import { PERMISSION_BITS, typeOfMode } from "../../format/entry.js";
import { decodeName } from "../../format/names.js";
import { formatSeconds, nanosecondsOf } from "../../format/time.js";
import { remembering } from "../accounts.js";
import { splitDevice } from "../device.js";
import { directoryFlags } from "../flags.js";
import { displayPath, pathIn, systemPath } from "../paths.js";
import type { Child, Directory, Stat, System, Target } from "../system.js";
import { localAccounts } from "./accounts.js";
import { makeNode } from "./make-node.js";

const MICROSECOND = 1000n;

function at(directory: Directory, name: string): string | Buffer {
  return systemPath(pathIn(directory, name));
}

function toStat(stats: fs.BigIntStats): Stat {
  const mode = Number(stats.mode);
  const [deviceMajor, deviceMinor] = splitDevice(stats.rdev);
  return {
    type: typeOfMode(mode) ?? "socket",
    mode: mode & PERMISSION_BITS,
    uid: Number(stats.uid),
    gid: Number(stats.gid),
    size: Number(stats.size),
    allocated: Number(stats.blocks) * 512,
    links: Number(stats.nlink),
    device: stats.dev,
    inode: stats.ino,
    deviceMajor,
    deviceMinor,
    atime: stats.atimeNs,
    mtime: stats.mtimeNs,
    ctime: stats.ctimeNs,
  };
}

function statTarget(target: Target): Stat {
  return typeof target === "number" ? nodeSystem.statOpen(target) : nodeSystem.stat(target.directory, target.name);
}

/** As text, because Node takes a negative number for "now". */
function timeArgument(time: bigint, isCut: boolean): string {
  const whole = time - (nanosecondsOf(time) % MICROSECOND);
  // The text becomes a double that may then be cut to microseconds, towards zero, so it must not fall just short of
  // one.
  const nudge = nanosecondsOf(whole) === 0n ? 0n : MICROSECOND / 2n;
  return formatSeconds(whole < 0n && isCut ? whole - nudge : whole + nudge);
}

function list(directory: Directory): Child[] {
  // Unlike readdirSync, this keeps the file system's order. The typings lack the "buffer" encoding.
  const listing = fs.opendirSync(at(directory, "."), { encoding: "buffer" as BufferEncoding, bufferSize: 256 });
  try {
    const children: Child[] = [];
    for (let child = listing.readSync(); child; child = listing.readSync()) {
      children.push({ name: decodeName(child.name as unknown as Buffer), isFile: child.isFile() });
    }
    return children;
  } finally {
    listing.closeSync();
  }
}

/** What node:fs can do: no extended attributes or ACLs, no asking for holes, and times set to the microsecond. */
export const nodeSystem: System = {
  name: "node",
  timeStep: MICROSECOND,
  accounts: remembering(localAccounts),

  openDirectory: (parent, name, options) => ({
    fd: fs.openSync(at(parent, name), directoryFlags(options)),
    path: displayPath(parent, name),
  }),
  list,
  open: (directory, name, flags, mode) => fs.openSync(at(directory, name), flags, mode),
  close: (fd) => fs.closeSync(fd),
  stat: (directory, name, follow) =>
    toStat((follow ? fs.statSync : fs.lstatSync)(at(directory, name), { bigint: true })),
  statOpen: (fd) => toStat(fs.fstatSync(fd, { bigint: true })),
  readLink: (directory, name) => decodeName(fs.readlinkSync(at(directory, name), "buffer")),

  makeDirectory: (directory, name, mode) => fs.mkdirSync(at(directory, name), mode),
  makeSymlink: (directory, name, target) => fs.symlinkSync(systemPath(target), at(directory, name)),
  makeHardLink: (directory, name, existing) => fs.linkSync(at(existing.directory, existing.name), at(directory, name)),
  makeNode,
  remove: (directory, name, isDirectory) => (isDirectory ? fs.rmdirSync : fs.unlinkSync)(at(directory, name)),
  rename: (from, to) => fs.renameSync(at(from.directory, from.name), at(to.directory, to.name)),

  setOwner(target, uid, gid) {
    if (typeof target === "number") fs.fchownSync(target, uid, gid);
    else fs.lchownSync(at(target.directory, target.name), uid, gid);
  },
  setMode(target, mode) {
    if (typeof target === "number") fs.fchmodSync(target, mode);
    else if (statTarget(target).type !== "symlink") fs.chmodSync(at(target.directory, target.name), mode);
  },
  setTimes(target, atime, mtime) {
    const times = [atime ?? statTarget(target).atime, mtime ?? statTarget(target).mtime] as const;
    function set(isCut: boolean): void {
      const [accessed, modified] = [timeArgument(times[0], isCut), timeArgument(times[1], isCut)];
      if (typeof target === "number") fs.futimesSync(target, accessed, modified);
      else fs.lutimesSync(at(target.directory, target.name), accessed, modified);
    }
    set(true);
    // Node 24 does not cut, which leaves a time before 1970 in the microsecond before its own.
    if (times[1] < 0n && statTarget(target).mtime % MICROSECOND !== 0n) set(false);
  },
};
