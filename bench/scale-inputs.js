// Makes the inputs of the scale suite, which the shell would take minutes over.
import { randomBytes } from "node:crypto";
import { closeSync, linkSync, mkdirSync, openSync, writeFileSync, writeSync } from "node:fs";
import { dirname } from "node:path";

const PER_FOLDER = 100;

/** The path of a tree's i-th file. In a `flat` tree, all are in one folder. */
export function pathOf(i, flat = false) {
  const folder = Math.floor(i / PER_FOLDER);
  const name = `file-${(Math.imul(i, 0x9e3779b1) >>> 0).toString(36)}.txt`;
  return flat
    ? `tree/${name}`
    : `tree/project-${Math.floor(folder / PER_FOLDER)}/folder-${folder % PER_FOLDER}/${name}`;
}

/** Every tenth file has data, which keeps a million of them small enough for a memory file system. */
export function makeTree(root, count, { flat = false, linked = false } = {}) {
  for (let i = 0; i < count; i++) {
    const path = `${root}/${pathOf(i, flat)}`;
    if (i % PER_FOLDER === 0) mkdirSync(dirname(path), { recursive: true });
    if (linked && i >= count / 2) linkSync(`${root}/${pathOf(i - Math.ceil(count / 2), flat)}`, path);
    else writeFileSync(path, i % 10 === 0 ? `${i}\n` : "");
  }
}

/** A file without holes, of which `share` is random and the rest is zeros. */
export function makeFile(path, size, share) {
  mkdirSync(dirname(path), { recursive: true });
  const fd = openSync(path, "w");
  const chunk = Buffer.alloc(1 << 20);
  for (let done = 0; done < size;) {
    randomBytes(chunk.length * share).copy(chunk);
    done += writeSync(fd, chunk, 0, Math.min(chunk.length, size - done));
  }
  closeSync(fd);
}

export function writeLines(path, count, lineAt) {
  writeFileSync(path, Array.from({ length: count }, (_, i) => `${lineAt(i)}\n`).join(""));
}
