// Reading the parity files of one group, whatever state they are in.
import { createHash } from "node:crypto";
import { NO_BYTES } from "../../format/bytes.js";
import { ArchiveError } from "../../format/error.js";
import { hasErrno } from "../../os/errors.js";
import { chunksOf, readRange } from "../../store/files.js";
import type { StoredFile } from "../../store/store.js";
import { GROUP_SIZE, LONGEST_HEAD, placeOf } from "./layout.js";
import {
  type FilePacket,
  type MainPacket,
  type Packets,
  parsePackets,
  RECOVERY_HEADER_SIZE,
  type VolumeFacts,
} from "./packets.js";

export interface SetFiles {
  /** The set's name, without a folder. */
  name: string;
  /** Gives undefined if there is no such file. */
  open(name: string): Promise<StoredFile | undefined>;
  signal?: AbortSignal;
}

/** A recovery slice whose checksum is right: `size` bytes from `start` in the file `name`. */
export interface Slice {
  name: string;
  exponent: number;
  start: number;
  size: number;
}

export interface Group {
  /** In order. None, if no whole description is left. */
  volumes: VolumeFacts[];
  /** By rising exponent, one for each. */
  slices: Slice[];
  damagedParity: string[];
}

interface ParityFile extends Packets {
  name: string;
  isSound: boolean;
}

/** Undefined if the file is missing or its medium has lost it. Other failures, such as a network's, may pass. */
export async function ifReadable<T>(
  set: SetFiles,
  name: string,
  use: (file: StoredFile) => Promise<T>,
): Promise<T | undefined> {
  let file;
  try {
    file = await set.open(name);
    return file && (await use(file));
  } catch (error) {
    const isGone = error instanceof ArchiveError && ["BALE_NOT_FOUND", "BALE_TRUNCATED"].includes(error.code);
    if (isGone || hasErrno(error, "EIO")) return undefined;
    throw error;
  } finally {
    await file?.close();
  }
}

export function partOf(file: StoredFile, start: number, size: number): StoredFile {
  return { size, read: (target, position) => file.read(target, start + position), close: () => Promise.resolve() };
}

export async function md5Of(file: StoredFile, signal?: AbortSignal, prefix = NO_BYTES): Promise<string> {
  const hash = createHash("md5").update(prefix);
  for await (const chunk of chunksOf(file, signal)) hash.update(chunk);
  return hash.digest("hex");
}

/** Keeps the recovery packet only if it is sound. */
async function readParityFile(set: SetFiles, name: string): Promise<ParityFile> {
  const found: ParityFile = { name, mains: [], files: [], soundSize: 0, isSound: false };
  await ifReadable(set, name, async (file) => {
    const { recovery, ...packets } = parsePackets(await readRange(file, 0, Math.min(file.size, LONGEST_HEAD)));
    Object.assign(found, packets);
    if (recovery && recovery.exponent < GROUP_SIZE && recovery.size > 0) {
      const { start, size, prefix, md5 } = recovery;
      if (start + size > file.size || (await md5Of(partOf(file, start, size), set.signal, prefix)) !== md5) return;
      found.recovery = recovery;
      found.soundSize += RECOVERY_HEADER_SIZE + size;
    }
    found.isSound = found.soundSize === file.size;
  });
  return found;
}

/** Of a name in a packet only the number and suffix are taken, which also lets a set be renamed. */
function volumesOf(set: SetFiles, group: number, main: MainPacket, described: Map<string, FilePacket>): VolumeFacts[] {
  const volumes: VolumeFacts[] = [];
  for (const [position, id] of main.fileIds.entries()) {
    const file = described.get(main.setId + id);
    const place = file && placeOf(file.name);
    if (!file || place?.group !== group || place.position !== position) return [];
    if (file.size === 0 || file.size > main.sliceSize) return [];
    volumes.push({ name: set.name + place.suffix, size: file.size, md5: file.md5 });
  }
  return volumes;
}

function slicesOf(main: MainPacket, files: ParityFile[]): Slice[] {
  const byExponent = new Map<number, Slice>();
  for (const { name, recovery } of files) {
    if (recovery?.setId !== main.setId || recovery.size !== main.sliceSize) continue;
    byExponent.set(recovery.exponent, {
      name,
      exponent: recovery.exponent,
      start: recovery.start,
      size: recovery.size,
    });
  }
  return [...byExponent.values()].sort((a, b) => a.exponent - b.exponent);
}

/** The description may be pieced together from several damaged copies. */
export async function readGroup(set: SetFiles, group: number, names: readonly string[]): Promise<Group> {
  const files: ParityFile[] = [];
  for (const name of names) files.push(await readParityFile(set, name));
  const mains = new Map(files.flatMap((file) => file.mains).map((main) => [main.setId, main]));
  const described = new Map(files.flatMap((file) => file.files).map((file) => [file.setId + file.id, file]));

  // Files that an earlier set of this name left behind have another id.
  const [best] = [...mains.values()]
    .map((main) => ({ main, volumes: volumesOf(set, group, main, described), slices: slicesOf(main, files) }))
    .filter(({ volumes }) => volumes.length > 0)
    .sort((a, b) => b.slices.length - a.slices.length);
  if (!best) return { volumes: [], slices: [], damagedParity: [...names] };

  const isWhole = (file: ParityFile): boolean =>
    file.name.endsWith("+00.par2")
      ? file.mains[0]?.setId === best.main.setId && file.files.length === best.volumes.length
      : best.slices.some(({ name }) => name === file.name);
  const damagedParity = files.filter((file) => !file.isSound || !isWhole(file)).map(({ name }) => name);
  return { volumes: best.volumes, slices: best.slices, damagedParity };
}
