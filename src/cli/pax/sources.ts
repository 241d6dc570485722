// The files of write and copy mode: those that are named, and all below them.
import { describe, type DescribePolicy } from "../../disk/describe.js";
import type { Found } from "../../disk/found.js";
import { walk, type WalkPolicy } from "../../disk/walker.js";
import type { Entry } from "../../format/entry.js";
import { isRecoverable } from "../../format/error.js";
import { decodeName } from "../../format/names.js";
import { trimSlashes } from "../../format/path.js";
import type { Awaitable } from "../../format/stream.js";
import { descriptorSource } from "../../medium/file.js";
import { failure, hasErrno } from "../../os/errors.js";
import { release, system } from "../../os/index.js";
import { CURRENT_DIRECTORY, type Directory, isSameFile, type Target } from "../../os/system.js";
import type { Printer } from "./printer.js";
import { meetsCriteria } from "./selection.js";
import type { Settings } from "./settings.js";

export class Sources {
  private readonly policy: WalkPolicy;

  constructor(
    private readonly settings: Settings,
    private readonly printer: Printer,
  ) {
    const { users, groups, timeRanges, newerBeforeRenaming: newer, linksToSource } = settings;
    const isChoosy = users.length + groups.length + timeRanges.length > 0 || (newer.mtime ?? newer.ctime);
    this.policy = {
      order: "none",
      follow: settings.follow,
      keepsBrokenLinks: true,
      opensFiles: !isChoosy && !linksToSource,
      onLeave: settings.resetsAccessTimes ? (found, parent) => this.resetDirectory(found, parent) : undefined,
      report: printer.report,
    };
  }

  /** Visits what -U, -G and -T select. An error that is not fatal spoils only the file in hand. */
  async forEach(operands: readonly string[], visit: (found: Found) => Awaitable<void>): Promise<void> {
    const unselected: string[] = [];
    for await (const root of operands.length > 0 ? operands : readNames(this.settings.terminator)) {
      const isSelected = await this.visitTree(root, visit);
      if (!isSelected && operands.length > 0) unselected.push(root);
    }
    this.printer.failFor("These file names were not selected:", unselected);
  }

  describe(found: Found, policy: Omit<DescribePolicy, "report">): Entry {
    return describe(found, found.path, { ...policy, report: this.printer.report });
  }

  private async visitTree(root: string, visit: (found: Found) => Awaitable<void>): Promise<boolean> {
    const { settings, printer } = this;
    let isSelected = false;
    let device: bigint | undefined;
    for (const found of walk(CURRENT_DIRECTORY, trimSlashes(root), this.policy)) {
      device ??= found.stat.device;
      found.isPruned = !settings.descends || (settings.staysOnDevice && found.stat.device !== device);
      if (!meetsCriteria(settings, found.stat) || closesLoop(found)) continue;
      isSelected = true;
      try {
        const visiting = visit(found);
        if (visiting) await visiting;
      } catch (error) {
        if (!isRecoverable(error)) throw error;
        printer.report(error);
      }
      printer.end();
      if (settings.resetsAccessTimes && found.stat.type !== "directory") this.resetAccessTime(found, found.target);
    }
    return isSelected;
  }

  private resetDirectory(found: Found, parent: Directory): void {
    let fd: number;
    try {
      fd = system().openDirectory(parent, found.name, { follow: found.access.follow, read: true }).fd;
    } catch (cause) {
      return this.printer.report(failure("reset the access time", cause, { path: found.path, severity: "warn" }));
    }
    this.resetAccessTime(found, fd);
    release(fd);
  }

  /** Setting a time changes the inode, so it is done only where reading did move the time. */
  private resetAccessTime({ stat, path, directory, name, access }: Found, target: Target): void {
    try {
      const now =
        typeof target === "number" ? system().statOpen(target) : system().stat(directory, name, access.follow);
      if (now.atime !== stat.atime) system().setTimes(target, stat.atime, undefined);
    } catch (cause) {
      // POSIX asks for it only where the user is allowed to.
      if (hasErrno(cause, "EPERM", "EROFS")) return;
      this.printer.report(failure("reset the access time", cause, { path, severity: "warn" }));
    }
  }
}

/** Whether a symlink has led back to a directory above. The walker reports that when it tries to enter. */
function closesLoop({ stat, parent, access, isPruned }: Found): boolean {
  if (!access.follow || isPruned || stat.type !== "directory") return false;
  let above = parent;
  while (above && !isSameFile(above.stat, stat)) above = above.parent;
  return above !== undefined;
}

/** The names on standard input, as they come. */
async function* readNames(terminator: string): AsyncGenerator<string> {
  const source = descriptorSource(0, { path: "standard input", owned: false, chunkSize: 1 << 16 });
  let rest = Buffer.alloc(0);
  for (let chunk = await source.read(); chunk; chunk = await source.read()) {
    const bytes = Buffer.concat([rest, chunk]);
    const end = bytes.lastIndexOf(terminator) + 1;
    rest = bytes.subarray(end);
    yield* decodeName(bytes.subarray(0, end)).split(terminator).filter(Boolean);
  }
  if (rest.length > 0) yield decodeName(rest);
}
