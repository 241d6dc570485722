// Adds what is on disk to an archive.
import type { BigIntStats } from "node:fs";
import { FileContent } from "../disk/content.js";
import { describe, type DescribePolicy } from "../disk/describe.js";
import { closeFolder, openFolder } from "../disk/folder.js";
import type { Found } from "../disk/found.js";
import { asHardLink, LinkTable } from "../disk/links.js";
import { walk, type WalkPolicy } from "../disk/walker.js";
import type { Entry } from "../format/entry.js";
import { amend, ArchiveError, isRecoverable } from "../format/error.js";
import { joinPath, trimSlashes, unsafePrefix } from "../format/path.js";
import type { Awaitable } from "../format/stream.js";
import { system } from "../os/index.js";
import { CURRENT_DIRECTORY } from "../os/system.js";
import { checkShape, invalid, toPath } from "./arguments.js";
import { Description, type EntryInfo } from "./entry.js";
import { type CommonOptions, Problems } from "./options.js";
import type { Writing } from "./writing.js";

export interface TreeOptions {
  /** The folder that the path starts from. The default is the current one. */
  directory?: string | URL;
  /** The name to store the root under. With "", a directory's children are stored under their own names. */
  as?: string;
  /** Says whether a file is wanted; for a directory, also all that is below it. It sees the path to be stored. */
  filter?: (entry: EntryInfo) => boolean | Promise<boolean>;
  /** Stores what each symlink points to, in its place. */
  followSymlinks?: boolean;
  /** Stores holes as holes, which not every reader understands. Only in pax. */
  sparse?: boolean;
  /** Stores extended attributes, ACLs and SELinux contexts. Only in pax. */
  attributes?: boolean;
}

/** The bits by which the usual umasks differ. */
const SHARED_WRITE_BITS = 0o022;
const FLAG = "true or false";

export class TreeAdder {
  private readonly links = new LinkTable<string>();
  private readonly problems: Problems;

  constructor(
    private readonly writing: Writing,
    options: CommonOptions,
    /** The archive's own file. */
    private readonly archive: BigIntStats | undefined,
  ) {
    this.problems = new Problems(options);
  }

  async add(path: unknown, options: TreeOptions): Promise<void> {
    this.checkOptions(options);
    const root = trimSlashes(toPath("the tree", path));
    const base =
      options.directory === undefined ? CURRENT_DIRECTORY : openFolder(toPath("directory", options.directory));
    const { filter, attributes } = options;
    const { lifetime, epoch } = this.writing;
    const rootName = options.as ?? (root.slice(unsafePrefix(root).length) || ".");
    const rootLength = joinPath(root, "").length;
    const policy: WalkPolicy & DescribePolicy = {
      order: "name",
      follow: options.followSymlinks ? "always" : "never",
      opensFiles: true,
      numericOwner: epoch !== undefined,
      // Where a file has holes depends on the file system.
      holes: options.sparse && epoch === undefined ? "seek" : undefined,
      xattrs: attributes ? () => true : undefined,
      acls: attributes,
      selinux: attributes,
      report: this.note,
    };
    try {
      for (const found of walk(base, root, policy)) {
        const name = found.parent ? joinPath(rootName, found.path.slice(rootLength)) : rootName;
        const entry = this.look(found, name, policy);
        const answer = entry && filter ? filter(new Description(entry, entry.size)) : true;
        found.isPruned = !(answer instanceof Promise ? await lifetime.wait(answer) : answer);
        const storing = entry && !found.isPruned ? this.store(found, entry) : undefined;
        if (storing) await storing;
        this.problems.tell();
        const pause = lifetime.breathe();
        if (pause) await pause;
      }
      this.problems.tell();
    } finally {
      closeFolder(base);
    }
  }

  private checkOptions(options: TreeOptions): void {
    checkShape("the options", options, {
      as: "a string without NUL",
      filter: "a function",
      followSymlinks: FLAG,
      sparse: FLAG,
      attributes: FLAG,
    });
    if ((options.sparse || options.attributes) && this.writing.format !== "pax") {
      throw invalid("sparse and attributes need the pax format");
    }
    if (options.attributes && !system().xattrs) {
      throw new ArchiveError("BALE_UNSUPPORTED", "extended attributes need FFI on Linux", { severity: "retry" });
    }
  }

  /** A file that changed or vanished is not in the archive as it is, so that must be heard of like any failure. */
  private readonly note = (problem: unknown): void => {
    if (!isRecoverable(problem)) throw problem;
    this.problems.add(problem.code === "BALE_FILE_CHANGED" ? amend(problem, { severity: "retry" }) : problem);
  };

  private look(found: Found, name: string, policy: DescribePolicy): Entry | undefined {
    const isDirectory = found.stat.type === "directory";
    if (name === "" && isDirectory) return undefined;
    if (name === "") throw invalid('only a directory can be stored as ""');
    try {
      return describe(found, isDirectory ? joinPath(name, "") : trimSlashes(name), policy);
    } catch (error) {
      this.note(error);
      return undefined;
    }
  }

  private store(found: Found, entry: Entry): Awaitable<void> {
    const { archive, writing } = this;
    const { linksByInode } = writing.writer.encoder;
    if (entry.type === "socket" && !linksByInode) return this.passOver(found, "tar cannot hold a socket");
    if (found.stat.inode === archive?.ino && found.stat.device === archive.dev && entry.type === "file") {
      return this.passOver(found, "it is the archive that is being written");
    }
    if (writing.epoch !== undefined) levelOut(entry);
    try {
      const firstName = linksByInode ? undefined : this.links.recall(entry);
      if (firstName !== undefined && firstName !== entry.path) return writing.add(asHardLink(entry, firstName));
      const content = entry.type === "file" ? new FileContent(found, entry.extents) : undefined;
      const adding = writing.add(entry, content);
      this.links.remember(entry, entry.path);
      return adding ? adding.then(() => this.checkRead(content)) : this.checkRead(content);
    } catch (error) {
      this.note(error);
    }
  }

  private checkRead(content: FileContent | undefined): void {
    const problem = content?.finish();
    if (problem) this.note(problem);
  }

  private passOver({ path }: Found, reason: string): void {
    this.note(new ArchiveError("BALE_SKIPPED", `passed over: ${reason}`, { path, severity: "warn" }));
  }
}

/** Takes out what depends on the umask or the file system. */
function levelOut(entry: Entry): void {
  entry.mode = entry.type === "symlink" ? 0o777 : entry.mode & ~SHARED_WRITE_BITS;
  if (entry.type === "directory") entry.inode = undefined;
}
