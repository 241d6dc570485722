import type { Entry } from "../../format/entry.js";
import type { Printer } from "./printer.js";
import type { Settings } from "./settings.js";
import { terminal } from "./terminal.js";

/** -s and then -i. */
export class Renamer {
  /** The names that were typed, which later hard links must follow. */
  private readonly typed = new Map<string, string>();

  constructor(
    private readonly settings: Settings,
    private readonly printer: Printer,
  ) {
    // Fails now, before an archive is emptied or a file created.
    if (settings.isInteractive) terminal();
  }

  get isActive(): boolean {
    return this.settings.isInteractive || this.settings.substitutions.length > 0;
  }

  /** The entry under its final name, or `undefined` if it is to be skipped. */
  rename(entry: Entry): Entry | undefined {
    const renamed = this.settings.substitutions.length > 0 ? this.substituteAll(entry) : entry;
    const linked = renamed?.type === "hardlink" ? this.followTyped(renamed) : renamed;
    return linked && this.settings.isInteractive ? this.ask(linked) : linked;
  }

  ask(entry: Entry): Entry | undefined {
    const path = terminal().askForName(entry);
    if (path === undefined) return undefined;
    if (path === entry.path) this.typed.delete(path);
    else this.typed.set(entry.path, path);
    return { ...entry, path };
  }

  private followTyped(link: Entry): Entry {
    return { ...link, linkTarget: this.typed.get(link.linkTarget) ?? link.linkTarget };
  }

  /** As in BSD pax, the targets of links are renamed too, and a link goes when its target does. */
  private substituteAll(entry: Entry): Entry | undefined {
    const path = this.substitute(entry.path, true);
    if (path === "") return undefined;
    const renamed = this.retarget({ ...entry, path });
    if (!entry.standalone) return renamed;
    // This hard link needs no target: it is made to any name of the file that is left, or becomes the file.
    const standalone = this.retarget(entry.standalone);
    return standalone && { ...(renamed ?? entry), path, standalone };
  }

  private retarget<Link extends Pick<Entry, "linkTarget">>(link: Link): Link | undefined {
    if (link.linkTarget === "") return link;
    const linkTarget = this.substitute(link.linkTarget, false);
    return linkTarget === "" ? undefined : { ...link, linkTarget };
  }

  private substitute(name: string, mayPrint: boolean): string {
    for (const substitution of this.settings.substitutions) {
      const result = substitution.apply(name);
      if (result === undefined) continue;
      if (mayPrint && substitution.print) this.printer.say(`${name} >> ${result || "<empty string>"}`);
      return result;
    }
    return name;
  }
}
