// -o: the keywords that POSIX gives the pax format, and BSD's write_opt.
import { tmpdir } from "node:os";
import type { PaxRecord } from "../../format/codec.js";
import { isCpio, type WritableFormat } from "../../format/encoders.js";
import { type Entry, makeEntry } from "../../format/entry.js";
import { ArchiveError } from "../../format/error.js";
import type { TarDecoderOptions } from "../../format/tar/decoder.js";
import type { TarEncoderOptions } from "../../format/tar/encoder.js";
import { applyRecords } from "../../format/tar/pax-keywords.js";
import { PaxOptions, PROTECTED_KEYWORDS } from "../../format/tar/pax-options.js";
import { textRecord } from "../../format/tar/pax-records.js";
import { formatGlobalHeader } from "../../format/tar/volume-headers.js";
import { formatSeconds } from "../../format/time.js";
import { Glob } from "../../select/glob.js";
import { MEMBER_DEFAULTS } from "../../select/matcher.js";
import type { Mode } from "./settings.js";
import { wrongUsage } from "./values.js";

const INVALID_ACTIONS = ["binary", "bypass", "rename", "UTF-8", "write"] as const;
type InvalidAction = (typeof INVALID_ACTIONS)[number];

const STANDARD_RECORDS = "atime charset comment ctime gid gname hdrcharset linkpath mtime path uid uname".split(" ");
/** Without these records, a member's data would be misread. */
const ESSENTIAL_RECORDS = ["size", ...PROTECTED_KEYWORDS];

/** The keywords that do not serve every mode. In copy mode, times are kept anyway. */
const MODES_OF = new Map<string, readonly Mode[]>([
  ["exthdr.name", ["write"]],
  ["globexthdr.name", ["write"]],
  ["linkdata", ["write"]],
  ["listopt", ["list"]],
  ["times", ["write", "copy"]],
  ["write_opt", ["write"]],
]);

/** A keyword, and its value up to a comma that has no backslash before it; but listopt takes all the rest. */
const ITEM = /\s*(?:(listopt)=(.*)|([^\s,:=]+)(?:(:?=)((?:\\,|[^,])*))?\s*(?:,\s*|$))/sy;

export class Keywords {
  invalid: InvalidAction = "bypass";
  listFormat: string | undefined;
  omitsDirectories = false;
  storesLinkData = false;
  storesTimes = false;

  private readonly given = new Set<string>();
  /** By keyword and operator, so that the last of each counts. */
  private readonly records = new Map<string, { key: string; value: string; overrides: boolean }>();
  private readonly options = new PaxOptions();

  /** Takes the value of one -o. Throws `BALE_INVALID_ARGUMENT`. */
  add(text: string): void {
    for (let at = 0; at < text.length; at = ITEM.lastIndex) {
      ITEM.lastIndex = at;
      const match = ITEM.exec(text);
      if (!match) throw wrongUsage(`Invalid -o options: ${text}`);
      const [, listopt, format = "", key = "", operator, value = ""] = match;
      if (listopt) this.listFormat = (this.listFormat ?? "") + format;
      else this.take(key, operator, value.replaceAll("\\,", ","));
      this.given.add(listopt ?? key);
    }
  }

  /** Call it once all options are read. */
  settle(mode: Mode): void {
    for (const key of this.given) {
      if (MODES_OF.get(key)?.includes(mode) === false) throw wrongUsage(`-o ${key} does not apply in ${mode} mode`);
    }
    for (const { key, value, overrides } of this.records.values()) {
      // Anything can be stored, or shown by listopt, but a bare word that no reader knows is surely a mistake.
      const isKnown = STANDARD_RECORDS.includes(key) || key.includes(".") || this.listFormat !== undefined;
      if (!isKnown && mode !== "write") throw wrongUsage(`Unknown -o keyword: ${key}`);
      if (overrides) this.options.override(key, value);
      else this.options.setDefault(key, value);
    }
  }

  checkFormat(format: WritableFormat): void {
    for (const key of this.given) {
      if (key === "write_opt" ? !isCpio(format) : format === "pax") continue;
      throw wrongUsage(`-o ${key} needs ${key === "write_opt" ? "a tar format" : "-x pax"}`);
    }
  }

  decoderOptions(): TarDecoderOptions {
    return { chooseRecords: this.options.chooseRecords };
  }

  /** Gives an entry that comes without records, from cpio or from disk, the values of the keywords. */
  applyTo(entry: Entry): void {
    if (this.records.size > 0) applyRecords(entry, this.options.chooseRecords([], []));
  }

  encoderOptions(): Partial<TarEncoderOptions> {
    if (this.given.size === 0) return {};
    return { editRecords: this.editRecords, headerName: this.options.headerName, processId: process.pid };
  }

  /** What goes before the first member, if anything. */
  globalHeader(): Uint8Array | undefined {
    const { options } = this;
    if (options.globalRecords.length === 0) return undefined;
    const facts = { number: 1, processId: process.pid, temporaryFolder: tmpdir(), now: Math.floor(Date.now() / 1000) };
    return formatGlobalHeader(options.globalRecords, options.globalTitle(facts));
  }

  private take(key: string, operator: string | undefined, value: string): void {
    const wrong = (): ArchiveError => wrongUsage(`Invalid -o keyword: ${key}${operator ?? ""}${value}`);
    const isSwitch = key === "times" || key === "linkdata";
    if (isSwitch !== (operator === undefined) || ESSENTIAL_RECORDS.includes(key)) throw wrong();
    if (key === "times") this.storesTimes = true;
    else if (key === "linkdata") this.storesLinkData = true;
    else if (key === "delete") this.delete(value);
    else if (key === "exthdr.name") this.options.headerName = value;
    else if (key === "globexthdr.name") this.options.globalHeaderName = value;
    else if (key === "write_opt" && value === "nodir") this.omitsDirectories = true;
    else if (key === "invalid" && isAction(value)) this.invalid = value;
    else if (key === "write_opt" || key === "invalid" || !isValidRecord(key, value)) throw wrong();
    else this.records.set(`${key}${operator ?? ""}`, { key, value, overrides: operator === ":=" });
  }

  private delete(pattern: string): void {
    const glob = new Glob(pattern, { ...MEMBER_DEFAULTS, leadingDirectory: false });
    this.options.delete((key) => glob.test(key) && !ESSENTIAL_RECORDS.includes(key));
  }

  private readonly editRecords = (needed: PaxRecord[], entry: Entry): PaxRecord[] => {
    const wanted = new Map(needed.map((record) => [record.key, record]));
    const want = (key: string, value: string): unknown => wanted.set(key, textRecord(key, value));
    if (this.storesTimes) want("mtime", formatSeconds(entry.mtime));
    if (this.invalid === "binary") {
      const { path, linkTarget: linkpath, uname, gname } = entry;
      const binary = Object.entries({ path, linkpath, uname, gname }).filter(([, text]) => !text.isWellFormed());
      if (binary.length > 0) want("hdrcharset", "BINARY");
      for (const [key, text] of binary) want(key, text);
    }
    const records = this.options.editRecords([...wanted.values()]);
    const isLost = ({ key }: PaxRecord): boolean => key.endsWith("path") && !records.some((it) => it.key === key);
    if (!needed.some(isLost)) return records;
    const reason = "its name would be cut short without the record that -o delete leaves out";
    throw new ArchiveError("BALE_DOES_NOT_FIT", reason, { path: entry.path, severity: "retry" });
  };
}

function isAction(word: string): word is InvalidAction {
  return INVALID_ACTIONS.some((action) => action === word);
}

function isValidRecord(key: string, value: string): boolean {
  return applyRecords(makeEntry({ path: "" }), [textRecord(key, value)]) === undefined;
}
