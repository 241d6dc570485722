// Small archives for the tests, and ways to look into them.
import { readdirSync } from "node:fs";
import { ArchiveError, createArchive, openArchive } from "../../src/index.js";
import { makeEntry } from "../../src/format/entry.js";
import { writeChecksum } from "../../src/format/tar/fields.js";
import { TarEncoder } from "../../src/format/tar/encoder.js";

/** An archive of members, each an entry with its `content`. */
export async function archiveOf(members, options = {}) {
  const chunks = [];
  const out = await createArchive((chunk) => chunks.push(chunk), options);
  for (const { content, ...entry } of members) await out.add({ mtime: new Date(1e12), ...entry }, content);
  await out.close();
  return Buffer.concat(chunks);
}

export const file = (path, content = "new", fields = {}) => ({ path, content, ...fields });
export const symlink = (path, linkTarget, fields = {}) => ({ path, type: "symlink", linkTarget, ...fields });
export const hardlink = (path, linkTarget, fields = {}) => ({ path, type: "hardlink", linkTarget, ...fields });

export const END = Buffer.alloc(1024);
export const padded = (data) => Buffer.concat([Buffer.from(data)], Math.ceil(Buffer.byteLength(data) / 512) * 512);

/** A ustar header, in which `patches` puts any bytes at any offsets. */
export function rawHeader(path, size, patches = {}) {
  const block = Buffer.from(new TarEncoder({ dialect: "ustar" }).encode(makeEntry({ path, size })).header);
  for (const [offset, text] of Object.entries(patches)) block.write(text, Number(offset), "latin1");
  writeChecksum(block);
  return block;
}

export const rawExtension = (typeflag, body) =>
  Buffer.concat([rawHeader("extension", body.length, { 156: typeflag }), padded(body)]);

/** A pax archive of one sparse file, whose `parts` are texts by their offsets. */
export function sparseArchive(size, parts) {
  const extents = Object.entries(parts).map(([offset, text]) => ({ offset: Number(offset), length: text.length }));
  const { header } = new TarEncoder({ dialect: "pax" }).encode(makeEntry({ path: "sparse", size, extents }));
  return Buffer.concat([header, padded(Object.values(parts).join("")), END]);
}

export async function pathsIn(source, options?) {
  const paths = [];
  for await (const entry of await openArchive(source, options)) paths.push(entry.path);
  return paths;
}

export async function textsIn(source, options?) {
  const texts = {};
  for await (const entry of await openArchive(source, options)) texts[entry.path] = await entry.text("latin1");
  return texts;
}

/** The ArchiveError with which a promise fails. */
export async function failureOf(promise) {
  try {
    await promise;
  } catch (error) {
    if (error instanceof ArchiveError) return error;
    throw error;
  }
  throw new Error("it did not fail");
}

export function* piecesOf(bytes, length) {
  for (let at = 0; at < bytes.length; at += length) yield bytes.subarray(at, at + length);
}

/** Gives the bytes, and then nothing for ever. */
export async function* stalling(bytes) {
  yield bytes;
  await new Promise(() => undefined);
}

export const openDescriptors = () => readdirSync("/dev/fd").length;
