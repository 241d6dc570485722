// From the names of files to those of members, and back.
import type { Entry } from "../../format/entry.js";
import { isWithin, trimSlashes, unsafePrefix } from "../../format/path.js";
import { type NameRole, stripComponents } from "../../select/transform.js";
import type { Output } from "./output.js";
import type { Settings } from "./settings.js";

export class Naming {
  private readonly told = new Set<string>();

  constructor(
    private readonly settings: Settings,
    private readonly output: Output,
  ) {}

  /** The name without a leading "/" and all up to its last "..", unless -P keeps them. Says so once for each. */
  safe(name: string, role: NameRole = "member"): string {
    const mayClimb = !this.settings.absoluteNames && (name.startsWith("/") || name.includes(".."));
    const prefix = mayClimb ? unsafePrefix(name) : "";
    const what = role === "hardlink" ? "hard link target" : "member name";
    if (prefix !== "") this.tellOnce(`Removing leading \`${this.output.quote.name(prefix)}' from ${what}s`);
    if (name === "") this.output.say(`Substituting \`.' for empty ${what}`);
    return name.slice(prefix.length) || ".";
  }

  /** What a file, or the target of a link, is called in the archive. */
  stored(path: string, role: NameRole = "member"): string {
    const { transform } = this.settings;
    const name = role === "symlink" ? path : trimSlashes(this.safe(path, role));
    if (transform.size === 0) return name;
    return role === "hardlink" ? this.safe(transform.apply(name, role), role) : transform.apply(name, role);
  }

  /** The entry under the names that it gets on disk. Its path is "" if --strip-components leaves nothing. */
  extracted(entry: Entry): Entry {
    const { type } = entry;
    if (type === "label") return entry;
    const path = this.onDisk(entry.path, "member");
    const isLink = type === "symlink" || type === "hardlink";
    const linkTarget = isLink ? this.onDisk(entry.linkTarget, type) : entry.linkTarget;
    return path === entry.path && linkTarget === entry.linkTarget ? entry : { ...entry, path, linkTarget };
  }

  onDisk(stored: string, role: NameRole): string {
    const { transform, strip, topLevel } = this.settings;
    const trimmed = role === "member" ? trimSlashes(stored) : stored;
    const renamed = transform.size === 0 ? trimmed : transform.apply(trimmed, role);
    if (role === "symlink") return renamed;
    const name = stripComponents(this.safe(renamed, role), strip) ?? "";
    if (topLevel === undefined || name === "") return name;
    const bare = name.replace(/^(\.(\/+|$))+/, "");
    if (bare === "") return topLevel;
    return isWithin(bare, topLevel) ? name : `${topLevel}/${bare}`;
  }

  private tellOnce(message: string): void {
    if (!this.told.has(message)) this.output.say(message);
    this.told.add(message);
  }
}
