// A volume's index: a header that says which volume it is, and a record for each frame.
import type { FrameCompression } from "../../filter/frame-codec.js";
import { isCount } from "../../format/count.js";
import { damaged, decodeSection, encodeSection, isCompression, isFlag, isId, isText, optional, shape } from "./json.js";

/** A volume smaller than this is not worth starting. */
export const SMALLEST_CAP = 64 << 10;
/** The most tar data that bale puts in a frame. */
export const FRAME_SIZE = 4 << 20;
/** The most that a reader accepts, before or after compression. */
const LARGEST_FRAME = 16 << 20;

/** A frame's record is these numbers, of four bytes each, and then its listing. */
const RECORD = { storedSize: 0, size: 4, crc: 8, listingSize: 12 } as const;
export const FRAME_RECORD_SIZE = 16;

/** The set that an increment builds on, and where that was, seen from the increment's folder. */
export interface BaseReference {
  id: string;
  address: string;
}

/** What is the same for all the volumes of a set. */
export interface SetFacts {
  id: string;
  /** When the pack began, in ISO 8601. */
  created: string;
  compression: FrameCompression;
  maxSize: number;
  /** How many volumes of each group parity can rebuild. */
  parityCount: number;
  /** Whether the pack was told to leave anything out. */
  hasExcludes: boolean;
  since?: BaseReference;
}

export interface VolumeHeader extends SetFacts {
  number: number;
  last: boolean;
  /** How many times the pack had been resumed. */
  layer: number;
}

export const SET_FACTS = {
  id: isId,
  created: isText,
  compression: isCompression,
  maxSize: (value: unknown) => isCount(value) && value >= SMALLEST_CAP,
  parityCount: isCount,
  hasExcludes: isFlag,
  since: optional(shape<BaseReference>({ id: isId, address: isText })),
};
const isHeader = shape<VolumeHeader>({ ...SET_FACTS, number: isCount, last: isFlag, layer: isCount });

export function factsOf({ id, created, compression, maxSize, parityCount, hasExcludes, since }: SetFacts): SetFacts {
  return { id, created, compression, maxSize, parityCount, hasExcludes, since };
}

export interface FrameRecord {
  /** Its length in the file, and in the tar data. */
  readonly storedSize: number;
  readonly size: number;
  /** The CRC-32 of its bytes in the file. */
  readonly crc: number;
  readonly listing: Uint8Array;
}

export interface Frame extends FrameRecord {
  /** Where it starts in the file, and in the tar data. */
  readonly position: number;
  readonly offset: number;
  readonly listing: Buffer;
}

export interface VolumeIndex {
  readonly header: VolumeHeader;
  readonly frames: readonly Frame[];
  readonly bytes: Buffer;
}

export function encodeIndex(header: VolumeHeader, frames: readonly FrameRecord[]): Buffer {
  const records = frames.flatMap((frame) => {
    const numbers = Buffer.alloc(FRAME_RECORD_SIZE);
    numbers.writeUInt32LE(frame.storedSize, RECORD.storedSize);
    numbers.writeUInt32LE(frame.size, RECORD.size);
    numbers.writeUInt32LE(frame.crc, RECORD.crc);
    numbers.writeUInt32LE(frame.listing.length, RECORD.listingSize);
    return [numbers, frame.listing];
  });
  return Buffer.concat([encodeSection(header), ...records]);
}

export function decodeIndex(bytes: Buffer): VolumeIndex {
  const [header, records] = decodeSection(bytes, isHeader, "the index");
  const frames: Frame[] = [];
  for (let at = 0, position = 0, offset = 0; at < records.length;) {
    const start = at + FRAME_RECORD_SIZE;
    const end = start > records.length ? Infinity : start + records.readUInt32LE(at + RECORD.listingSize);
    if (end > records.length) throw damaged("the index is cut short");
    const storedSize = records.readUInt32LE(at + RECORD.storedSize);
    const size = records.readUInt32LE(at + RECORD.size);
    if (Math.max(storedSize, size) > LARGEST_FRAME) throw damaged("the index has a frame that is too large");
    const crc = records.readUInt32LE(at + RECORD.crc);
    frames.push({ position, offset, storedSize, size, crc, listing: records.subarray(start, end) });
    [at, position, offset] = [end, position + storedSize, offset + size];
  }
  return { header, frames, bytes };
}

/** The position in `frames` of the one that holds the tar data at `offset`; their count, if none does. */
export function frameAt(frames: readonly Frame[], offset: number): number {
  let [low, high] = [0, frames.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    const frame = frames[middle];
    if (frame && frame.offset + frame.size <= offset) low = middle + 1;
    else high = middle;
  }
  return low;
}
