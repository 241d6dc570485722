// Whole files, in any store.
import { createHash } from "node:crypto";
import { throwIfAborted } from "../format/error.js";
import type { Store, StoredFile } from "./store.js";

const CHUNK_SIZE = 4 << 20;

export async function withFile<T>(store: Store, name: string, use: (file: StoredFile) => Promise<T>): Promise<T> {
  const file = await store.open(name);
  try {
    return await use(file);
  } finally {
    await file.close();
  }
}

export async function readRange(file: StoredFile, position: number, length: number): Promise<Buffer> {
  const bytes = Buffer.allocUnsafe(length);
  if (length > 0) await file.read(bytes, position);
  return bytes;
}

export function readWhole(store: Store, name: string): Promise<Buffer> {
  return withFile(store, name, (file) => readRange(file, 0, file.size));
}

export async function writeWhole(store: Store, name: string, bytes: Uint8Array): Promise<void> {
  const file = await store.create(name);
  try {
    await file.write(bytes);
  } catch (error) {
    await file.abort();
    throw error;
  }
  await file.commit();
}

/** The file from start to end. Each chunk is valid until the next. */
export async function* chunksOf(file: StoredFile, signal?: AbortSignal): AsyncGenerator<Uint8Array, void, void> {
  const buffer = Buffer.allocUnsafe(Math.min(CHUNK_SIZE, file.size));
  for (let position = 0; position < file.size; position += buffer.length) {
    throwIfAborted(signal);
    const chunk = buffer.subarray(0, Math.min(buffer.length, file.size - position));
    await file.read(chunk, position);
    yield chunk;
  }
}

export async function sha256Of(file: StoredFile, signal?: AbortSignal): Promise<string> {
  const hash = createHash("sha256");
  for await (const chunk of chunksOf(file, signal)) hash.update(chunk);
  return hash.digest("hex");
}
