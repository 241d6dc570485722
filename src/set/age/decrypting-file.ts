import { NO_BYTES } from "../../format/bytes.js";
import { ArchiveError, throwIfAborted } from "../../format/error.js";
import { readRange } from "../../store/files.js";
import type { StoredFile } from "../../store/store.js";
import { CHUNK_SIZE, chunkNonce, openSealed, plainSize, SEALED_CHUNK_SIZE, TAG_SIZE } from "./payload.js";

/** Enough for a frame in one request to a remote store. */
const CHUNKS_PER_READ = 80;

interface Chunk {
  index: number;
  plain: Uint8Array;
  /** The file ends with this chunk, which was not written as its last. */
  endsEarly: boolean;
}

/** The plaintext of an age file. Its size is only as true as the file's, until a read reaches the end. */
export class DecryptingFile implements StoredFile {
  readonly size: number;
  private readonly lastIndex: number;
  /** Reads that follow one another share a chunk. */
  private recent: Chunk = { index: -1, plain: NO_BYTES, endsEarly: false };

  private constructor(
    private readonly inner: StoredFile,
    private readonly start: number,
    private readonly key: Uint8Array,
    private readonly path: string,
  ) {
    const sealedSize = inner.size - start;
    const rest = sealedSize % SEALED_CHUNK_SIZE;
    // A last chunk too short to hold anything counts as a byte, so that reading to the end meets it and fails.
    const hasStump = sealedSize > SEALED_CHUNK_SIZE && rest > 0 && rest <= TAG_SIZE;
    this.size = plainSize(sealedSize) + (hasStump ? 1 : 0);
    this.lastIndex = Math.max(0, Math.ceil(sealedSize / SEALED_CHUNK_SIZE) - 1);
  }

  /** The chunks of `inner` begin at `start`. */
  static async open(inner: StoredFile, start: number, key: Uint8Array, path: string): Promise<StoredFile> {
    const file = new DecryptingFile(inner, start, key, path);
    // No read would ever check an empty file.
    if (file.size === 0) file.openChunk(0, await file.readChunks(0, 1));
    return file;
  }

  async read(target: Uint8Array, position: number): Promise<void> {
    const end = position + target.length;
    if (end > this.size) throw this.cutShort();
    const take = ({ index, plain, endsEarly }: Chunk): void => {
      if (endsEarly && end === this.size) throw this.cutShort();
      const offset = index * CHUNK_SIZE;
      target.set(plain.subarray(Math.max(0, position - offset), end - offset), Math.max(0, offset - position));
    };
    const stop = target.length === 0 ? 0 : Math.ceil(end / CHUNK_SIZE);
    let index = Math.floor(position / CHUNK_SIZE);
    if (index < stop && index === this.recent.index) {
      take(this.recent);
      index++;
    }
    while (index < stop) {
      const sealed = await this.readChunks(index, Math.min(stop - index, CHUNKS_PER_READ));
      for (let at = 0; at < sealed.length; at += SEALED_CHUNK_SIZE) {
        this.recent = this.openChunk(index++, sealed.subarray(at, at + SEALED_CHUNK_SIZE));
        take(this.recent);
      }
    }
  }

  close(): Promise<void> {
    return this.inner.close();
  }

  private readChunks(index: number, count: number): Promise<Uint8Array> {
    const position = this.start + index * SEALED_CHUNK_SIZE;
    return readRange(this.inner, position, Math.min(count * SEALED_CHUNK_SIZE, this.inner.size - position));
  }

  private openChunk(index: number, sealed: Uint8Array): Chunk {
    const isLast = index === this.lastIndex;
    if (sealed.length < TAG_SIZE || (sealed.length === TAG_SIZE && index > 0)) throw this.cutShort();
    const plain = openSealed(this.key, chunkNonce(index, isLast), sealed);
    if (plain) return { index, plain, endsEarly: false };
    const couldGoOn = isLast && sealed.length === SEALED_CHUNK_SIZE;
    const early = couldGoOn ? openSealed(this.key, chunkNonce(index, false), sealed) : undefined;
    if (early) return { index, plain: early, endsEarly: true };
    const fault = isLast ? "was changed or cut short" : "was changed";
    const reason = `the encrypted data from byte ${this.start + index * SEALED_CHUNK_SIZE} ${fault}`;
    throw new ArchiveError("BALE_DAMAGED", reason, { path: this.path });
  }

  private cutShort(): ArchiveError {
    return new ArchiveError("BALE_TRUNCATED", "the file is cut short", { path: this.path });
  }
}

/** The plaintext from its start, in steps so small that all before a damaged chunk, or a cut, is given. */
export async function* untilDamaged(file: StoredFile, signal?: AbortSignal): AsyncGenerator<Uint8Array, void, void> {
  for (let at = 0; at < file.size;) {
    throwIfAborted(signal);
    // The last byte comes alone, since it is the read that reaches the end that fails if the end is false.
    const length = Math.max(1, Math.min(CHUNK_SIZE, file.size - 1 - at));
    yield await readRange(file, at, length);
    at += length;
  }
}
