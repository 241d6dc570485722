import { paddingFor } from "../bytes.js";
import type { FormatEncoder, FormatName, MemberLayout, PaxRecord } from "../codec.js";
import { dataSize, type Entry, hasAttributes, isDevice } from "../entry.js";
import { ArchiveError } from "../error.js";
import { byteLength, decodeName, encodeName, isAscii } from "../names.js";
import { splitPath } from "../path.js";
import { formatSeconds, SECOND, secondsOf } from "../time.js";
import { Blocks } from "./blocks.js";
import { type DialectRules, DIALECTS, type TarDialect } from "./dialects.js";
import { fitsOctal } from "./fields.js";
import { BLOCK, FIELDS, SPECIAL_TYPEFLAGS as SPECIAL, TYPEFLAGS } from "./layout.js";
import { attributeRecords } from "./pax-keywords.js";
import { formatRecords, textRecord } from "./pax-records.js";
import { formatTextMap, sparseRecords } from "./sparse.js";
import { type HeaderFields, writeHeader } from "./write-header.js";

export interface TarEncoderOptions {
  dialect: TarDialect;
  /** In pax, gives the last word on a member's records. */
  editRecords?: (records: PaxRecord[], entry: Entry) => PaxRecord[];
}

const NUMBER_KEYWORDS = [
  ["uid", "uid"],
  ["gid", "gid"],
  ["size", "size"],
  ["deviceMajor", "SCHILY.devmajor"],
  ["deviceMinor", "SCHILY.devminor"],
] as const;

const SLASH = 0x2f;
const LONG_NAME_HEADER = "././@LongLink";
const EXTENSION_FIELDS = { prefix: "", mode: 0o644, uid: 0, gid: 0, mtime: 0, linkname: "", uname: "", gname: "" };

/**
 * Writes tar headers. An entry's atime and ctime, attributes and holes are written when it has them, so a caller that
 * does not want them leaves them out.
 */
export class TarEncoder implements FormatEncoder {
  readonly format: FormatName;
  private readonly rules: DialectRules;
  private readonly blocks = new Blocks();
  /** For the member in hand. */
  private records: PaxRecord[] = [];
  private longNames: [typeflag: string, name: string][] = [];

  constructor(private readonly options: TarEncoderOptions) {
    this.rules = DIALECTS[options.dialect];
    this.format = this.rules.format;
  }

  encode(entry: Entry): MemberLayout {
    this.blocks.clear();
    this.records = [];
    this.longNames = [];
    const stored = entry.type === "file" ? dataSize(entry) : 0;
    const fields = this.fieldsOf(entry, stored);
    const sparseMap = entry.extents && this.makeSparse(entry, fields);
    this.fitNames(entry, fields);
    this.fitNumbers(entry, fields);
    if (this.rules.overflow === "pax") this.addExtendedHeader(entry, fields);
    for (const [typeflag, name] of this.longNames) this.addLongName(typeflag, name);
    writeHeader(this.blocks.add(), fields, this.rules.magic);
    if (sparseMap) this.blocks.add(sparseMap.length).set(sparseMap);
    return { header: this.blocks.all, dataSize: stored, padding: paddingFor(stored, BLOCK) };
  }

  trailer(): Uint8Array {
    return new Uint8Array(2 * BLOCK);
  }

  private refuse(entry: Entry, what: string): ArchiveError {
    const reason = `the ${this.options.dialect} format cannot hold ${what}`;
    return new ArchiveError("BALE_DOES_NOT_FIT", reason, { path: entry.path, severity: "retry" });
  }

  private fieldsOf(entry: Entry, size: number): HeaderFields {
    const { type, path } = entry;
    const isV7 = !this.rules.magic;
    if (type === "socket" || (isV7 && (type === "fifo" || isDevice(type)))) throw this.refuse(entry, `a ${type}`);
    const hasNumbers = isDevice(type) || this.rules.hasPrefix;
    return {
      name: type === "directory" && !path.endsWith("/") ? `${path}/` : path,
      prefix: "",
      mode: entry.mode,
      uid: entry.uid,
      gid: entry.gid,
      size,
      mtime: Number(secondsOf(entry.mtime)),
      typeflag: isV7 && type === "file" ? SPECIAL.oldFile : TYPEFLAGS[type],
      linkname: entry.linkTarget,
      uname: entry.uname,
      gname: entry.gname,
      deviceMajor: hasNumbers ? entry.deviceMajor : undefined,
      deviceMinor: hasNumbers ? entry.deviceMinor : undefined,
    };
  }

  /** Returns the map that goes before the data. */
  private makeSparse(entry: Entry, fields: HeaderFields): Uint8Array {
    if (this.rules.overflow !== "pax") throw this.refuse(entry, "holes");
    const map = formatTextMap(entry);
    fields.size += map.length;
    const hasRecord = entry.path.isWellFormed();
    this.records.push(...sparseRecords(entry, hasRecord ? entry.path : undefined));
    // A reader that knows nothing of holes then puts the map and data aside, and not under the file's name.
    if (hasRecord) fields.name = standInName(entry.path, "GNUSparseFile.0");
    return map;
  }

  private fitNames(entry: Entry, fields: HeaderFields): void {
    if (byteLength(fields.linkname) > FIELDS.linkname.length) {
      this.overflowName(entry, "linkpath", SPECIAL.longLink, fields.linkname);
    }
    if (byteLength(fields.name) > this.rules.nameLength && !(this.rules.hasPrefix && splitName(fields))) {
      this.overflowName(entry, "path", SPECIAL.longName, fields.name);
    }
    if (byteLength(fields.uname) >= FIELDS.uname.length) this.overflowOwner("uname", fields);
    if (byteLength(fields.gname) >= FIELDS.gname.length) this.overflowOwner("gname", fields);
  }

  private overflowName(entry: Entry, keyword: "path" | "linkpath", typeflag: string, name: string): void {
    const { overflow } = this.rules;
    if (!overflow) throw this.refuse(entry, `a ${keyword === "path" ? "name" : "link target"} this long`);
    // A pax record must be UTF-8 unless `hdrcharset` says otherwise, and GNU tar warns of that keyword.
    if (overflow === "pax" && name.isWellFormed()) this.records.push(textRecord(keyword, name));
    else this.longNames.push([typeflag, name]);
  }

  /** A name that was cut short could be someone else's, so the field is left empty and the number stands alone. */
  private overflowOwner(field: "uname" | "gname", fields: HeaderFields): void {
    if (this.rules.overflow === "pax") this.records.push(textRecord(field, fields[field]));
    fields[field] = "";
  }

  private fitNumbers(entry: Entry, fields: HeaderFields): void {
    const { overflow } = this.rules;
    if (overflow === "gnu") return;
    for (const [field, keyword] of NUMBER_KEYWORDS) {
      const value = fields[field] ?? 0;
      if (fitsOctal(FIELDS[field], value)) continue;
      if (!overflow) throw this.refuse(entry, `a ${field} of ${value}`);
      // The field still gets the number, in base 256: BusyBox reads that, but not these records.
      this.records.push(textRecord(keyword, value));
    }
    const timeFits = fitsOctal(FIELDS.mtime, fields.mtime);
    if (!overflow && !timeFits) throw this.refuse(entry, `a time of ${fields.mtime}`);
    if (overflow && (!timeFits || entry.mtime % SECOND !== 0n)) {
      this.records.push(textRecord("mtime", formatSeconds(entry.mtime)));
    }
    if (!timeFits) fields.mtime = 0;
  }

  private addExtendedHeader(entry: Entry, { mtime }: HeaderFields): void {
    if (entry.atime !== undefined) this.records.push(textRecord("atime", formatSeconds(entry.atime)));
    if (entry.ctime !== undefined) this.records.push(textRecord("ctime", formatSeconds(entry.ctime)));
    if (hasAttributes(entry)) {
      this.records = this.records.concat(attributeRecords(entry));
    }
    const records = this.options.editRecords?.(this.records, entry) ?? this.records;
    if (records.length === 0) return;
    const name = standInName(entry.path, "PaxHeaders");
    this.addExtension({ name, typeflag: SPECIAL.extended, mtime }, formatRecords(records));
  }

  private addLongName(typeflag: string, name: string): void {
    this.addExtension({ name: LONG_NAME_HEADER, typeflag, uname: "root", gname: "root" }, encodeName(`${name}\0`));
  }

  private addExtension(
    fields: Partial<HeaderFields> & Pick<HeaderFields, "name" | "typeflag">,
    body: Uint8Array,
  ): void {
    writeHeader(this.blocks.add(), { ...EXTENSION_FIELDS, ...fields, size: body.length }, this.rules.magic);
    this.blocks.add(body.length).set(body);
  }
}

/** A name for a header that readers do not show: the file's own, in a further folder, cut to fit the name field. */
function standInName(path: string, folder: string): string {
  const [parent, name] = splitPath(path);
  const whole = `${parent || "./"}${folder}/${name}`;
  const fitting = byteLength(whole) <= FIELDS.name.length ? whole : `${folder}/${name}`;
  return (isAscii(fitting) ? fitting : fitting.replace(/[^ -~]/g, "_")).slice(0, FIELDS.name.length);
}

/** Moves the start of a long name into the prefix field, if it has a slash at which both parts fit. */
function splitName(fields: HeaderFields): boolean {
  const bytes = encodeName(fields.name);
  const cut = bytes.lastIndexOf(SLASH, Math.min(FIELDS.prefix.length, bytes.length - 2));
  if (cut <= 0 || bytes.length - cut - 1 > FIELDS.name.length) return false;
  fields.prefix = decodeName(bytes.subarray(0, cut));
  fields.name = decodeName(bytes.subarray(cut + 1));
  return true;
}
