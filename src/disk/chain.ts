import { ArchiveError } from "../format/error.js";
import { lazy } from "../format/lazy.js";
import { release, system } from "../os/index.js";
import { descriptorLimit } from "../os/process.js";
import { type Directory, isSameFile, type Stat } from "../os/system.js";

/** Enough that ordinary trees never reopen a directory. */
const MOST_OPEN = 12;
/** For Node itself, the archive and the file in hand. */
const DESCRIPTORS_FOR_OTHERS = 28;
const CHAINS_AT_ONCE = 3;

const mostOpen = lazy(() => {
  const share = Math.floor(((descriptorLimit() ?? Infinity) - DESCRIPTORS_FOR_OTHERS) / CHAINS_AT_ONCE);
  return Math.max(2, Math.min(MOST_OPEN, share));
});

interface Level {
  readonly name: string;
  /** Whether the name is a symlink that was followed. */
  readonly followed: boolean;
  directory: Directory | undefined;
  /** Noted on closing, to know the directory again. */
  identity?: Stat;
}

/** The directories from a base down to the one in hand. Only the deepest stay open, so depth has no limit. */
export class DirectoryChain {
  private readonly levels: Level[] = [];

  constructor(private readonly base: Directory) {}

  get depth(): number {
    return this.levels.length;
  }

  nameAt(depth: number): string | undefined {
    return this.levels[depth]?.name;
  }

  /** The names from the base down. */
  names(): string[] {
    return this.levels.map((level) => level.name);
  }

  /** The deepest directory; valid until the chain changes. */
  top(): Directory {
    const last = this.levels[this.levels.length - 1];
    return last ? (last.directory ?? this.reopen()) : this.base;
  }

  /** Takes over a directory that was opened in `top()`. */
  push(name: string, directory: Directory, followed: boolean): void {
    this.levels.push({ name, directory, followed });
    setAside(this.levels[this.levels.length - 1 - mostOpen()]);
  }

  truncate(depth: number): void {
    while (this.levels.length > depth) {
      const directory = this.levels.pop()?.directory;
      if (directory) release(directory.fd);
    }
  }

  private reopen(): Directory {
    let parent = this.base;
    for (const [depth, level] of this.levels.entries()) {
      parent = level.directory ??= openAgain(parent, level);
      setAside(this.levels[depth - mostOpen()]);
    }
    return parent;
  }
}

function setAside(level: Level | undefined): void {
  if (!level?.directory) return;
  level.identity = system().statOpen(level.directory.fd);
  release(level.directory.fd);
  level.directory = undefined;
}

function openAgain(parent: Directory, { name, followed, identity }: Level): Directory {
  const directory = system().openDirectory(parent, name, { follow: followed, read: false });
  if (identity && isSameFile(identity, system().statOpen(directory.fd))) return directory;
  release(directory.fd);
  throw new ArchiveError("BALE_FILE_CHANGED", "the folder was replaced while in use", {
    path: directory.path,
    severity: "retry",
  });
}
