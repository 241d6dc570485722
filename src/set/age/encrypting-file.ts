import { randomBytes } from "node:crypto";
import type { NewFile } from "../../store/store.js";
import { CHUNK_SIZE, chunkNonce, NONCE_SIZE, payloadKey, SEALED_CHUNK_SIZE, sealInto } from "./payload.js";

const BATCH_SIZE = 16 * SEALED_CHUNK_SIZE;

/** A header and the file key that it wraps, for one file only. */
export interface Envelope {
  header: Uint8Array;
  fileKey: Uint8Array;
}

/** Passes on to `inner`, a megabyte at a time, the age file of all that is written. */
export class EncryptingFile implements NewFile {
  private readonly key: Uint8Array;
  private index = 0;
  /** A chunk is sealed only once it is known whether it is the last. */
  private readonly held = Buffer.allocUnsafe(CHUNK_SIZE);
  private heldSize = 0;
  private readonly batch: Buffer;
  private batchSize: number;

  constructor(
    private readonly inner: NewFile,
    { header, fileKey }: Envelope,
  ) {
    const nonce = randomBytes(NONCE_SIZE);
    this.key = payloadKey(fileKey, nonce);
    this.batchSize = header.length + NONCE_SIZE;
    this.batch = Buffer.allocUnsafe(this.batchSize + BATCH_SIZE);
    this.batch.set(header);
    this.batch.set(nonce, header.length);
  }

  async write(bytes: Uint8Array): Promise<void> {
    for (let at = 0; at < bytes.length;) {
      if (this.heldSize === CHUNK_SIZE) {
        this.seal(this.held, false);
        this.heldSize = 0;
      } else if (this.heldSize === 0 && bytes.length - at > CHUNK_SIZE) {
        this.seal(bytes.subarray(at, at + CHUNK_SIZE), false);
        at += CHUNK_SIZE;
      } else {
        const part = bytes.subarray(at, at + CHUNK_SIZE - this.heldSize);
        this.held.set(part, this.heldSize);
        this.heldSize += part.length;
        at += part.length;
      }
      if (this.batch.length - this.batchSize < SEALED_CHUNK_SIZE) await this.flush();
    }
  }

  async commit(): Promise<void> {
    try {
      this.seal(this.held.subarray(0, this.heldSize), true);
      await this.flush();
    } catch (error) {
      await this.inner.abort();
      throw error;
    }
    await this.inner.commit();
  }

  abort(): Promise<void> {
    return this.inner.abort();
  }

  private seal(plain: Uint8Array, isLast: boolean): void {
    this.batchSize += sealInto(this.batch.subarray(this.batchSize), this.key, chunkNonce(this.index++, isLast), plain);
  }

  private async flush(): Promise<void> {
    await this.inner.write(this.batch.subarray(0, this.batchSize));
    this.batchSize = 0;
  }
}
