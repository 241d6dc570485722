// PAR2 2.0 packets, for recovery sets in which each volume is one slice. Numbers are little-endian.
import { createHash } from "node:crypto";
import { paddingFor } from "../../format/bytes.js";
import { beforeNul, decodeName, encodeName } from "../../format/names.js";

const MAGIC = Buffer.from("PAR2\0PKT");
/** Where the fields of a packet start. Its MD5 covers all from the set id on. */
const AT = { length: 8, md5: 16, setId: 32, type: 48, body: 64 } as const;
const TYPES = {
  main: "PAR 2.0\0Main\0\0\0\0",
  file: "PAR 2.0\0FileDesc",
  checksums: "PAR 2.0\0IFSC\0\0\0\0",
  recovery: "PAR 2.0\0RecvSlic",
  creator: "PAR 2.0\0Creator\0",
} as const;
const MAIN_AT = { sliceSize: 0, count: 8, ids: 12 } as const;
const FILE_AT = { id: 0, md5: 16, headMd5: 32, size: 48, name: 56 } as const;

const ID_SIZE = 16;
const CHECKSUMS_SIZE = ID_SIZE + 16 + 4;
const CREATOR = "bale";
/** No packet of ours is longer, but for a recovery slice. */
const LONGEST_PACKET = 4 << 10;

/** A file's description has the MD5 of so many of its first bytes. */
export const HASHED_HEAD_SIZE = 16 << 10;
export const RECOVERY_HEADER_SIZE = AT.body + 4;
export const CREATOR_SIZE = AT.body + CREATOR.length;

/** Digests are in hexadecimal. */
export interface VolumeFacts {
  name: string;
  size: number;
  md5: string;
}

export interface VolumeDigests {
  md5: string;
  headMd5: string;
  /** These two are of the volume with zeros after it, up to the size of a slice. */
  sliceMd5: string;
  sliceCrc: number;
}

function md5(...parts: Uint8Array[]): Buffer {
  return parts.reduce((hash, part) => hash.update(part), createHash("md5")).digest();
}

function hex(text: string): Buffer {
  return Buffer.from(text, "hex");
}

function integer(value: number, size: 4 | 8): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt(value));
  return bytes.subarray(0, size);
}

function packet(setId: Uint8Array, type: string, ...fields: Uint8Array[]): Buffer {
  const unpadded = Buffer.concat([setId, Buffer.from(type), ...fields]);
  const hashed = Buffer.concat([unpadded], unpadded.length + paddingFor(unpadded.length, 4));
  return Buffer.concat([MAGIC, integer(AT.setId + hashed.length, 8), md5(hashed), hashed]);
}

/**
 * PAR2 gives volumes their constants in the order of their ids, and its recipe for an id takes the length, which comes
 * too late for a volume that streams by. Readers only compare ids, so ours are digests with the position stamped on
 * both ends: they sort as the volumes do, from whichever end they are read.
 */
function fileId(volume: VolumeFacts, position: number): Buffer {
  const id = md5(hex(volume.md5), integer(volume.size, 8), encodeName(volume.name));
  id[0] = id[ID_SIZE - 1] = position;
  return id;
}

/** The packets that say which volumes a group has, and the id that all its packets bear. */
export function describeGroup(
  volumes: readonly (VolumeFacts & VolumeDigests)[],
  sliceSize: number,
): { setId: Buffer; description: Buffer } {
  const main = [integer(sliceSize, 8), integer(volumes.length, 4), ...volumes.map(fileId)];
  const setId = md5(...main);
  const packets = volumes.flatMap((volume, position) => {
    const id = fileId(volume, position);
    const { name, size, headMd5, sliceMd5, sliceCrc } = volume;
    return [
      packet(setId, TYPES.file, id, hex(volume.md5), hex(headMd5), integer(size, 8), encodeName(name)),
      packet(setId, TYPES.checksums, id, hex(sliceMd5), integer(sliceCrc, 4)),
    ];
  });
  return { setId, description: Buffer.concat([packet(setId, TYPES.main, ...main), ...packets]) };
}

/** The most that the description of `count` volumes takes, if no name has more than `nameSize` bytes. */
export function descriptionSize(count: number, nameSize: number): number {
  const file = AT.body + FILE_AT.name + nameSize + paddingFor(nameSize, 4);
  return AT.body + MAIN_AT.ids + count * (ID_SIZE + file + AT.body + CHECKSUMS_SIZE);
}

export function creatorPacket(setId: Uint8Array): Buffer {
  return packet(setId, TYPES.creator, Buffer.from(CREATOR));
}

/** What the MD5 of a recovery packet covers before the slice. */
export function recoveryPrefix(setId: Uint8Array, exponent: number): Buffer {
  return Buffer.concat([setId, Buffer.from(TYPES.recovery), integer(exponent, 4)]);
}

export function recoveryHeader(prefix: Uint8Array, sliceSize: number, packetMd5: string): Buffer {
  return Buffer.concat([MAGIC, integer(RECOVERY_HEADER_SIZE + sliceSize, 8), hex(packetMd5), prefix]);
}

export interface MainPacket {
  setId: string;
  sliceSize: number;
  fileIds: string[];
}

export interface FilePacket extends VolumeFacts {
  setId: string;
  id: string;
}

/** Not yet checked: the slice is `size` bytes from `start`, and with `prefix` before it should have this MD5. */
export interface RecoveryPacket {
  setId: string;
  exponent: number;
  start: number;
  size: number;
  prefix: Uint8Array;
  md5: string;
}

export interface Packets {
  mains: MainPacket[];
  files: FilePacket[];
  recovery?: RecoveryPacket;
  /** How many bytes the sound packets take, the recovery packet aside. */
  soundSize: number;
}

/** The packets in the first bytes of a parity file, up to its recovery packet. Damage is passed over. */
export function parsePackets(head: Buffer): Packets {
  const found: Packets = { mains: [], files: [], soundSize: 0 };
  for (let at = head.indexOf(MAGIC); at >= 0 && at + RECOVERY_HEADER_SIZE <= head.length;) {
    const rest = head.subarray(at);
    const length = Number(rest.readBigUInt64LE(AT.length));
    const type = rest.toString("latin1", AT.type, AT.body);
    if (type === TYPES.recovery) return { ...found, recovery: parseRecovery(rest, at, length) };
    const fits = length >= AT.body && length <= Math.min(LONGEST_PACKET, rest.length);
    const isSound = fits && md5(rest.subarray(AT.setId, length)).equals(rest.subarray(AT.md5, AT.setId));
    if (isSound) {
      const [setId, body] = [idAt(rest, AT.setId), rest.subarray(AT.body, length)];
      if (type === TYPES.main && isMain(body)) found.mains.push(parseMain(setId, body));
      if (type === TYPES.file && body.length > FILE_AT.name) found.files.push(parseFile(setId, body));
      found.soundSize += length;
    }
    at = head.indexOf(MAGIC, at + (isSound ? length : 1));
  }
  return found;
}

function idAt(bytes: Buffer, at: number): string {
  return bytes.toString("hex", at, at + ID_SIZE);
}

function isMain(body: Buffer): boolean {
  return body.length > MAIN_AT.ids && body.length === MAIN_AT.ids + body.readUInt32LE(MAIN_AT.count) * ID_SIZE;
}

function parseMain(setId: string, body: Buffer): MainPacket {
  const length = body.readUInt32LE(MAIN_AT.count);
  const fileIds = Array.from({ length }, (_, position) => idAt(body, MAIN_AT.ids + position * ID_SIZE));
  return { setId, sliceSize: Number(body.readBigUInt64LE(MAIN_AT.sliceSize)), fileIds };
}

function parseFile(setId: string, body: Buffer): FilePacket {
  const name = beforeNul(decodeName(body.subarray(FILE_AT.name)));
  const size = Number(body.readBigUInt64LE(FILE_AT.size));
  return { setId, id: idAt(body, FILE_AT.id), md5: idAt(body, FILE_AT.md5), size, name };
}

function parseRecovery(bytes: Buffer, at: number, length: number): RecoveryPacket {
  return {
    setId: idAt(bytes, AT.setId),
    exponent: bytes.readUInt32LE(AT.body),
    start: at + RECOVERY_HEADER_SIZE,
    size: length - RECOVERY_HEADER_SIZE,
    prefix: Buffer.from(bytes.subarray(AT.setId, RECOVERY_HEADER_SIZE)),
    md5: idAt(bytes, AT.md5),
  };
}
