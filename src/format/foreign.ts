// Files of other kinds that people mistake for tar or cpio archives.
import { ArchiveError } from "./error.js";

const KINDS = [
  { kind: "a zip file", program: "unzip", signatures: ["PK\x03\x04", "PK\x05\x06", "PK\x07\x08"] },
  { kind: "a 7z file", program: "7z", signatures: ["7z\xbc\xaf\x27\x1c"] },
  { kind: "a rar file", program: "unrar", signatures: ["Rar!\x1a\x07"] },
  { kind: "a file encrypted with age", program: "age -d", signatures: ["age-encryption.org/v1\n"] },
];

const LONGEST_SIGNATURE = 22;

/** Fails, and says what the file is, if it starts as one of those. Ask only once it is known not to be an archive. */
export function refuseForeign(head: Uint8Array, path?: string): void {
  const start = String.fromCharCode(...head.subarray(0, LONGEST_SIGNATURE));
  const foreign = KINDS.find(({ signatures }) => signatures.some((signature) => start.startsWith(signature)));
  if (!foreign) return;
  const details = { path, nextStep: `Open it with ${foreign.program}.` };
  throw new ArchiveError("BALE_NOT_AN_ARCHIVE", `this is ${foreign.kind}, not a tar or cpio archive`, details);
}
