import type { Entry } from "../../format/entry.js";
import type { Folder } from "../write/member.js";
import type { Packer } from "../write/packer.js";

/**
 * The directories that an archive has stated so far, for volumes to repeat. One that it has not stated is not made up:
 * as with the archive itself, whoever extracts makes it.
 */
export class Folders {
  private readonly known = new Map<string, Folder>();
  private last: { path: string; folder: Folder | undefined } | undefined;

  constructor(private readonly packer: Packer) {}

  has(path: string): boolean {
    return this.known.has(path);
  }

  state(entry: Entry): Folder {
    const folder = this.packer.folder(entry, this.above(entry.path));
    this.known.set(entry.path, folder);
    this.last = undefined;
    return folder;
  }

  /** Something else has taken the name. */
  forget(path: string): void {
    if (this.known.delete(path)) this.last = undefined;
  }

  /** The nearest directory above a path, with those above that as they were last stated. */
  above(path: string): Folder | undefined {
    if (path === ".") return undefined;
    const inside = path.slice(0, path.lastIndexOf("/") + 1);
    if (this.last?.path === inside) return this.last.folder;
    let parent = this.known.get(".");
    for (let end = inside.indexOf("/"); end >= 0; end = inside.indexOf("/", end + 1)) {
      let folder = this.known.get(inside.slice(0, end));
      if (folder && folder.parent !== parent) {
        folder = this.packer.folder(folder.entry, parent);
        this.known.set(folder.entry.path, folder);
      }
      parent = folder ?? parent;
    }
    this.last = { path: inside, folder: parent };
    return parent;
  }
}
