// The lines that -t and -v print.
import type { Entry } from "../../format/entry.js";
import { byteLength } from "../../format/names.js";
import type { DumpItem } from "../../format/tar/dumpdir.js";
import { BLOCK, SPECIAL_TYPEFLAGS } from "../../format/tar/layout.js";
import type { TimeZone } from "../../select/date/zone.js";
import { formatMode, TYPE_LETTERS } from "../../select/mode.js";
import { xattrFilter } from "./attributes.js";
import { formatTime, localZone } from "./locale.js";
import type { Output } from "./output.js";
import type { Settings } from "./settings.js";

const LETTERS: typeof TYPE_LETTERS = {
  ...TYPE_LETTERS,
  hardlink: "h",
  label: "V",
  continuation: "M",
};

const KNOWN_FILE_FLAGS = new Set<string>([
  "0",
  SPECIAL_TYPEFLAGS.oldFile,
  SPECIAL_TYPEFLAGS.sparse,
  SPECIAL_TYPEFLAGS.contiguous,
]);

/** Whether a member counts as a regular file only because its type letter means nothing here. */
export function hasUnknownType(entry: Entry, typeflag: string | undefined): boolean {
  return entry.type === "file" && typeflag !== undefined && !KNOWN_FILE_FLAGS.has(typeflag);
}

/** What a line tells beside the entry. */
export interface Place {
  /** Of the header, in bytes. */
  offset: number;
  typeflag?: string;
  continuesAt?: number;
}

/** A member this large takes long enough that its line should be seen first. */
const SLOW_SIZE = 1 << 22;

export class Listing {
  /** Columns widen for a long value, and stay so. */
  private ownerAndSizeWidth = 19;
  private timeWidth = "YYYY-MM-DD HH:MM".length;
  private zone: TimeZone | undefined;
  private lastTime: { time: bigint; text: string } | undefined;
  private readonly showsXattr: ((name: string) => boolean) | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly output: Output,
  ) {
    this.showsXattr = xattrFilter(settings, "extract");
  }

  /** Prints the entry under `name`, as fully as -v asks. `slash` goes after the name's quotes. */
  member(entry: Entry, name: string, place: Place, slash = ""): void {
    const { output, settings } = this;
    const quoted = output.quote.name(name) + slash;
    const line = settings.verbose > 1 ? `${this.columns(entry, place)} ${quoted}${this.ending(entry, place)}` : quoted;
    output.list(`${this.block(place.offset)}${line}\n${settings.verbose > 2 ? this.attributes(entry) : ""}`);
    if (entry.size >= SLOW_SIZE && settings.operation !== "list") output.flush();
  }

  /** A directory that is made on the way to a member. */
  madeDirectory(path: string, mode: number, offset: number): void {
    const words = "Creating directory:".padStart(this.ownerAndSizeWidth + 1 + this.timeWidth);
    this.output.list(`${this.block(offset)}d${formatMode(mode)} ${words} ${this.output.quote.name(path)}\n`);
  }

  dumpdir(items: readonly DumpItem[]): void {
    const lines = items.map(({ code, name }) => `${this.output.withoutControls(`${code} ${name}`)}\n`);
    this.output.list(`${lines.join("")}\n`);
  }

  /** With -R, what starts a line about this place in the archive. */
  block(offset: number): string {
    return this.settings.blockNumbers ? `block ${Math.floor(offset / BLOCK)}: ` : "";
  }

  time(time: bigint, inFull: boolean): string {
    return formatTime(time, (this.zone ??= localZone(this.settings.utc)), inFull);
  }

  /** Neighbours in an archive often have the same time, and working out its zone's offset is slow. */
  private memberTime(time: bigint): string {
    if (this.lastTime?.time !== time) this.lastTime = { time, text: this.time(time, this.settings.fullTime) };
    return this.lastTime.text;
  }

  private columns(entry: Entry, { typeflag }: Place): string {
    const isContiguous = entry.type === "file" && typeflag === SPECIAL_TYPEFLAGS.contiguous;
    const letter = isContiguous ? "C" : hasUnknownType(entry, typeflag) ? "?" : (LETTERS[entry.type] ?? "-");
    const owner = `${this.account(entry.uname, entry.uid)}/${this.account(entry.gname, entry.gid)}`;
    const size = letter === "c" || letter === "b" ? `${entry.deviceMajor},${entry.deviceMinor}` : String(entry.size);
    const time = this.memberTime(entry.mtime);
    const ownerWidth = byteLength(owner) + 1;
    this.ownerAndSizeWidth = Math.max(this.ownerAndSizeWidth, ownerWidth + size.length);
    this.timeWidth = Math.max(this.timeWidth, time.length);
    const mode = letter + formatMode(entry.mode) + this.attributeMark(entry);
    return `${mode} ${owner} ${size.padStart(this.ownerAndSizeWidth - ownerWidth)} ${time.padEnd(this.timeWidth)}`;
  }

  private account(name: string, id: number): string {
    return name === "" || this.settings.numericOwner ? String(id) : this.output.withoutControls(name);
  }

  private ending(entry: Entry, { typeflag = "0", continuesAt = 0 }: Place): string {
    const { quote } = this.output;
    switch (entry.type) {
      case "symlink":
        return ` -> ${quote.name(entry.linkTarget)}`;
      case "hardlink":
        return ` link to ${quote.name(entry.linkTarget)}`;
      case "label":
        return "--Volume Header--";
      case "continuation":
        return `--Continued at byte ${continuesAt}--`;
      default:
        return hasUnknownType(entry, typeflag) ? ` unknown file type ${quote.inSentence(typeflag)}` : "";
    }
  }

  private attributeMark(entry: Entry): string {
    const { acls, selinux, xattrs } = this.settings;
    if (acls && (entry.accessAcl ?? entry.defaultAcl)) return "+";
    if (selinux && entry.selinuxContext) return ".";
    if (this.xattrsOf(entry).length > 0) return "*";
    return acls || selinux || xattrs ? " " : "";
  }

  private xattrsOf(entry: Entry): [string, Uint8Array][] {
    return this.showsXattr && entry.xattrs ? [...entry.xattrs].filter(([name]) => this.showsXattr?.(name)) : [];
  }

  private attributes(entry: Entry): string {
    const { acls, selinux } = this.settings;
    const rulesOf = (text = "", prefix = ""): string[] =>
      text
        .split(/[,\n]/)
        .filter((rule) => rule !== "")
        .map((rule) => prefix + rule);
    const rules = acls ? [...rulesOf(entry.accessAcl), ...rulesOf(entry.defaultAcl, "default:")] : [];
    const lines = [
      ...(selinux && entry.selinuxContext ? [`s: ${entry.selinuxContext}`] : []),
      ...(rules.length > 0 ? [`a: ${rules.join(",")}`] : []),
      ...this.xattrsOf(entry).map(([name, value]) => `x: ${value.length} ${name}`),
    ];
    return lines.map((line) => `  ${this.output.withoutControls(line)}\n`).join("");
  }
}
