// The format of `-o listopt=`: that of printf(1), where "(keyword)" chooses what a conversion shows, with POSIX's
// further conversions for times, modes, devices, paths and links.
import type { Member } from "../../format/codec.js";
import { type Entry, isDevice } from "../../format/entry.js";
import { decodeName } from "../../format/names.js";
import { formatSeconds, parseSeconds, secondsOf } from "../../format/time.js";
import { CONTROL_ESCAPES } from "../../select/characters.js";
import { formatDevice, formatTypeAndMode, linkCount, statedSize } from "./listing.js";
import { strftime } from "../strftime.js";
import { wrongUsage } from "./values.js";

/** One member's line, without its end. `show` makes text from the archive fit to print. */
export type ListFormat = (member: Member, show: (text: string) => string) => string;

interface Conversion {
  readonly flags: string;
  readonly width: number;
  readonly precision: number | undefined;
  readonly keyword: string | undefined;
  readonly letter: string;
}

const PIECE =
  /%%|%(?:\(([^)]*)\))?([-+ #0]*)(\d{0,4})(?:\.(\d{0,4}))?(?:\(([^)]*)\))?(.?)|\\([0-7]{1,3}|.)|[^%\\]+|./gsu;
const BASES: Readonly<Record<string, number>> = { d: 10, i: 10, u: 10, o: 8, x: 16, X: 16 };
const DEFAULT_TIME_FORMAT = "%b %e %H:%M %Y";

const timeText = (time: bigint | undefined): string | undefined => (time === undefined ? time : formatSeconds(time));

/** The fields of tar and cpio headers (the latter with or without their "c_"), and the keywords that replace them. */
const FIELDS = new Map<string, (entry: Entry, member: Member) => string | number | bigint | undefined>([
  ["path", (entry) => entry.path],
  ["name", (entry) => entry.path],
  ["linkpath", (entry) => entry.linkTarget],
  ["linkname", (entry) => entry.linkTarget],
  ["size", statedSize],
  ["filesize", statedSize],
  ["mode", (entry) => entry.mode],
  ["uid", (entry) => entry.uid],
  ["gid", (entry) => entry.gid],
  ["uname", (entry) => entry.uname],
  ["gname", (entry) => entry.gname],
  ["mtime", (entry) => timeText(entry.mtime)],
  ["atime", (entry) => timeText(entry.atime)],
  ["ctime", (entry) => timeText(entry.ctime)],
  ["devmajor", (entry) => entry.deviceMajor],
  ["devminor", (entry) => entry.deviceMinor],
  ["typeflag", (_, member) => member.tar?.typeflag.replace("\0", "0")],
  ["dev", (entry) => entry.inode?.device],
  ["ino", (entry) => entry.inode?.number],
  ["nlink", linkCount],
]);

function valueOf(member: Member, keyword: string): string {
  const field = FIELDS.get(keyword.replace(/^c_/, ""));
  if (field) return String(field(member.entry, member) ?? "");
  const record = member.tar?.records.findLast(({ key }) => key === keyword);
  return record ? decodeName(record.value) : "";
}

/** Throws `BALE_INVALID_ARGUMENT` for a conversion that is not known. */
export function parseListFormat(format: string): ListFormat {
  const pieces = [...format.matchAll(PIECE)].map((match): string | Conversion => {
    const [whole, early, flags = "", width = "", precision, late, letter, escape] = match;
    if (escape !== undefined) return unescape(escape);
    if (letter === undefined) return whole === "%%" ? "%" : whole;
    const keyword = early ?? late;
    const isKnown = /[TMDFL]/.test(letter) || (keyword !== undefined && /[scdiuoxX]/.test(letter));
    if (!isKnown) throw wrongUsage(`Invalid conversion ${whole} in listopt`);
    const limit = precision === undefined ? undefined : Number(precision);
    return { flags, width: Number(width), precision: limit, keyword, letter };
  });
  return (member, show) => pieces.map((it) => (typeof it === "string" ? it : convert(it, member, show))).join("");
}

function unescape(escape: string): string {
  if (/^[0-7]/.test(escape)) return decodeName(Uint8Array.of(parseInt(escape, 8)));
  return CONTROL_ESCAPES.get(escape) ?? (escape === "\\" ? escape : `\\${escape}`);
}

function convert(conversion: Conversion, member: Member, show: (text: string) => string): string {
  const { flags, width, precision, keyword, letter } = conversion;
  const isNumber = letter in BASES || (letter === "D" && !isDevice(member.entry.type) && keyword !== undefined);
  const text = isNumber
    ? formatNumber(conversion, valueOf(member, keyword ?? ""))
    : textOf(conversion, member, show).slice(0, precision);
  return flags.includes("-") ? text.padEnd(width) : text.padStart(width);
}

function textOf({ keyword, letter }: Conversion, member: Member, show: (text: string) => string): string {
  const { entry } = member;
  switch (letter) {
    case "T": {
      const [, name = "", format = DEFAULT_TIME_FORMAT] = /^([^=]*)(?:=(.*))?$/s.exec(keyword ?? "") ?? [];
      const time = parseSeconds(valueOf(member, name || "mtime"));
      return time === undefined ? "" : strftime(format, time);
    }
    case "M":
      return formatTypeAndMode({ ...entry, mode: Number(valueOf(member, keyword ?? "mode")) });
    case "D":
      return isDevice(entry.type) ? formatDevice(entry) : " ";
    case "F":
    case "L": {
      const parts = (keyword ?? "path").split(",").map((name) => valueOf(member, name));
      const path = show(parts.filter((part) => part !== "").join("/"));
      return letter === "L" && entry.type === "symlink" ? `${path} -> ${show(entry.linkTarget)}` : path;
    }
    default:
      return show(valueOf(member, keyword ?? "").slice(0, letter === "c" ? 1 : undefined));
  }
}

function formatNumber({ flags, width, precision, letter }: Conversion, value: string): string {
  const number = secondsOf(parseSeconds(value) ?? 0n);
  const sign = number < 0n ? "-" : /[di]/.test(letter) ? (/\+/.exec(flags) ?? / /.exec(flags) ?? [""])[0] : "";
  const marker = flags.includes("#") && number !== 0n ? ({ o: "0", x: "0x", X: "0x" }[letter] ?? "") : "";
  const fillsWithZeros = flags.includes("0") && !flags.includes("-");
  const length = precision ?? (fillsWithZeros ? width - sign.length - marker.length : 0);
  const text = sign + marker + (number < 0n ? -number : number).toString(BASES[letter] ?? 10).padStart(length, "0");
  return letter === "X" ? text.toUpperCase() : text;
}
