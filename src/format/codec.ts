// What the reader and the writer need of an archive format.
import type { ByteQueue } from "./byte-queue.js";
import type { Entry } from "./entry.js";

/** A format under the code and the name that libarchive gives it. */
export interface FormatName {
  readonly code: number;
  readonly name: string;
}

/** One `keyword=value` of a pax extended header. */
export interface PaxRecord {
  readonly key: string;
  readonly value: Uint8Array;
}

/** An entry as it was found in an archive. */
export interface Member {
  readonly entry: Entry;
  readonly format: FormatName;
  /** Where its first header starts, extension headers included. */
  readonly offset: number;
  /** The bytes of data after the headers, and of padding after those. */
  readonly dataSize: number;
  readonly padding: number;
  /** Tar only: where its own header starts, that header's type letter, and the pax records that apply to it. */
  readonly tar?: { readonly headerOffset: number; readonly typeflag: string; readonly records: readonly PaxRecord[] };
  /** For a continuation: how much of the file lies on earlier volumes. */
  readonly continuesAt?: number;
  /** For formats with a checksum of the data: is shown every byte of it, and throws at the end if they were wrong. */
  readonly dataCheck?: { update(data: Uint8Array): void; finish(): void };
}

/** How and where an archive ended. New members can be written at `offset`. */
export interface ArchiveEnd {
  readonly offset: number;
  readonly marker: "whole" | "partial" | "missing";
}

/** Parsing that can wait for input: it yields how many bytes must be in the queue, unless the input ends first. */
export type Parsing<Result> = Generator<number, Result, void>;

export interface FormatDecoder {
  /**
   * Takes the next member's headers from the queue. After a `retry` error it can be called again, and then goes on
   * with the next member that it can find.
   */
  next(input: ByteQueue): Parsing<Member | ArchiveEnd>;
  /** A short cut: what `next` would give, if that needs no waiting and is nothing unusual. Otherwise takes nothing. */
  nextIfPlain?(input: ByteQueue): Member | undefined;
}

/** The data of an entry that is being written, without its holes. */
export interface Content {
  /** Puts exactly `length` bytes, from `position` in the data, into `target` at `at`. */
  read(target: Uint8Array, at: number, length: number, position: number): void;
}

export function bytesContent(bytes: Uint8Array): Content {
  return { read: (target, at, length, position) => target.set(bytes.subarray(position, position + length), at) };
}

/** A member is its header, then so many bytes of its data, then so many zeros. */
export interface MemberLayout {
  /** Valid until the encoder is called again. */
  readonly header: Uint8Array;
  readonly dataSize: number;
  readonly padding: number;
}

export interface FormatEncoder {
  readonly format: FormatName;
  /**
   * Whether the format tells hard links by `inode`, as cpio does. Give it each name as the file that it is, content
   * included: every reader can then restore any one name alone. A `hardlink` entry works too, if its target was
   * written with `inode.links` above 1.
   */
  readonly linksByInode?: boolean;
  /**
   * When adding to an archive, hears of each entry that is in it, so that new ones are not taken for links to those.
   */
  continueAfter?(entry: Entry): void;
  /**
   * Throws `BALE_DOES_NOT_FIT` for what the format cannot hold. `content` is for headers with a checksum of the data.
   */
  encode(entry: Entry, content?: Content): MemberLayout;
  /** What ends an archive. */
  trailer(): Uint8Array;
}
