// -d, and the second half of -W.
import { Comparer, type Difference } from "../../disk/compare.js";
import { pourData } from "../../disk/data-sink.js";
import type { Member } from "../../format/codec.js";
import type { Entry } from "../../format/entry.js";
import { ArchiveError } from "../../format/error.js";
import type { Awaitable } from "../../format/stream.js";
import type { Drive } from "../../medium/drive.js";
import { describeError, hasErrno } from "../../os/errors.js";
import type { Directory, Stat } from "../../os/system.js";
import { Folders } from "./folders.js";
import { Input } from "./input.js";
import { readMembers } from "./list.js";
import type { Invocation } from "./invocation.js";
import { comparableTime, hasExactTimes, trustedSymlinks } from "./unpacker.js";

const WORDS: Readonly<Partial<Record<Difference, string>>> = {
  type: "File type differs",
  mode: "Mode differs",
  uid: "Uid differs",
  gid: "Gid differs",
  mtime: "Mod time differs",
  size: "Size differs",
  content: "Contents differ",
  symlink: "Symlink differs",
  device: "Device number differs",
};

/** GNU tar looks at these for regular files only. */
const OF_FILES_ONLY: readonly Difference[] = ["uid", "gid", "mtime"];

class Checker {
  private readonly comparer: Comparer;
  private isExact = false;

  constructor(
    private readonly invocation: Invocation,
    private readonly input: Input,
    directory: Directory,
    isTrusted: boolean,
  ) {
    const { settings } = invocation;
    const trustsAll = isTrusted || trustedSymlinks(settings) !== undefined;
    this.comparer = new Comparer(directory, {
      owners: settings.numericOwner ? "by-number" : "by-name",
      follow: settings.dereference,
      absoluteNames: isTrusted || settings.absoluteNames,
      trusts: () => trustsAll,
      ignoresAttributes: true,
      keepsAtime: settings.atimePreserve !== undefined,
      onDifference: (entry, difference, stat) => this.hear(entry, difference, stat),
    });
  }

  /** `entry` is the member under its names on disk. */
  check(member: Member, entry: Entry): Awaitable<void> {
    const { output } = this.invocation;
    if (entry.type === "label") return undefined;
    this.isExact = hasExactTimes(member);
    try {
      const sink =
        entry.type === "continuation"
          ? this.comparer.compareRest(entry, member.continuesAt ?? 0)
          : this.comparer.compare(entry);
      if (entry.type === "directory") return this.checkNames(member, entry);
      return sink && pourData(this.input.reader, sink);
    } catch (error) {
      if (!(error instanceof ArchiveError && hasErrno(error, "ENOENT"))) throw error;
      const action = entry.type === "symlink" ? "readlink" : "stat";
      output.say(output.about(error.path ?? entry.path, `Warning: Cannot ${action}: ${describeError(error.cause)}`));
      output.noteDifference();
    }
  }

  close(): void {
    this.comparer.close();
  }

  private async checkNames(member: Member, entry: Entry): Promise<void> {
    const items = (await this.input.readDumpdir(member))?.filter(({ code }) => "YND".includes(code));
    const names = items && this.comparer.namesIn(entry.path);
    if (names && (names.size !== items.length || !items.every(({ name }) => names.has(name))))
      this.tell(entry, "Contents differ");
  }

  private hear(entry: Entry, difference: Difference, stat: Stat): void {
    const { isExact, invocation } = this;
    if (entry.type === "symlink" && difference === "type") {
      return invocation.output.error(invocation.output.about(entry.path, "Cannot readlink: Invalid argument"));
    }
    if (entry.type !== "file" && OF_FILES_ONLY.includes(difference)) return;
    if (difference === "mtime" && comparableTime(stat.mtime, isExact) === comparableTime(entry.mtime, isExact)) return;
    this.tell(entry, WORDS[difference] ?? `Not linked to ${invocation.output.quote.beforeColon(entry.linkTarget)}`);
  }

  private tell(entry: Entry, words: string): void {
    const { output } = this.invocation;
    output.list(`${output.about(entry.path, words)}\n`);
    output.noteDifference();
  }
}

export function compare(invocation: Invocation): Promise<void> {
  return readMembers(invocation, (input) => {
    const checkers = new Folders((directory) => new Checker(invocation, input, directory, false));
    return {
      take(member, folder) {
        const checker = checkers.at(folder);
        const entry = invocation.naming.extracted(member.entry);
        if (invocation.settings.verbose > 0) input.show(member, entry);
        return entry.path === "" ? undefined : checker.check(member, entry);
      },
      finish: () => checkers.close(),
    };
  });
}

/** Where on disk a member came from, and what its link points to there. */
export interface Origin {
  folder: string;
  path: string;
  linkTarget: string;
}

/** Compares the members at the given offsets with the files that they were made from. */
export async function verify(
  invocation: Invocation,
  drive: Drive,
  origins: ReadonlyMap<number, Origin>,
): Promise<void> {
  const input = await Input.open(invocation, drive, { isUnwatched: true });
  const checkers = new Folders((directory) => new Checker(invocation, input, directory, true));
  let unseen = origins.size;
  try {
    await input.forEach((member) => {
      const origin = origins.get(member.offset);
      if (invocation.settings.verbose > 0) {
        invocation.output.list("Verify ");
        input.show(member, member.entry);
      }
      if (!origin) return undefined;
      unseen--;
      const { folder, ...names } = origin;
      return checkers.at(folder).check(member, { ...member.entry, ...names });
    });
  } finally {
    checkers.close();
    await input.reader.close();
  }
  if (unseen > 0)
    invocation.output.error(`VERIFY FAILURE: ${unseen} member${unseen === 1 ? "" : "s"} could not be read back`);
}
