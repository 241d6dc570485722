// Checks the volumes of a set, reading each once.
import { createHash } from "node:crypto";
import { type ArchiveError, throwIfAborted } from "../../format/error.js";
import type { StoredFile } from "../../store/store.js";
import { damaged } from "../layout/json.js";
import type { FileDigest } from "../layout/manifest.js";
import { readIndex } from "../layout/trailer.js";
import type { Frame } from "../layout/volume-index.js";
import type { Meter, SetOptions } from "../problems.js";
import { FrameLoader } from "../read/frames.js";
import { asTrouble, openStored, pathOf, type Volume } from "../read/stored-set.js";
import { VolumeAccess } from "../read/volume-access.js";

const CHUNK_SIZE = 1 << 20;

/** A file that is hashed as it is read from its start. What is not read that way is read at the end. */
class HashedFile implements StoredFile {
  readonly size: number;
  private readonly hash = createHash("sha256");
  private hashed = 0;

  constructor(
    private readonly file: StoredFile,
    private readonly onBytes: (count: number) => void,
  ) {
    this.size = file.size;
  }

  async read(target: Uint8Array, position: number): Promise<void> {
    await this.file.read(target, position);
    if (position > this.hashed || position + target.length <= this.hashed) return;
    const fresh = target.subarray(this.hashed - position);
    this.hash.update(fresh);
    this.hashed += fresh.length;
    this.onBytes(fresh.length);
  }

  async digest(signal: AbortSignal | undefined): Promise<FileDigest> {
    const buffer = Buffer.allocUnsafe(Math.min(CHUNK_SIZE, this.size - this.hashed));
    while (this.hashed < this.size) {
      throwIfAborted(signal);
      await this.read(buffer.subarray(0, this.size - this.hashed), this.hashed);
    }
    return { size: this.size, sha256: this.hash.digest("hex") };
  }

  close(): Promise<void> {
    return this.file.close();
  }
}

export interface VolumeCheck {
  /** Absent if the file could not be read to its end. */
  digest?: FileDigest | undefined;
  readonly badFrames: Map<Frame, ArchiveError>;
  /** Those of the frames, and any others. */
  readonly faults: ArchiveError[];
}

export class VolumeChecker {
  private readonly access: VolumeAccess;
  private readonly loader: FrameLoader;
  private hashed: HashedFile | undefined;

  constructor(
    private readonly meter: Meter,
    private readonly options: SetOptions,
  ) {
    this.access = new VolumeAccess({ signal: options.signal, watch: (volume, stored) => this.watch(volume, stored) });
    this.loader = new FrameLoader(this.access, options);
  }

  /** Takes the volume's digest, and if its index is known, checks that and each frame. */
  async check(volume: Volume): Promise<VolumeCheck> {
    const check: VolumeCheck = { badFrames: new Map(), faults: [] };
    const note = (error: unknown): undefined => void check.faults.push(asTrouble(error, pathOf(volume)));
    const { index } = volume;
    if (index) {
      await this.checkFrames(volume, index.frames, check);
      const checkIndex = async (file: StoredFile): Promise<void> => {
        if (!(await readIndex(file)).bytes.equals(index.bytes)) throw damaged("its index is not the manifest's");
      };
      await this.access.read(volume, checkIndex).catch(note);
    }
    const isOpen = index !== undefined && this.access.mayHave(volume);
    check.digest = await (isOpen ? this.hashed?.digest(this.options.signal) : this.digestAlone(volume))?.catch(note);
    return check;
  }

  close(): Promise<void> {
    return this.loader.close();
  }

  private watch(volume: Volume, stored: StoredFile): HashedFile {
    return (this.hashed = new HashedFile(stored, (count) => this.meter.add(count, volume.number)));
  }

  private async digestAlone(volume: Volume): Promise<FileDigest> {
    const file = this.watch(volume, await openStored(volume));
    try {
      return await file.digest(this.options.signal);
    } finally {
      await file.close();
    }
  }

  private async checkFrames(volume: Volume, frames: readonly Frame[], check: VolumeCheck): Promise<void> {
    for (const frame of frames) this.loader.expect(volume, frame);
    for (const frame of frames) {
      try {
        await this.loader.get(volume, frame);
      } catch (error) {
        const fault = asTrouble(error, pathOf(volume));
        check.badFrames.set(frame, fault);
        check.faults.push(fault);
      }
    }
  }
}
