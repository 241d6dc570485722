// The payload of an age file: a nonce, then chunks of 64 KiB that are each sealed with ChaCha20-Poly1305.
import { createCipheriv, createDecipheriv, hkdfSync } from "node:crypto";

export const NONCE_SIZE = 16;
export const TAG_SIZE = 16;
export const CHUNK_SIZE = 64 << 10;
export const SEALED_CHUNK_SIZE = CHUNK_SIZE + TAG_SIZE;

const CIPHER = "chacha20-poly1305";
const CIPHER_OPTIONS = { authTagLength: TAG_SIZE };

export function payloadKey(fileKey: Uint8Array, nonce: Uint8Array): Uint8Array {
  return new Uint8Array(hkdfSync("sha256", fileKey, nonce, "payload", 32));
}

/** Eleven bytes count the chunks, and the twelfth marks the last, so that none can be moved or dropped unseen. */
export function chunkNonce(index: number, isLast: boolean): Uint8Array {
  const nonce = Buffer.alloc(12);
  nonce.writeUIntBE(index, 5, 6);
  nonce[11] = isLast ? 1 : 0;
  return nonce;
}

/** Puts the ciphertext and its tag at the start of `target`, and says how many bytes they take. */
export function sealInto(target: Uint8Array, key: Uint8Array, nonce: Uint8Array, plain: Uint8Array): number {
  const cipher = createCipheriv(CIPHER, key, nonce, CIPHER_OPTIONS);
  target.set(cipher.update(plain));
  cipher.final();
  target.set(cipher.getAuthTag(), plain.length);
  return plain.length + TAG_SIZE;
}

/** The plaintext, if the tag is right. */
export function openSealed(key: Uint8Array, nonce: Uint8Array, sealed: Uint8Array): Uint8Array | undefined {
  if (sealed.length < TAG_SIZE) return undefined;
  const decipher = createDecipheriv(CIPHER, key, nonce, CIPHER_OPTIONS);
  decipher.setAuthTag(sealed.subarray(-TAG_SIZE));
  const plain = decipher.update(sealed.subarray(0, -TAG_SIZE));
  try {
    decipher.final();
    return plain;
  } catch {
    return undefined;
  }
}

/** How much plaintext fits in chunks that take `sealedSize` bytes. */
export function plainSize(sealedSize: number): number {
  const whole = Math.floor(sealedSize / SEALED_CHUNK_SIZE);
  return whole * CHUNK_SIZE + Math.max(0, (sealedSize % SEALED_CHUNK_SIZE) - TAG_SIZE);
}
