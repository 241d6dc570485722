// Files in memory, in the shapes that a store gives them.
import { ArchiveError } from "../../src/format/error.js";

/** `reads` gathers the length of each read. */
export function storedFile(bytes, reads = []) {
  return {
    size: bytes.length,
    async read(target, position) {
      if (position + target.length > bytes.length) throw new ArchiveError("BALE_TRUNCATED", "the file is cut short");
      reads.push(target.length);
      target.set(bytes.subarray(position, position + target.length));
    },
    async close() {},
  };
}

export function newFile(onCommit = (bytes) => bytes) {
  const file = {
    parts: [],
    state: "open",
    async write(bytes) {
      file.parts.push(Buffer.from(bytes));
    },
    async commit() {
      file.state = "committed";
      onCommit(Buffer.concat(file.parts));
    },
    async abort() {
      file.state = "aborted";
    },
  };
  return file;
}

export function withByteChanged(bytes, at) {
  const changed = Buffer.from(bytes);
  changed[at] ^= 1;
  return changed;
}
