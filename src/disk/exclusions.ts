// What a walk leaves out: by pattern, by the ignore files that it meets, and by tags that mark whole directories.
import { constants, readFileSync } from "node:fs";
import type { Report } from "../format/error.js";
import { decodeName } from "../format/names.js";
import { failure, hasErrno } from "../os/errors.js";
import { release, system } from "../os/index.js";
import { readFullySync } from "../os/io.js";
import { IgnoreFile } from "../select/ignore-file.js";
import { Matcher } from "../select/matcher.js";
import type { Found } from "./found.js";

/**
 * A file whose presence excludes its directory (`all`), all in that (`under`), or all in it but the tag (`contents`).
 */
export interface Tag {
  name: string;
  excludes: "all" | "under" | "contents";
  /** What the file must start with to count. */
  signature?: string;
}

export const CACHE_TAG = { name: "CACHEDIR.TAG", signature: "Signature: 8a477f597d28d172789f06886806bc55" } as const;

const READ_FLAGS = constants.O_RDONLY | constants.O_NONBLOCK | constants.O_NOCTTY;

interface DirectoryRules {
  /** The ignore files that govern its children, and those of them that govern further descendants too. */
  readonly ignores: readonly IgnoreFile[];
  readonly inherited: readonly IgnoreFile[];
  readonly tag: Tag | undefined;
}

export class Exclusions {
  readonly patterns = new Matcher<undefined>();
  /** The last that is found decides. */
  readonly tags: Tag[] = [];
  readonly ignoreFiles: { name: string; recursive: boolean }[] = [];

  private readonly rules = new WeakMap<Found, DirectoryRules>();

  /** Whether anything depends on what directories hold. */
  get readsDirectories(): boolean {
    return this.tags.length + this.ignoreFiles.length > 0;
  }

  /** For the walker's policy. */
  readonly skips = (path: string, parent: Found | undefined): boolean => {
    if (this.patterns.matches(path)) return true;
    const rules = parent && this.readsDirectories ? this.rules.get(parent) : undefined;
    if (!rules) return false;
    if (rules.tag) return rules.tag.excludes !== "contents" || !path.endsWith(`/${rules.tag.name}`);
    return rules.ignores.some((file) => file.matches(path));
  };

  /** Call it for each directory before its children. Returns the tag that it has, if any. */
  enter(found: Found, report: Report): Tag | undefined {
    if (!this.readsDirectories) return undefined;
    const inherited = [...((found.parent && this.rules.get(found.parent)?.inherited) ?? [])];
    const ignores = [...inherited];
    for (const { name, recursive } of this.ignoreFiles) {
      const file = readIgnoreFile(found, name, report);
      if (file) ignores.push(file);
      if (file && recursive) inherited.push(file);
    }
    const tag = this.tags.findLast((each) => hasTag(found, each));
    this.rules.set(found, { ignores, inherited, tag });
    return tag;
  }
}

function withFile<T>(found: Found, name: string, use: (fd: number) => T): T {
  const fd = system().open(found.openDirectory(), name, READ_FLAGS);
  try {
    return use(fd);
  } finally {
    release(fd);
  }
}

function readIgnoreFile(found: Found, name: string, report: Report): IgnoreFile | undefined {
  try {
    return new IgnoreFile(name, decodeName(withFile(found, name, (fd) => readFileSync(fd))));
  } catch (cause) {
    if (!hasErrno(cause, "ENOENT"))
      report(failure("open", cause, { path: `${found.path}/${name}`, severity: "retry" }));
    return undefined;
  }
}

function hasTag(found: Found, { name, signature = "" }: Tag): boolean {
  const start = new Uint8Array(signature.length);
  try {
    withFile(found, name, (fd) => readFullySync(fd, start, 0, start.length, 0));
    return decodeName(start) === signature;
  } catch {
    return false;
  }
}
