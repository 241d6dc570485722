// What the keywords of tar's --pax-option, and of pax's -o, do to the records of an archive.
import type { PaxRecord } from "../codec.js";
import { expandHeaderName, textRecord } from "./pax-records.js";
import type { HeaderTitle } from "./volume-headers.js";

/** Records without which a member's data would be misread. No option may remove or replace them. */
export const PROTECTED_KEYWORDS: readonly string[] = [
  ...["name", "major", "minor", "realsize", "size", "numblocks", "offset", "numbytes"].map(
    (key) => `GNU.sparse.${key}`,
  ),
  ...["label", "filename", "size", "offset"].map((key) => `GNU.volume.${key}`),
  "GNU.dumpdir",
];

export class PaxOptions {
  /** `exthdr.name` and `globexthdr.name`, as templates for {@link expandHeaderName}. */
  headerName: string | undefined;
  globalHeaderName: string | undefined;
  /** `exthdr.mtime` and `globexthdr.mtime`, in seconds. */
  headerTime: number | undefined;
  globalHeaderTime: number | undefined;

  private readonly deletions: ((key: string) => boolean)[] = [];
  private readonly defaults: PaxRecord[] = [];
  private readonly overrides: PaxRecord[] = [];

  /** `delete=pattern`: such records are neither written nor heeded. */
  delete(matches: (key: string) => boolean): void {
    this.deletions.push(matches);
  }

  /** `keyword=value`: a global record. */
  setDefault(key: string, value: string): void {
    this.defaults.push(textRecord(key, value));
  }

  /** `keyword:=value`: a record for every member, which goes before its own. */
  override(key: string, value: string): void {
    this.overrides.push(textRecord(key, value));
  }

  /** What goes into a global header at the start of an archive. If there are none, no such header is needed. */
  get globalRecords(): readonly PaxRecord[] {
    return this.defaults;
  }

  /** `number` counts the archive's global headers from 1; `now` is in seconds. */
  globalTitle(facts: { number: number; processId: number; temporaryFolder: string; now: number }): HeaderTitle {
    const template = this.globalHeaderName ?? `${facts.temporaryFolder.replaceAll("%", "%%")}/GlobalHead.%n`;
    return { name: expandHeaderName(template, facts), mtime: this.globalHeaderTime ?? facts.now };
  }

  /** For the encoder. */
  readonly editRecords = (records: PaxRecord[]): PaxRecord[] => {
    if (this.deletions.length + this.overrides.length === 0) return records;
    const isOverridden = (key: string): boolean => this.overrides.some((record) => record.key === key);
    return [...records.filter(({ key }) => !this.isDeleted(key) && !isOverridden(key)), ...this.overrides];
  };

  /** For the decoder. */
  readonly chooseRecords = (global: readonly PaxRecord[], own: readonly PaxRecord[]): readonly PaxRecord[] => {
    const stored = global.length === 0 ? own : [...global, ...own];
    if (this.deletions.length + this.defaults.length + this.overrides.length === 0) return stored;
    return [...this.defaults, ...stored.filter(({ key }) => !this.isDeleted(key)), ...this.overrides];
  };

  private isDeleted(key: string): boolean {
    return this.deletions.some((matches) => matches(key));
  }
}
