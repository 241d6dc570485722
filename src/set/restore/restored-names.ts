import { NameMap, NumberList } from "../read/tables.js";

/** The name under which each file with several was restored. In a set made from a tar archive, any file may have. */
export class RestoredNames {
  /** For each group, the number of its name; and for each name, that of its group. */
  private readonly groups = new NameMap();
  private readonly paths = new NameMap();
  /** By the numbers of the groups: 1 while that name still stands for the file. */
  private readonly standing = new NumberList();

  get(group: string): string | undefined {
    const number = this.groups.names.find(group);
    const path = number !== undefined && this.standing.at(number) ? this.groups.get(group) : undefined;
    return path === undefined ? undefined : this.paths.names.at(path);
  }

  set(group: string, path: string): void {
    const number = this.groups.names.add(group);
    this.groups.set(group, this.paths.set(path, number));
    this.standing.set(number, 1);
  }

  /** A set that was made from an archive can have one name twice. */
  forget(path: string): void {
    const number = this.paths.get(path);
    if (number !== undefined && this.get(this.groups.names.at(number)) === path) this.standing.set(number, 0);
  }
}
