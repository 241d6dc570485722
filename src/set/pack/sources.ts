// What a pack takes from the disk: the roots that it was given, less what it was told to leave out.
import { resolve } from "node:path";
import type { Found } from "../../disk/found.js";
import { walk } from "../../disk/walker.js";
import { ArchiveError, invalid } from "../../format/error.js";
import { compareInTree, isWithin, normalize, unsafePrefix } from "../../format/path.js";
import { failure } from "../../os/errors.js";
import { system } from "../../os/index.js";
import { CURRENT_DIRECTORY, type Directory, isSameFile, type Stat } from "../../os/system.js";
import { EXCLUDE_DEFAULTS, Matcher } from "../../select/matcher.js";
import { isOwnFile } from "../layout/names.js";
import type { Location } from "../location.js";

export interface Root {
  /** As it was given, and as it is named in the set: without a leading "/" or anything up to a last "..". */
  readonly path: string;
  readonly name: string;
}

/** The roots in name order, without those that another one holds. Fails if one is not there. */
export function findRoots(paths: readonly string[], base: Directory): Root[] {
  if (paths.length === 0) throw invalid("there is nothing to pack", "Name at least one file or folder.");
  const all = paths.map((path) => {
    try {
      system().stat(base, path);
    } catch (cause) {
      throw failure("pack", cause, { path, nextStep: "Check the name; nothing was written." });
    }
    return { path, name: normalize(path.slice(unsafePrefix(path).length)) };
  });
  const roots: Root[] = [];
  for (const root of all.sort((a, b) => compareInTree(a.name, b.name))) {
    const outer = roots.at(-1);
    if (!outer || !(outer.name === "." || isWithin(root.name, outer.name))) roots.push(root);
    else if (!holds(outer, root, base)) {
      const nextStep = "Pack them into two sets, or name them from a folder above both with -C.";
      throw invalid(`its name in the set would fall among those of ${outer.path}`, nextStep, root.path);
    }
  }
  return roots;
}

/** Whether the walk of `outer` will come to `inner`, under the same name. */
function holds(outer: Root, inner: Root, base: Directory): boolean {
  const below = outer.name === "." ? inner.name : inner.name.slice(outer.name.length + 1);
  const at = (path: string): string => resolve(base.path, path);
  if (resolve(at(outer.path), below) !== at(inner.path)) return false;
  const steps = below.split("/").slice(0, -1);
  const folders =
    below === "" ? [] : [outer.path, ...steps.map((_, i) => `${outer.path}/${steps.slice(0, i + 1).join("/")}`)];
  return folders.every((folder) => system().stat(base, folder).type === "directory");
}

function excludeMatcher(patterns: readonly string[]): Matcher {
  const matcher = new Matcher();
  for (const pattern of patterns.filter((each) => each !== "")) {
    // A leading "/" or "./" ties a pattern to the top of the set, whose names have neither.
    const anchored = /^\.?\//.test(pattern);
    matcher.add(normalize(pattern), { ...EXCLUDE_DEFAULTS, verbatim: false, anchored }, pattern);
  }
  return matcher;
}

export interface Visitor {
  /** Whether the files will be read. */
  readonly reads: boolean;
  /** `name` is what the file that the problem is about would have had in the set. */
  readonly report: (problem: ArchiveError, name?: string) => void;
}

export class Sources {
  private readonly excluded: Matcher;

  constructor(
    private readonly base: Directory,
    readonly roots: readonly Root[],
    excludes: readonly string[],
    private readonly location: Location,
  ) {
    this.excluded = excludeMatcher(excludes);
  }

  /** Each file with its name in the set, in name order. */
  *files({ reads, report }: Visitor): Generator<[Found, string], void, void> {
    const destinations = this.destinations();
    const isDestination = (stat: Stat): boolean => destinations.some((each) => isSameFile(each, stat));
    for (const root of this.roots) {
      const nameOf = (path: string): string => nameIn(root, path);
      const skips = (path: string, parent: Found | undefined): boolean =>
        (this.excluded.size > 0 && this.isExcluded(nameOf(path), root, path)) ||
        (parent !== undefined && !parent.parent && isDestination(parent.stat) && this.isOwn(path));
      const reportNamed = (problem: ArchiveError): void => report(problem, nameOf(problem.path ?? root.path));
      for (const found of walk(this.base, root.path, {
        order: "name",
        opensFiles: reads,
        skips,
        report: reportNamed,
      })) {
        if (found.stat.type === "directory" && found.parent && isDestination(found.stat)) {
          found.isPruned = true;
          report(skipped(found.path, "left out: the set is written to this folder"));
        } else if (found.stat.type === "socket") {
          report(skipped(found.path, "left out: a socket cannot be stored"));
        } else {
          yield [found, nameOf(found.path)];
        }
      }
    }
  }

  /** A pattern can also spell the path as it was given, such as "../photos/raw". */
  private isExcluded(name: string, root: Root, path: string): boolean {
    if (name === ".") return false;
    return this.excluded.matches(name) || (root.path.includes("..") && this.excluded.matches(normalize(path)));
  }

  private isOwn(path: string): boolean {
    return isOwnFile(this.location.name, path.slice(path.lastIndexOf("/") + 1));
  }

  private destinations(): Stat[] {
    return this.location.stores.flatMap(({ folder }) => {
      try {
        return folder === undefined ? [] : system().stat(CURRENT_DIRECTORY, folder || ".", true);
      } catch {
        // It is not there yet, so it is not in the way.
        return [];
      }
    });
  }
}

function nameIn(root: Root, path: string): string {
  if (root.path === root.name && root.name !== ".") return path;
  const below = path.slice(root.path.length).replace(/^\//, "");
  return below === "" ? root.name : root.name === "." ? below : `${root.name}/${below}`;
}

function skipped(path: string, reason: string): ArchiveError {
  return new ArchiveError("BALE_SKIPPED", reason, { path, severity: "warn" });
}
