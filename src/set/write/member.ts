import { copyBytes, paddingFor } from "../../format/bytes.js";
import type { Content, MemberLayout } from "../../format/codec.js";
import type { Entry } from "../../format/entry.js";
import { TarEncoder } from "../../format/tar/encoder.js";
import { BLOCK } from "../../format/tar/layout.js";
import { type EncodedRow, encodeRow, type RowExtras } from "../layout/rows.js";

/** A file's data, which the packer may read more than once. */
export interface SourceContent extends Content {
  /**
   * For data that arrives as a stream: makes it readable up to `end`. What lies before `keepFrom` will not be read
   * again. Neither number ever falls, except that `end` does when the data is read anew.
   */
  prepare?(end: number, keepFrom: number): Promise<void>;
}

/** Tar data that starts with a member, and the rows of the members in it. */
export interface Run {
  readonly rows: readonly EncodedRow[];
  readonly length: number;
  /** Puts `length` bytes from `position` into `target` at `at`. */
  read(target: Uint8Array, at: number, length: number, position: number): void;
  /** Must be awaited before `read` goes up to `end`. `again` says if the run may be read once more. */
  prepare?(end: number, position: number, again: boolean): Promise<void> | undefined;
}

/** A run that can share a frame with others. */
export interface SingleRun extends Run {
  readonly rows: readonly [EncodedRow];
}

/** A directory that is packed, kept so that each volume can repeat it. */
export interface Folder {
  readonly entry: Entry;
  readonly member: Member;
  readonly parent: Folder | undefined;
  readonly depth: number;
  /** For it and the folders above it: the bytes of their members, and of their rows. */
  readonly chainLength: number;
  readonly chainRowSize: number;
}

const encoder = new TarEncoder({ dialect: "pax" });

/** The headers of an entry in a volume. Its change time is for the index only: tar data must not depend on it. */
export function layoutOf(entry: Entry): MemberLayout {
  return encoder.encode({ ...entry, atime: undefined, ctime: undefined });
}

function lengthOf({ header, dataSize, padding }: MemberLayout): number {
  return header.length + dataSize + padding;
}

export const END_MARKER = encoder.trailer();

/** One member: its headers, data and padding. */
export class Member implements SingleRun {
  readonly rows: readonly [EncodedRow];
  readonly length: number;
  private header: Uint8Array;
  private readonly dataEnd: number;

  /** `listed` is what the index says, and `layout` what tar sees. Its data starts at `dataStart` in `content`. */
  constructor(
    listed: Entry,
    layout: MemberLayout,
    extras: RowExtras | undefined,
    private readonly content?: SourceContent,
    private readonly dataStart = 0,
  ) {
    this.header = layout.header;
    this.dataEnd = layout.header.length + layout.dataSize;
    this.length = lengthOf(layout);
    this.rows = [encodeRow(listed, this.length, extras)];
  }

  /** The encoder reuses its memory, so a member that is not read at once must be kept. */
  keep(): this {
    this.header = copyBytes(this.header);
    return this;
  }

  /** Its headers alone. */
  head(): Run {
    return { rows: this.rows, length: this.header.length, read: this.read.bind(this) };
  }

  read(target: Uint8Array, at: number, length: number, position: number): void {
    const { header, dataEnd } = this;
    const end = position + length;
    if (position < header.length)
      target.set(position === 0 && end >= header.length ? header : header.subarray(position, end), at);
    const from = Math.max(position, header.length);
    const to = Math.min(end, dataEnd);
    if (from < to) this.content?.read(target, at + from - position, to - from, this.inContent(from));
    if (end > dataEnd) target.fill(0, at + Math.max(0, dataEnd - position), at + length);
  }

  prepare(end: number, position: number, again: boolean): Promise<void> | undefined {
    return this.content?.prepare?.(this.inContent(end), this.inContent(again ? 0 : position));
  }

  private inContent(position: number): number {
    return this.dataStart + Math.max(0, Math.min(position, this.dataEnd) - this.header.length);
  }
}

/** The folders from the top down to this one, as one run. */
export function chainOf(folder: Folder | undefined): Run {
  const members: Member[] = [];
  for (let each = folder; each; each = each.parent) members.push(each.member);
  members.reverse();
  return {
    rows: members.map((member) => member.rows[0]),
    length: folder?.chainLength ?? 0,
    read(target, at, length, position) {
      let start = 0;
      for (const member of members) {
        const from = Math.max(position, start);
        const to = Math.min(position + length, start + member.length);
        if (from < to) member.read(target, at + from - position, to - from, from - start);
        start += member.length;
      }
    },
  };
}

/** A file's data and its padding, for a member whose headers go ahead in a run of their own. */
export function dataRun(content: SourceContent | undefined, size: number): Run {
  return {
    rows: [],
    length: size + paddingFor(size, BLOCK),
    read(target, at, length, position) {
      const count = Math.min(length, size - position);
      content?.read(target, at, count, position);
      target.fill(0, at + count, at + length);
    },
    prepare: (end, position) => content?.prepare?.(Math.min(end, size), position),
  };
}

/** A row without a member. */
export function noteRun(row: EncodedRow): SingleRun {
  return { rows: [row], length: 0, read: () => undefined };
}
