// Finding the header of an age file. What is in it is the business of the age-encryption package.
import type * as Age from "age-encryption";
import { startsWith } from "../../format/bytes.js";
import { ArchiveError } from "../../format/error.js";
import { readRange } from "../../store/files.js";
import type { StoredFile } from "../../store/store.js";
import { NONCE_SIZE } from "./payload.js";

export type AgePackage = typeof Age;

/** Room for over a thousand X25519 recipients. Each costs a reader a key exchange, so there is a limit. */
export const LONGEST_HEADER = 128 << 10;
/** So many bytes of a file are enough for `isEncrypted` and `needsPassphrase`. */
export const HEAD_SIZE = 32;

const USUAL_HEADER = 4 << 10;
const VERSION_LINE = Buffer.from("age-encryption.org/v1\n");
const SCRYPT_STANZA = Buffer.from("-> scrypt ");
const MAC_MARK = "\n--- ";
const MAC_LINE_REST = 44;

/** The package takes a tenth of a second to load, and is an ES module, which CommonJS can only `import()`. */
export function loadAge(): Promise<AgePackage> {
  return import("age-encryption");
}

export function isEncrypted(head: Uint8Array): boolean {
  return startsWith(head, VERSION_LINE);
}

export function needsPassphrase(head: Uint8Array): boolean {
  return isEncrypted(head) && startsWith(head, SCRYPT_STANZA, VERSION_LINE.length);
}

/** All that comes before the chunks. */
export interface Preamble {
  header: Uint8Array;
  nonce: Uint8Array;
}

export async function readPreamble(file: StoredFile, path: string): Promise<Preamble> {
  for (const length of [USUAL_HEADER, LONGEST_HEADER + NONCE_SIZE]) {
    const head = await readRange(file, 0, Math.min(length, file.size));
    if (!startsWith(VERSION_LINE, head.subarray(0, VERSION_LINE.length))) {
      throw new ArchiveError("BALE_DAMAGED", "the file does not start as an age file does", { path });
    }
    const mark = head.indexOf(MAC_MARK);
    const end = mark + MAC_MARK.length + MAC_LINE_REST;
    if (mark >= 0 && end + NONCE_SIZE <= head.length) {
      return { header: head.subarray(0, end), nonce: head.subarray(end, end + NONCE_SIZE) };
    }
    if (head.length === file.size && file.size < USUAL_HEADER) {
      throw new ArchiveError("BALE_TRUNCATED", "the file ends within its age header", { path });
    }
  }
  throw new ArchiveError("BALE_DAMAGED", "the age header has no end", { path });
}
