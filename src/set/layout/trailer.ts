// What follows a volume's tar data: its index, then a footer that says where that is, both wrapped so that
// decompressors and tar programs pass over them.
import { crc32 } from "node:zlib";
import type { FrameCompression } from "../../filter/frame-codec.js";
import { paddingFor } from "../../format/bytes.js";
import { BLOCK } from "../../format/tar/layout.js";
import { readRange } from "../../store/files.js";
import type { StoredFile } from "../../store/store.js";
import { checkVersion, damaged, FORMAT_VERSION } from "./json.js";
import { decodeIndex, type VolumeHeader, type VolumeIndex } from "./volume-index.js";

const MAGIC = Buffer.from("BALE-VOL");
const FOOTER = { version: 8, number: 12, id: 16, indexAt: 32, indexSize: 40, indexCrc: 44, crc: 48 } as const;
const FOOTER_SIZE = 52;

/** How a codec hides bytes: each chunk goes between a head, which states its length, and a fixed tail. */
interface Envelope {
  readonly chunkSize: number;
  readonly head: (length: number) => Buffer;
  readonly tail: Buffer;
  /** The trailer is padded, before the footer, to a multiple of this. */
  readonly unit: number;
}

const NOTHING = Buffer.alloc(0);
const SKIPPABLE_MAGIC = 0x184d2a5b;
/** A gzip header with an extra field, no time and no known system; then the field's length, and a subfield "BL". */
const GZIP_HEAD = [0x1f, 0x8b, 8, 4, 0, 0, 0, 0, 0, 0xff, 0, 0, 0x42, 0x4c, 0, 0];
/** An empty last deflate block, and the checksum and length of nothing. */
const GZIP_TAIL = [3, 0, 0, 0, 0, 0, 0, 0, 0, 0];

function skippableHead(length: number): Buffer {
  const head = Buffer.alloc(8);
  head.writeUInt32LE(SKIPPABLE_MAGIC);
  head.writeUInt32LE(length, 4);
  return head;
}

function gzipHead(length: number): Buffer {
  const head = Buffer.from(GZIP_HEAD);
  head.writeUInt16LE(length + 4, 10);
  head.writeUInt16LE(length, 14);
  return head;
}

const ENVELOPES: Readonly<Record<FrameCompression, Envelope>> = {
  zstd: { chunkSize: 1 << 20, head: skippableHead, tail: NOTHING, unit: 1 },
  // BusyBox fails on extra fields much longer than this.
  gzip: { chunkSize: 16000, head: gzipHead, tail: Buffer.from(GZIP_TAIL), unit: 1 },
  none: { chunkSize: 2 ** 32, head: () => NOTHING, tail: NOTHING, unit: BLOCK },
};

const OVERHEADS = new Map(Object.values(ENVELOPES).map((each) => [each, each.head(0).length + each.tail.length]));

function wrappedSize(envelope: Envelope, size: number): number {
  return size + Math.ceil(size / envelope.chunkSize) * (OVERHEADS.get(envelope) ?? 0);
}

function wrap(envelope: Envelope, bytes: Buffer): Buffer[] {
  const parts: Buffer[] = [];
  for (let at = 0; at < bytes.length; at += envelope.chunkSize) {
    const chunk = bytes.subarray(at, at + envelope.chunkSize);
    parts.push(envelope.head(chunk.length), chunk, envelope.tail);
  }
  return parts;
}

function unwrap(envelope: Envelope, wrapped: Buffer, size: number): Buffer {
  const chunks: Buffer[] = [];
  for (let done = 0; done < size; done += envelope.chunkSize) {
    const start = wrappedSize(envelope, done) + envelope.head(0).length;
    chunks.push(wrapped.subarray(start, start + Math.min(envelope.chunkSize, size - done)));
  }
  return Buffer.concat(chunks);
}

export function trailerSize(compression: FrameCompression, indexSize: number): number {
  const envelope = ENVELOPES[compression];
  const size = wrappedSize(envelope, indexSize) + wrappedSize(envelope, FOOTER_SIZE);
  return size + paddingFor(size, envelope.unit);
}

/** `position` is where in the file the trailer will start. */
export function encodeTrailer(header: VolumeHeader, index: Buffer, position: number): Buffer {
  const footer = Buffer.alloc(FOOTER_SIZE);
  MAGIC.copy(footer);
  footer.writeUInt32LE(FORMAT_VERSION, FOOTER.version);
  footer.writeUInt32LE(header.number, FOOTER.number);
  footer.write(header.id, FOOTER.id, "hex");
  footer.writeBigUInt64LE(BigInt(position), FOOTER.indexAt);
  footer.writeUInt32LE(index.length, FOOTER.indexSize);
  footer.writeUInt32LE(crc32(index), FOOTER.indexCrc);
  footer.writeUInt32LE(crc32(footer.subarray(0, FOOTER.crc)), FOOTER.crc);

  const envelope = ENVELOPES[header.compression];
  const padding = paddingFor(wrappedSize(envelope, index.length) + wrappedSize(envelope, FOOTER_SIZE), envelope.unit);
  return Buffer.concat([...wrap(envelope, index), Buffer.alloc(padding), ...wrap(envelope, footer)]);
}

export interface Footer {
  readonly id: string;
  readonly number: number;
  readonly compression: FrameCompression;
  readonly indexAt: number;
  readonly indexSize: number;
  readonly indexCrc: number;
}

/** The footer, if the file ends in a sound one. Its wrapping tells the codec, so the file's name does not matter. */
export async function readFooter(file: StoredFile): Promise<Footer | undefined> {
  const length = Math.min(file.size, wrappedSize(ENVELOPES.gzip, FOOTER_SIZE));
  const end = await readRange(file, file.size - length, length);
  for (const compression of ["zstd", "gzip", "none"] as const) {
    const envelope = ENVELOPES[compression];
    const wrapped = end.subarray(-wrappedSize(envelope, FOOTER_SIZE));
    const footer = unwrap(envelope, wrapped, FOOTER_SIZE);
    if (footer.length < FOOTER_SIZE || !Buffer.concat(wrap(envelope, footer)).equals(wrapped)) continue;
    if (!MAGIC.equals(footer.subarray(0, MAGIC.length))) continue;
    if (crc32(footer.subarray(0, FOOTER.crc)) !== footer.readUInt32LE(FOOTER.crc)) continue;
    checkVersion(footer.readUInt32LE(FOOTER.version));
    return {
      id: footer.toString("hex", FOOTER.id, FOOTER.indexAt),
      number: footer.readUInt32LE(FOOTER.number),
      compression,
      indexAt: Number(footer.readBigUInt64LE(FOOTER.indexAt)),
      indexSize: footer.readUInt32LE(FOOTER.indexSize),
      indexCrc: footer.readUInt32LE(FOOTER.indexCrc),
    };
  }
  return undefined;
}

/** Fails with `BALE_DAMAGED` unless the file ends in a sound index. */
export async function readIndex(file: StoredFile): Promise<VolumeIndex> {
  const footer = await readFooter(file);
  if (!footer) throw damaged("it has no index at its end: it is cut short, damaged, or not a volume");
  const { compression, indexAt, indexSize } = footer;
  if (indexAt + trailerSize(compression, indexSize) !== file.size) throw damaged("bytes were added to it or lost");
  const envelope = ENVELOPES[compression];
  const bytes = unwrap(envelope, await readRange(file, indexAt, wrappedSize(envelope, indexSize)), indexSize);
  if (crc32(bytes) !== footer.indexCrc) throw damaged("its index is damaged");
  return decodeIndex(bytes);
}
