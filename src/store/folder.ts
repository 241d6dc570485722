import * as fs from "node:fs/promises";
import { ArchiveError } from "../format/error.js";
import { decodeName } from "../format/names.js";
import { joinPath, splitPath, trimSlashes } from "../format/path.js";
import { failure, hasErrno } from "../os/errors.js";
import { readFully, writeFully } from "../os/io.js";
import { makeFolders } from "../os/make-folders.js";
import { systemPath } from "../os/paths.js";
import { syncFolder } from "../os/sync-folder.js";
import { isPartialOf, isWholeFile, splitPrefix } from "./names.js";
import type { NewFile, Store, StoredFile } from "./store.js";

const NEXT_STEPS = [
  [["ENOSPC", "EDQUOT"], "Free some space or choose another destination, then run the command again."],
  [["EFBIG"], "This file system takes no file that large: choose a smaller --max-size, such as fat32."],
  [["EACCES", "EPERM", "EROFS"], "Check the permissions, or choose another place."],
] as const;

async function naming<T>(action: string, path: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (cause) {
    const nextStep = NEXT_STEPS.find(([names]) => hasErrno(cause, ...names))?.[1];
    throw failure(action, cause, { path, nextStep });
  }
}

/** Waits for the work, and passes over the failures that are named. */
async function allowing<T>(names: string[], work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (hasErrno(error, ...names)) return undefined;
    throw error;
  }
}

/** A folder on this machine; "" is the current one. It is made when the first file is. */
export class FolderStore implements Store {
  constructor(readonly folder: string) {}

  pathOf(name: string): string {
    return joinPath(this.folder, name);
  }

  async list(prefix: string): Promise<string[]> {
    const [sub, start] = splitPrefix(prefix);
    const names = await this.namesIn(sub);
    return names.filter((name) => isWholeFile(name, start)).map((name) => sub + name);
  }

  open(name: string): Promise<StoredFile> {
    const path = this.pathOf(name);
    return naming("open", path, async () => {
      // Without O_NONBLOCK, a FIFO under a volume's name would hang the open.
      const handle = await fs.open(systemPath(path), fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
      const { size } = await handle.stat().catch(async (error: unknown) => {
        await handle.close();
        throw error;
      });
      return {
        size,
        async read(target, position) {
          const count = await naming("read", path, () => readFully(handle.fd, target, position));
          if (count < target.length) throw new ArchiveError("BALE_TRUNCATED", "the file is cut short", { path });
        },
        close: () => naming("close", path, () => handle.close()),
      };
    });
  }

  async create(name: string): Promise<NewFile> {
    const path = this.pathOf(name);
    const [folder, last] = splitPath(path);
    const partial = systemPath(`${folder}.${last}.partial`);
    await this.makeFolder(folder);
    const handle = await naming("create", path, async () => {
      // Made anew, so that a link left under this name is not written through.
      await allowing(["ENOENT"], fs.unlink(partial));
      return fs.open(partial, "wx");
    });
    const abort = async (): Promise<void> => {
      await Promise.allSettled([handle.close(), fs.unlink(partial)]);
      await this.dropSubfolder(name);
    };
    const commit = async (): Promise<void> => {
      await handle.sync();
      await handle.close();
      await fs.rename(partial, systemPath(path));
      await syncFolder(folder);
    };
    return {
      write: (bytes) => naming("write", path, () => writeFully(handle.fd, bytes)),
      commit: () =>
        naming("write", path, commit).catch(async (error: unknown) => {
          await abort();
          throw error;
        }),
      abort,
    };
  }

  async rename(from: string, to: string): Promise<void> {
    const [folder] = splitPath(this.pathOf(to));
    await this.makeFolder(folder);
    await naming("rename", this.pathOf(from), async () => {
      await fs.rename(systemPath(this.pathOf(from)), systemPath(this.pathOf(to)));
      await syncFolder(folder);
    });
    await this.dropSubfolder(from);
  }

  async remove(name: string): Promise<void> {
    const path = this.pathOf(name);
    await naming("remove", path, () => allowing(["ENOENT"], fs.unlink(systemPath(path))));
    await this.dropSubfolder(name);
  }

  async sweep(prefix: string, wanted?: (name: string) => boolean): Promise<void> {
    const [sub, start] = splitPrefix(prefix);
    for (const name of await this.namesIn(sub)) {
      if (isPartialOf(name, start, wanted)) await this.remove(sub + name);
    }
    await this.dropSubfolder(prefix);
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  private namesIn(sub: string): Promise<string[]> {
    const path = trimSlashes(this.pathOf(sub)) || ".";
    return naming("read the folder", path, async () => {
      const found = fs.readdir(systemPath(path), { encoding: "buffer", withFileTypes: true });
      const children = (await allowing(["ENOENT"], found)) ?? [];
      return children.filter((child) => !child.isDirectory()).map((child) => decodeName(child.name));
    });
  }

  private async makeFolder(folder: string): Promise<void> {
    const path = trimSlashes(folder) || ".";
    await naming("create the folder", path, async () => {
      for (const made of makeFolders(path)) await syncFolder(`${made}/..`);
    });
  }

  /** Removes the subfolder that a name is in, if it is empty. */
  private async dropSubfolder(name: string): Promise<void> {
    const [sub] = splitPrefix(name);
    if (sub !== "") await fs.rmdir(systemPath(this.pathOf(sub))).catch(() => undefined);
  }
}
