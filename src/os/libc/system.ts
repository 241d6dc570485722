import { constants } from "node:os";
import { viewOf } from "../../format/bytes.js";
import { TYPE_BITS } from "../../format/entry.js";
import { decodeName } from "../../format/names.js";
import { nanosecondsOf, secondsOf } from "../../format/time.js";
import { remembering } from "../accounts.js";
import { joinDevice } from "../device.js";
import { directoryFlags } from "../flags.js";
import { displayPath } from "../paths.js";
import {
  type Accounts,
  type Child,
  CURRENT_DIRECTORY,
  type Directory,
  type OpenDirectoryOptions,
  type Place,
  type Stat,
  type System,
  type Target,
  type Xattrs,
} from "../system.js";
import { libcAccounts } from "./accounts.js";
import { cString, type Libc, loadLibc } from "./calls.js";
import { readStatx, STATX_BASIC_STATS, STATX_SIZE } from "./statx.js";
import { libcXattrs } from "./xattrs.js";

const O_CLOEXEC = 0o2000000;
const AT_SYMLINK_NOFOLLOW = 0x100;
const AT_REMOVEDIR = 0x200;
const AT_NO_AUTOMOUNT = 0x800;
const AT_EMPTY_PATH = 0x1000;
const UTIME_OMIT = (1n << 30n) - 2n;
const WHENCE = { data: 3, hole: 4 } as const;

/** The number of `getdents64`, which musl has no function for, on each 64-bit little-endian architecture. */
const GETDENTS: Readonly<Record<string, number>> = { x64: 217, arm64: 61, riscv64: 61, loong64: 61 };
const DIRENT = { length: 16, type: 18, name: 19 } as const;
const DT_REG = 8;

/** The C library through FFI, or `undefined` where that does not work. */
export function openLibcSystem(): System | undefined {
  const getdents = process.platform === "linux" ? GETDENTS[process.arch] : undefined;
  const libc = getdents === undefined ? undefined : loadLibc();
  if (!libc || getdents === undefined) return undefined;
  const system = new LibcSystem(libc, getdents);
  try {
    // Old kernels, and some containers, refuse statx.
    system.stat(CURRENT_DIRECTORY, "/");
    return system;
  } catch {
    return undefined;
  }
}

class LibcSystem implements System {
  readonly name = "libc";
  readonly timeStep = 1n;
  readonly accounts: Accounts;
  readonly xattrs: Xattrs;

  private readonly calls: Libc["calls"];
  private readonly statBytes = new Uint8Array(STATX_SIZE);
  private readonly statView = viewOf(this.statBytes);
  private readonly times = new BigInt64Array(new ArrayBuffer(32));
  private readonly buffer = Buffer.allocUnsafeSlow(1 << 16);

  constructor(
    private readonly libc: Libc,
    private readonly getdents: number,
  ) {
    this.calls = libc.calls;
    this.accounts = remembering(libcAccounts(libc));
    this.xattrs = libcXattrs(libc);
  }

  openDirectory(parent: Directory, name: string, options: OpenDirectoryOptions): Directory {
    return { fd: this.open(parent, name, directoryFlags(options)), path: displayPath(parent, name) };
  }

  list(directory: Directory): Child[] {
    const { buffer } = this;
    const children: Child[] = [];
    for (;;) {
      const filled = this.libc.check(this.calls.syscall(this.getdents, directory.fd, buffer, buffer.length), "readdir");
      if (filled === 0) return children;
      for (let at = 0; at < filled; at += buffer.readUInt16LE(at + DIRENT.length)) {
        const start = at + DIRENT.name;
        const name = decodeName(buffer.subarray(start, buffer.indexOf(0, start)));
        if (name !== "." && name !== "..") children.push({ name, isFile: buffer[at + DIRENT.type] === DT_REG });
      }
    }
  }

  open(directory: Directory, name: string, flags: number, mode = 0): number {
    return this.libc.check(this.calls.openat(directory.fd, cString(name), flags | O_CLOEXEC, mode), "open");
  }

  close(fd: number): void {
    // On Linux the descriptor is gone even if the call is interrupted.
    if (this.calls.close(fd) < 0 && this.libc.errno() !== constants.errno.EINTR) this.libc.check(-1, "close");
  }

  stat(directory: Directory, name: string, follow = false): Stat {
    return this.statx(directory.fd, name, AT_NO_AUTOMOUNT | (follow ? 0 : AT_SYMLINK_NOFOLLOW));
  }

  statOpen(fd: number): Stat {
    return this.statx(fd, "", AT_EMPTY_PATH);
  }

  private statx(fd: number, name: string, flags: number): Stat {
    this.libc.check(this.calls.statx(fd, cString(name), flags, STATX_BASIC_STATS, this.statBytes), "stat");
    return readStatx(this.statView);
  }

  readLink(directory: Directory, name: string): string {
    const length = this.calls.readlinkat(directory.fd, cString(name), this.buffer, this.buffer.length);
    return decodeName(this.buffer.subarray(0, this.libc.check(length, "readlink")));
  }

  readonly seek = (fd: number, offset: number, what: "data" | "hole"): number | undefined => {
    const found = this.calls.lseek(fd, offset, WHENCE[what]);
    return found < 0 && this.libc.errno() === constants.errno.ENXIO ? undefined : this.libc.check(found, "lseek");
  };

  makeDirectory(directory: Directory, name: string, mode: number): void {
    this.libc.check(this.calls.mkdirat(directory.fd, cString(name), mode), "mkdir");
  }

  makeSymlink(directory: Directory, name: string, target: string): void {
    this.libc.check(this.calls.symlinkat(cString(target), directory.fd, cString(name)), "symlink");
  }

  makeHardLink(directory: Directory, name: string, existing: Place): void {
    const from = cString(existing.name);
    this.libc.check(this.calls.linkat(existing.directory.fd, from, directory.fd, cString(name), 0), "link");
  }

  makeNode(directory: Directory, name: string, node: Parameters<System["makeNode"]>[2]): void {
    const device = joinDevice(node.deviceMajor, node.deviceMinor);
    this.libc.check(this.calls.mknodat(directory.fd, cString(name), TYPE_BITS[node.type] | node.mode, device), "mknod");
  }

  remove(directory: Directory, name: string, isDirectory: boolean): void {
    this.libc.check(this.calls.unlinkat(directory.fd, cString(name), isDirectory ? AT_REMOVEDIR : 0), "unlink");
  }

  rename(from: Place, to: Place): void {
    const result = this.calls.renameat(from.directory.fd, cString(from.name), to.directory.fd, cString(to.name));
    this.libc.check(result, "rename");
  }

  setOwner(target: Target, uid: number, gid: number): void {
    const result =
      typeof target === "number"
        ? this.calls.fchown(target, uid, gid)
        : this.calls.fchownat(target.directory.fd, cString(target.name), uid, gid, AT_SYMLINK_NOFOLLOW);
    this.libc.check(result, "chown");
  }

  setMode(target: Target, mode: number): void {
    this.libc.check(typeof target === "number" ? this.calls.fchmod(target, mode) : this.chmodAt(target, mode), "chmod");
  }

  private chmodAt({ directory, name }: Place, mode: number): number {
    const result = this.calls.fchmodat(directory.fd, cString(name), mode, AT_SYMLINK_NOFOLLOW);
    if (result === 0 || this.libc.errno() !== constants.errno.ENOTSUP) return result;
    // Without /proc, or before glibc 2.32, the flag is refused for every kind of file.
    return this.stat(directory, name).type === "symlink"
      ? 0
      : this.calls.fchmodat(directory.fd, cString(name), mode, 0);
  }

  setTimes(target: Target, atime: bigint | undefined, mtime: bigint | undefined): void {
    this.putTime(0, atime);
    this.putTime(2, mtime);
    const result =
      typeof target === "number"
        ? this.calls.futimens(target, this.times)
        : this.calls.utimensat(target.directory.fd, cString(target.name), this.times, AT_SYMLINK_NOFOLLOW);
    this.libc.check(result, "utime");
  }

  private putTime(at: number, time: bigint | undefined): void {
    this.times[at] = time === undefined ? 0n : secondsOf(time);
    this.times[at + 1] = time === undefined ? UTIME_OMIT : nanosecondsOf(time);
  }
}
