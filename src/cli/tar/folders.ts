import { closeFolder, openFolder } from "../../disk/folder.js";
import { joinPath } from "../../format/path.js";
import { CURRENT_DIRECTORY, type Directory } from "../../os/system.js";

/** Where `path` leads from `folder`, which is "" for the current directory. */
export function changeFolder(folder: string, path: string): string {
  return path.startsWith("/") ? path : joinPath(folder, path);
}

/** Holds open the folder that -C has led to, with something that works in it, until another is wanted. */
export class Folders<Worker extends { close(): void }> {
  private current: { path: string; directory: Directory; worker: Worker } | undefined;

  constructor(private readonly begin: (directory: Directory) => Worker) {}

  /** "" is the current directory. */
  at(path: string): Worker {
    if (this.current?.path === path) return this.current.worker;
    this.close();
    const directory = path === "" ? CURRENT_DIRECTORY : openFolder(path);
    this.current = { path, directory, worker: this.begin(directory) };
    return this.current.worker;
  }

  close(): void {
    const { current } = this;
    this.current = undefined;
    if (!current) return;
    current.worker.close();
    closeFolder(current.directory);
  }
}
