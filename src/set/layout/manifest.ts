// The manifest: a set's files with their digests, and a catalogue that repeats the index of every volume.
import { createHash } from "node:crypto";
import { isCount } from "../../format/count.js";
import { sha256Of } from "../../store/files.js";
import type { StoredFile } from "../../store/store.js";
import {
  checkVersion,
  damaged,
  decodeSection,
  encodeSection,
  FORMAT_VERSION,
  isFlag,
  isText,
  listOf,
  optional,
  shape,
} from "./json.js";
import { decodeIndex, SET_FACTS, type SetFacts, type VolumeIndex } from "./volume-index.js";

const MAGIC = Buffer.from("BALE-SET");
const PREAMBLE = { version: 8, id: 12, length: 28 } as const;
export const PREAMBLE_SIZE = 36;
const DIGEST_SIZE = 32;

/** A file as it is stored, so after any encryption. */
export interface FileDigest {
  size: number;
  sha256: string;
}

export interface ParityFile extends FileDigest {
  /** What follows the set's name in the file's. */
  suffix: string;
}

/** What can be read without a key. */
export interface ManifestHeader extends SetFacts {
  encrypted: boolean;
  volumes: FileDigest[];
  parity: ParityFile[];
}

export interface Manifest {
  readonly header: ManifestHeader;
  /** An encoded {@link Catalogue}; in an encrypted set, as an age file. */
  readonly catalogue: Buffer;
}

export interface Catalogue {
  /** The patterns that the pack was told to leave out; unknown, if the manifest was rebuilt. */
  readonly excludes: readonly string[] | undefined;
  readonly indexes: readonly VolumeIndex[];
}

const FILE_DIGEST = { size: isCount, sha256: isText };
const isSuffix = (value: unknown): boolean => typeof value === "string" && /^[\w.+-]+$/.test(value);
const isHeader = shape<ManifestHeader>({
  ...SET_FACTS,
  encrypted: isFlag,
  volumes: listOf(shape<FileDigest>(FILE_DIGEST)),
  parity: listOf(shape<ParityFile>({ ...FILE_DIGEST, suffix: isSuffix })),
});
const isCatalogueHeader = shape<{ excludes?: string[]; indexSizes: number[] }>({
  excludes: optional(listOf(isText)),
  indexSizes: listOf(isCount),
});

export async function digestOf(file: StoredFile, signal: AbortSignal | undefined): Promise<FileDigest> {
  return { size: file.size, sha256: await sha256Of(file, signal) };
}

function sha256(bytes: Buffer): Buffer {
  return createHash("sha256").update(bytes).digest();
}

export function encodeManifest({ header, catalogue }: Manifest): Buffer {
  const bytes = Buffer.concat([
    Buffer.alloc(PREAMBLE_SIZE),
    encodeSection(header),
    catalogue,
    Buffer.alloc(DIGEST_SIZE),
  ]);
  MAGIC.copy(bytes);
  bytes.writeUInt32LE(FORMAT_VERSION, PREAMBLE.version);
  bytes.write(header.id, PREAMBLE.id, "hex");
  bytes.writeBigUInt64LE(BigInt(bytes.length), PREAMBLE.length);
  sha256(bytes.subarray(0, -DIGEST_SIZE)).copy(bytes, bytes.length - DIGEST_SIZE);
  return bytes;
}

/** What the start of a manifest says: whose it is, and how long it is, in all its parts. */
export function decodePreamble(bytes: Buffer): { id: string; length: number } {
  if (bytes.length < PREAMBLE_SIZE || !MAGIC.equals(bytes.subarray(0, MAGIC.length))) {
    throw damaged("the manifest is damaged, or is not one");
  }
  const id = bytes.toString("hex", PREAMBLE.id, PREAMBLE.length);
  return { id, length: Number(bytes.readBigUInt64LE(PREAMBLE.length)) };
}

export function decodeManifest(bytes: Buffer): Manifest {
  const body = bytes.subarray(0, -DIGEST_SIZE);
  if (decodePreamble(bytes).length !== bytes.length || !sha256(body).equals(bytes.subarray(-DIGEST_SIZE))) {
    throw damaged("the manifest is damaged");
  }
  checkVersion(bytes.readUInt32LE(PREAMBLE.version));
  const [header, catalogue] = decodeSection(body.subarray(PREAMBLE_SIZE), isHeader, "the manifest");
  return { header, catalogue };
}

export function encodeCatalogue(excludes: Catalogue["excludes"], indexes: readonly Buffer[]): Buffer {
  return Buffer.concat([encodeSection({ excludes, indexSizes: indexes.map((index) => index.length) }), ...indexes]);
}

export function decodeCatalogue(bytes: Buffer): Catalogue {
  const [{ excludes, indexSizes }, rest] = decodeSection(bytes, isCatalogueHeader, "the catalogue");
  let at = 0;
  return { excludes, indexes: indexSizes.map((size) => decodeIndex(rest.subarray(at, (at += size)))) };
}
