import { createCipheriv, createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";

/** Bytes that no codec can shrink, the same for the same seed. */
export function noise(length: number, seed: string | number = 0) {
  const key = createHash("sha256").update(String(seed)).digest();
  return createCipheriv("aes-256-ctr", key, Buffer.alloc(16)).update(Buffer.alloc(length));
}

const WORDS = "the a of volume frame folder file index packs holds keeps restores whole small large\n".split(" ");

/** Bytes that compress about as well as prose, the same for the same seed. */
export function prose(length: number, seed: string | number = 0) {
  const picks = noise(Math.ceil(length / 2), seed);
  const bytes = Buffer.alloc(length);
  for (let at = 0, i = 0; at < length; i++) at += bytes.write(`${WORDS[picks[i] % WORDS.length]} `, at, "latin1");
  return bytes;
}

/** Changes one byte of a file, counted from the end if `at` is negative. A second call changes it back. */
export function flipByte(path: string, at: number) {
  const bytes = readFileSync(path);
  bytes[at < 0 ? bytes.length + at : at] ^= 0x55;
  writeFileSync(path, bytes);
}
