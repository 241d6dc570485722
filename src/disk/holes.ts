import { isAllZero } from "../format/bytes.js";
import type { Extent } from "../format/entry.js";
import { hasErrno } from "../os/errors.js";
import { system } from "../os/index.js";
import { readFullySync } from "../os/io.js";
import type { Stat } from "../os/system.js";

/** "seek" asks the file system; "raw" reads the file, and takes blocks of zeros for holes. */
export type HoleDetection = "seek" | "raw";

const BLOCK = 512;
const CHUNK_SIZE = 1 << 20;

/** Whether the file takes less space than its length needs. Compressing file systems make that true without holes. */
export function mayHaveHoles(stat: Stat): boolean {
  return stat.allocated < stat.size;
}

/** Where the first `size` bytes of a file have data. */
export function findExtents(fd: number, size: number, method: HoleDetection): Extent[] {
  try {
    return (method === "seek" ? seekExtents(fd, size) : undefined) ?? scanExtents(fd, size);
  } catch (error) {
    if (!hasErrno(error, "EINVAL", "ENOTSUP")) throw error;
    return scanExtents(fd, size);
  }
}

function seekExtents(fd: number, size: number): Extent[] | undefined {
  const { seek } = system();
  if (!seek) return undefined;
  const extents: Extent[] = [];
  for (let offset = seek(fd, 0, "data"); offset !== undefined && offset < size;) {
    const end = Math.min(seek(fd, offset, "hole") ?? size, size);
    if (end <= offset) return undefined;
    extents.push({ offset, length: end - offset });
    offset = seek(fd, end, "data");
  }
  return extents;
}

function scanExtents(fd: number, size: number): Extent[] {
  const extents: Extent[] = [];
  const chunk = Buffer.allocUnsafe(Math.min(size, CHUNK_SIZE));
  const zeros = Buffer.alloc(chunk.length);
  for (let position = 0; position < size; position += chunk.length) {
    const count = readFullySync(fd, chunk, 0, Math.min(chunk.length, size - position), position);
    if (chunk.compare(zeros, 0, count, 0, count) === 0) continue;
    for (let at = 0; at < count; at += BLOCK) {
      const block = chunk.subarray(at, Math.min(at + BLOCK, count));
      if (isAllZero(block)) continue;
      const last = extents.at(-1);
      if (last && last.offset + last.length === position + at) last.length += block.length;
      else extents.push({ offset: position + at, length: block.length });
    }
  }
  return extents;
}
