import type { Entry } from "../format/entry.js";
import type { Report } from "../format/error.js";
import { isWithin } from "../format/path.js";
import { failure, hasErrno } from "../os/errors.js";
import { release, system } from "../os/index.js";
import type { MetadataWriter, Origin } from "./metadata.js";
import type { Resolver } from "./resolver.js";

interface Pending {
  readonly entry: Entry;
  readonly origin: Origin;
  /** Whether its path is a symlink that the policy trusts. */
  readonly isLinked: boolean;
}

/** Directories get their metadata last: filling one changes its time, and its mode may forbid filling it. */
export class PendingDirectories {
  /** By their direct paths, so that no symlink made later can redirect them. */
  private readonly pending = new Map<string, Pending>();

  constructor(
    private readonly resolver: Resolver,
    private readonly metadata: MetadataWriter,
    private readonly report: Report,
  ) {}

  add(path: string, entry: Entry, origin: Origin, isLinked = false): void {
    this.pending.set(path, { entry, origin, isLinked });
  }

  forget(path: string): void {
    this.pending.delete(path);
  }

  /** Completes the directories that `path` is not in, or all of them. */
  settle(path?: string): void {
    const steps = this.settleInSteps(path);
    while (!steps.next().done);
  }

  /** The same, yielding after each directory. */
  *settleInSteps(path?: string): Generator<void, void, void> {
    const due: string[] = [];
    for (const folder of this.pending.keys()) {
      if (path === undefined || !(folder === "." || isWithin(path, folder))) due.push(folder);
    }
    // In reverse order a directory comes after all that it holds, which its mode might put out of reach.
    for (const folder of due.sort((a, b) => (a === "." || (b !== "." && a < b) ? 1 : -1))) {
      const pending = this.pending.get(folder);
      this.pending.delete(folder);
      if (pending) this.complete(folder, pending);
      yield;
    }
  }

  private complete(path: string, { entry, origin, isLinked }: Pending): void {
    let fd: number;
    try {
      const { directory, name } = this.resolver.resolve(isLinked ? `${path}/.` : path, false);
      fd = system().openDirectory(directory, name, { follow: false, read: true }).fd;
    } catch (cause) {
      // If it is gone, a later member took its place.
      if (hasErrno(cause, "ENOENT", "ENOTDIR", "ELOOP")) return;
      return this.report(failure("open", cause, { code: "BALE_METADATA", path: entry.path, severity: "retry" }));
    }
    try {
      this.metadata.apply(fd, entry, origin);
    } finally {
      release(fd);
    }
  }
}
