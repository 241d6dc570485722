// A receipt stands in for a finished volume that may have been moved away before its set is whole.
import { isCount } from "../../format/count.js";
import { readWhole, writeWhole } from "../../store/files.js";
import type { Store } from "../../store/store.js";
import { decodeSection, encodeSection, isText, shape } from "../layout/json.js";
import type { FileDigest } from "../layout/manifest.js";
import { padNumber, WORK_NAMES } from "../layout/names.js";

const isDigest = shape<FileDigest>({ size: isCount, sha256: isText });

export function receiptName(set: string, number: number): string {
  return WORK_NAMES.receiptPrefix(set) + padNumber(number);
}

export function writeReceipt(
  set: string,
  number: number,
  { store, size, sha256 }: FileDigest & { store: Store },
  sealedIndex: Buffer,
): Promise<void> {
  return writeWhole(store, receiptName(set, number), Buffer.concat([encodeSection({ size, sha256 }), sealedIndex]));
}

export async function readReceipt(store: Store, set: string, number: number): Promise<[FileDigest, Buffer]> {
  return decodeSection(await readWhole(store, receiptName(set, number)), isDigest, "the receipt");
}
