import { paddingFor } from "../bytes.js";
import type { FormatEncoder, FormatName, MemberLayout, PaxRecord } from "../codec.js";
import { dataSize, type Entry, hasAttributes, isDevice } from "../entry.js";
import { ArchiveError } from "../error.js";
import { byteLength, decodeName, encodeName, isAscii } from "../names.js";
import { splitPath } from "../path.js";
import { formatSeconds, SECOND, secondsOf } from "../time.js";
import { Blocks } from "./blocks.js";
import { type DialectRules, DIALECTS, type TarDialect } from "./dialects.js";
import { DUMPDIR_KEYWORD } from "./dumpdir.js";
import { fitsOctal, largestOctal } from "./fields.js";
import { BLOCK, FIELDS, LONG_NAME_HEADER, SPECIAL_TYPEFLAGS as SPECIAL, TYPEFLAGS } from "./layout.js";
import { attributeRecords } from "./pax-keywords.js";
import { expandHeaderName, formatRecords, textRecord } from "./pax-records.js";
import { closedExtents, formatOldMapRest, formatTextMap, sparseRecords, type SparseVersion } from "./sparse.js";
import { type HeaderFields, plainFields, writeHeader } from "./write-header.js";

export interface TarEncoderOptions {
  dialect: TarDialect;
  /** Writes names as BSD pax does: any may fill its field, and only in v7 does a directory's get a closing slash. */
  bsdNames?: boolean;
  /** In pax, gives the last word on a member's records. */
  editRecords?: (records: PaxRecord[], entry: Entry) => PaxRecord[];
  /** The name of extended headers, as a template for {@link expandHeaderName}, and their time in seconds. */
  headerName?: string;
  headerTime?: number;
  processId?: number;
  /** Where a format leaves a choice, makes GNU tar's, so that the bytes are the same as its own. */
  likeGnuTar?: GnuTarChoices;
}

export interface GnuTarChoices {
  /** Leaves the owner's name out of the headers of long names too. */
  numericOwner?: boolean;
  /** The default is "1.0". */
  sparseVersion?: SparseVersion;
  /** Whether a map has no empty extent at its end if the data reaches that far, as after reading for holes. */
  omitsEmptyExtent?: boolean;
}

/** The fields that pax records can stand in for, and what C calls their types, which GNU tar's messages name. */
const NUMBER_KEYWORDS = [
  ["uid", "uid", "uid_t"],
  ["gid", "gid", "gid_t"],
  ["size", "size", "off_t"],
  ["deviceMajor", "SCHILY.devmajor", "major_t"],
  ["deviceMinor", "SCHILY.devminor", "minor_t"],
] as const;

const SLASH = 0x2f;
const LONGEST_SPLIT_NAME = FIELDS.prefix.length + 1 + FIELDS.name.length;

/**
 * Writes tar headers. An entry's atime and ctime, attributes and holes are written when it has them, so a caller that
 * does not want them leaves them out.
 */
export class TarEncoder implements FormatEncoder {
  readonly format: FormatName;
  private readonly rules: DialectRules;
  private readonly gnu: GnuTarChoices | undefined;
  private readonly blocks = new Blocks();
  /** For the member in hand. */
  private records: PaxRecord[] = [];
  private longNames: [typeflag: string, name: string][] = [];

  constructor(private readonly options: TarEncoderOptions) {
    const rules = DIALECTS[options.dialect];
    this.rules = options.bsdNames ? { ...rules, nameLength: FIELDS.name.length } : rules;
    this.format = this.rules.format;
    this.gnu = options.likeGnuTar;
  }

  encode(entry: Entry): MemberLayout {
    return this.encodeFile(entry, entry.path);
  }

  trailer(): Uint8Array {
    return new Uint8Array(2 * BLOCK);
  }

  /**
   * `source` is the file's path on disk, after which GNU tar names the extended header. With a `dumpdir`, the entry is
   * a directory of an incremental dump, and if the layout has data, that is the list.
   */
  encodeFile(entry: Entry, source: string, dumpdir?: Uint8Array): MemberLayout {
    const isPax = this.rules.overflow === "pax";
    this.blocks.clear();
    this.records = [];
    this.longNames = [];
    // Only pax lets a hard link carry the file's data again, and readers go by a record to know that it does.
    const isLinkWithData = entry.type === "hardlink" && entry.size > 0 && isPax;
    const stored = entry.type === "file" || isLinkWithData ? dataSize(entry) : dumpdir && !isPax ? dumpdir.length : 0;
    if (isLinkWithData && fitsOctal(FIELDS.size, stored)) this.records.push(textRecord("size", stored));
    const fields = this.fieldsOf(entry, stored);
    if (dumpdir && !isPax) fields.typeflag = SPECIAL.dumpDirectory;
    const sparseMap = entry.extents && this.makeSparse(entry, fields);
    this.fitNames(entry, fields);
    this.fitNumbers(entry, fields);
    if (isPax) this.addExtendedHeader(entry, fields, source, dumpdir);
    else this.fitOwners(fields);
    for (const [typeflag, name] of this.longNames) this.addLongName(typeflag, name);
    writeHeader(this.blocks.add(), fields, this.rules.magic);
    if (sparseMap?.length) this.blocks.add(sparseMap.length).set(sparseMap);
    return { header: this.blocks.all, dataSize: stored, padding: paddingFor(stored, BLOCK) };
  }

  /** `gnuReason` is GNU tar's wording, which scripts match on. */
  private refuse(entry: Entry, what: string, gnuReason?: string): ArchiveError {
    const reason = (this.gnu && gnuReason) ?? `the ${this.options.dialect} format cannot hold ${what}`;
    return new ArchiveError("BALE_DOES_NOT_FIT", reason, { path: entry.path, severity: "retry" });
  }

  private fieldsOf(entry: Entry, size: number): HeaderFields {
    const { type, path } = entry;
    const isV7 = !this.rules.magic;
    if (type === "socket" || (isV7 && (type === "fifo" || isDevice(type)))) {
      throw this.refuse(entry, `a ${type}`, "Unknown file type; file ignored");
    }
    const hasNumbers = isDevice(type) || this.rules.hasPrefix || (isV7 && this.gnu);
    const hasTimes = this.gnu && this.rules.overflow === "gnu";
    const needsSlash = type === "directory" && !path.endsWith("/") && (isV7 || !this.options.bsdNames);
    return {
      name: needsSlash ? `${path}/` : path,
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
      atime: hasTimes && entry.atime !== undefined ? Number(secondsOf(entry.atime)) : undefined,
      ctime: hasTimes && entry.ctime !== undefined ? Number(secondsOf(entry.ctime)) : undefined,
    };
  }

  /** Returns the part of the map that goes between the header and the data. */
  private makeSparse(entry: Entry, fields: HeaderFields): Uint8Array | undefined {
    if (!this.rules.overflow) throw this.refuse(entry, "holes");
    const extents = closedExtents(entry, this.gnu?.omitsEmptyExtent);
    if (this.rules.overflow === "gnu") {
      fields.typeflag = SPECIAL.sparse;
      fields.sparse = { extents, realSize: entry.size };
      return formatOldMapRest(extents);
    }
    const version = this.gnu?.sparseVersion ?? "1.0";
    const hasRecord = version !== "0.0" && (this.gnu !== undefined || entry.path.isWellFormed());
    this.records = sparseRecords(version, extents, entry.size, hasRecord ? entry.path : undefined);
    // A reader that knows nothing of holes then puts the map and data aside, and not under the file's name.
    if (hasRecord) fields.name = this.sparseName(entry.path);
    const map = version === "1.0" ? formatTextMap(extents) : undefined;
    fields.size += map?.length ?? 0;
    return map;
  }

  private sparseName(path: string): string {
    if (!this.gnu) return standInName(path, "GNUSparseFile.0");
    return expandHeaderName("%d/GNUSparseFile.0/%f", { path });
  }

  private fitNames(entry: Entry, fields: HeaderFields): void {
    const { nameLength, hasPrefix, overflow } = this.rules;
    const linkLength = this.gnu && overflow === "gnu" ? nameLength : FIELDS.linkname.length;
    if (byteLength(fields.linkname) > linkLength) {
      if (!overflow) throw this.refuse(entry, "a link target this long", "link name is too long; not dumped");
      this.overflowName("linkpath", SPECIAL.longLink, fields.linkname);
    }
    const length = byteLength(fields.name);
    if (this.gnu && overflow === "pax") {
      const hasStandIn = entry.extents && this.gnu.sparseVersion !== "0.0";
      if (!hasStandIn && (length > nameLength || !isAscii(fields.name))) this.overflowName("path", "", fields.name);
    } else if (length > nameLength && !(hasPrefix && splitName(fields))) {
      const longest = hasPrefix ? LONGEST_SPLIT_NAME : nameLength;
      const why = length > longest ? `max ${longest}` : "cannot be split";
      if (!overflow) throw this.refuse(entry, "a name this long", `file name is too long (${why}); not dumped`);
      this.overflowName("path", SPECIAL.longName, fields.name);
      if (nameLength < FIELDS.name.length) fields.name = cutText(fields.name, nameLength);
    }
  }

  private overflowName(keyword: "path" | "linkpath", typeflag: string, name: string): void {
    // A pax record must be UTF-8 unless `hdrcharset` says otherwise, and GNU tar warns of that keyword.
    const isRecord = this.rules.overflow === "pax" && (this.gnu !== undefined || name.isWellFormed());
    if (isRecord) this.records.push(textRecord(keyword, name));
    else this.longNames.push([typeflag, name]);
  }

  private fitOwners(fields: HeaderFields): void {
    for (const field of ["uname", "gname"] as const) {
      const name = fields[field];
      const fits = byteLength(name) < FIELDS[field].length;
      const isRecord = this.rules.overflow === "pax" && (!fits || (this.gnu && !isAscii(name)));
      if (isRecord) this.records.push(textRecord(field, name));
      // A name that was cut short could be someone else's, so the number stands alone; but GNU tar cuts it.
      if (!fits) fields[field] = this.gnu ? cutText(name, FIELDS[field].length - 1) : "";
    }
  }

  private fitNumbers(entry: Entry, fields: HeaderFields): void {
    const { overflow } = this.rules;
    if (overflow === "gnu") return;
    const refuse = (field: keyof typeof FIELDS, type: string, value: number): ArchiveError =>
      this.refuse(
        entry,
        `a ${field} of ${value}`,
        `value ${value} out of ${type} range 0..${largestOctal(FIELDS[field])}`,
      );
    for (const [field, keyword, type] of NUMBER_KEYWORDS) {
      const value = fields[field] ?? 0;
      if (fitsOctal(FIELDS[field], value)) continue;
      if (!overflow) throw refuse(field, type, value);
      this.records.push(textRecord(keyword, value));
      // Otherwise the field still gets the number, in base 256: BusyBox reads that, but not these records.
      if (this.gnu) fields[field] = 0;
    }
    const timeFits = fitsOctal(FIELDS.mtime, fields.mtime);
    if (!overflow && !timeFits) throw refuse("mtime", "time_t", fields.mtime);
    if (overflow && (!timeFits || entry.mtime % SECOND !== 0n)) {
      this.records.push(textRecord("mtime", formatSeconds(entry.mtime)));
    }
    if (!timeFits) fields.mtime = 0;
  }

  private addExtendedHeader(entry: Entry, fields: HeaderFields, path: string, dumpdir?: Uint8Array): void {
    if (entry.atime !== undefined) this.records.push(textRecord("atime", formatSeconds(entry.atime)));
    if (entry.ctime !== undefined) this.records.push(textRecord("ctime", formatSeconds(entry.ctime)));
    this.fitOwners(fields);
    if (hasAttributes(entry)) this.records = this.records.concat(attributeRecords(entry));
    if (dumpdir) this.records.push({ key: DUMPDIR_KEYWORD, value: dumpdir });
    const records = this.options.editRecords?.(this.records, entry) ?? this.records;
    if (records.length === 0) return;
    const { headerName = this.gnu && "%d/PaxHeaders/%f", headerTime: mtime = fields.mtime, processId } = this.options;
    const name = headerName ? expandHeaderName(headerName, { path, processId }) : standInName(path, "PaxHeaders");
    this.addExtension(SPECIAL.extended, name, formatRecords(records), mtime);
  }

  private addLongName(typeflag: string, name: string): void {
    const owner = this.gnu?.numericOwner ? "" : "root";
    this.addExtension(typeflag, LONG_NAME_HEADER, encodeName(`${name}\0`), 0, owner);
  }

  private addExtension(typeflag: string, name: string, body: Uint8Array, mtime: number, owner = ""): void {
    writeHeader(this.blocks.add(), plainFields(typeflag, name, body.length, mtime, owner), this.rules.magic);
    this.blocks.add(body.length).set(body);
  }
}

function cutText(text: string, bytes: number): string {
  return decodeName(encodeName(text).subarray(0, bytes));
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
