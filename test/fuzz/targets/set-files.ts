// The files of a set, each by itself. Checksums are made after a change, as by someone who knows the format.
import { createHash, createHmac, hkdfSync, scryptSync } from "node:crypto";
import { crc32, deflateRawSync } from "node:zlib";
import { makeEntry } from "../../../src/format/entry.js";
import { createDecryptor } from "../../../src/set/age/index.js";
import { chunkNonce, payloadKey, sealInto } from "../../../src/set/age/payload.js";
import { readJournal } from "../../../src/set/layout/journal.js";
import { decodeListing, encodeListing, filterOf } from "../../../src/set/layout/listing.js";
import { decodeCatalogue, decodeManifest, encodeCatalogue, encodeManifest } from "../../../src/set/layout/manifest.js";
import { mayHave } from "../../../src/set/layout/name-filter.js";
import { decodeRows, encodeNote, encodeRow } from "../../../src/set/layout/rows.js";
import { encodeTrailer, readIndex } from "../../../src/set/layout/trailer.js";
import { decodeIndex, encodeIndex, frameAt } from "../../../src/set/layout/volume-index.js";
import { assessRepair, ParityWriter } from "../../../src/set/parity/index.js";
import { newFile, storedFile } from "../../set/memory-files.js";
import { noise } from "../../support/data.js";
import { mutate, mutateText, mutateValue, overwrite, type Random, rearrange } from "../random.js";
import { check, type Target } from "../target.js";

const ID = "0123456789abcdef".repeat(2);
const FACTS = {
  id: ID,
  created: "2024-01-02T03:04:05.000Z",
  compression: "none",
  maxSize: 65536,
  parityCount: 1,
  hasExcludes: false,
  since: { id: ID, address: "base" },
};
const HEADER = { ...FACTS, number: 1, last: true, layer: 0 };
const FRAMES = [noise(9), noise(0)].map((listing) => ({ storedSize: 512, size: 1024, crc: 7, listing }));
const DIGEST = { size: 4096, sha256: ID + ID };

const ROWS = [
  encodeRow(makeEntry({ path: "d/cut", size: 9000 }), 1024, { piece: [0, 512], group: "1:2" }),
  encodeRow(makeEntry({ path: "d/link", type: "symlink", linkTarget: "cut" }), 512),
  encodeRow(makeEntry({ path: "disk", type: "block-device", deviceMajor: 8 }), 512),
  encodeRow(makeEntry({ path: "moved" }), 0, { from: { set: ID, volume: 1, offset: 0, length: 512 } }),
  encodeNote("gone", "deleted"),
];

function changedJson(random: Random, value: unknown) {
  if (random.oneIn(3)) return mutateText(random, Buffer.from(JSON.stringify(value)));
  return Buffer.from(JSON.stringify(mutateValue(random, value)) ?? "");
}

function checkIndex({ frames }) {
  for (const [i, { offset, size }] of frames.entries()) {
    check(size === 0 || frameAt(frames, offset + size - 1) === i, "each frame is found by its offsets");
  }
  return "read";
}

function changedIndex(random: Random) {
  if (random.oneIn(3)) return encodeIndex(mutateValue(random, HEADER) ?? null, FRAMES);
  const index = encodeIndex(HEADER, FRAMES);
  const start = random.oneIn(4) ? 0 : 4 + index.readUInt32LE();
  return Buffer.concat([index.subarray(0, start), mutate(random, index.subarray(start), 2)]);
}

const FOOTER_CRC_AT = 48;

function changedTrailer(random: Random) {
  const header = { ...HEADER, compression: random.pick(["zstd", "gzip", "none"]) };
  const trailer = encodeTrailer(header, encodeIndex(header, FRAMES), 0);
  if (random.oneIn(4)) return mutate(random, trailer, 1);
  const footer = trailer.subarray(trailer.lastIndexOf("BALE-VOL"));
  overwrite(random, footer.subarray(8, FOOTER_CRC_AT));
  footer.writeUInt32LE(crc32(footer.subarray(0, FOOTER_CRC_AT)), FOOTER_CRC_AT);
  return trailer;
}

const digest = (kind: string, bytes: Uint8Array) => createHash(kind).update(bytes).digest();

const MANIFEST_HEADER = {
  ...FACTS,
  encrypted: false,
  volumes: [DIGEST],
  parity: [{ ...DIGEST, suffix: ".group001.vol00+01.par2" }],
};

function changedManifest(random: Random, catalogue: Buffer) {
  const kind = random.below(3);
  if (kind === 0) return encodeManifest({ header: MANIFEST_HEADER, catalogue: mutate(random, catalogue, 1) });
  const header = kind === 1 ? { id: ID, toJSON: () => mutateValue(random, MANIFEST_HEADER) ?? null } : MANIFEST_HEADER;
  const bytes = encodeManifest({ header, catalogue });
  if (kind === 1) return bytes;
  overwrite(random, random.oneIn(2) ? bytes : bytes.subarray(0, 48));
  digest("sha256", bytes.subarray(0, -32)).copy(bytes, bytes.length - 32);
  return bytes;
}

const PARITY_FILE = "s.group001.vol00+01.par2";

/** The packets of a parity file for two small volumes, and the second of those. */
async function makeParity(scratch: string) {
  const files = new Map();
  const create = async (name) => newFile((bytes) => files.set(name, bytes));
  const writer = new ParityWriter({ name: "s", count: 1, cap: 2 ** 25, create, scratch });
  for (const name of ["s.0001.tar", "s.0002.tar"]) {
    const tap = writer.tap(name);
    await tap.write(noise(30, name));
    await tap.finish();
  }
  await writer.close();
  const packets = files
    .get(PARITY_FILE)
    .toString("latin1")
    .split(/(?=PAR2\0PKT)/);
  return { packets: packets.map((text) => Buffer.from(text, "latin1")), volume: noise(30, "s.0002.tar") };
}

function changedPacket(random: Random, original: Buffer) {
  const packet = Buffer.concat([original.subarray(0, 64), mutate(random, original.subarray(64), 1)]);
  packet.writeUInt32LE(packet.length, 8);
  if (random.oneIn(4)) overwrite(random, packet.subarray(0, 64));
  if (!random.oneIn(10)) digest("md5", packet.subarray(32)).copy(packet, 16);
  return packet;
}

const base64 = (bytes: Uint8Array) => Buffer.from(bytes).toString("base64").replaceAll("=", "");
const PASSPHRASE = "several random words";
const PLAINTEXT = noise(20);

function seal(key: Uint8Array, nonce: Uint8Array, plain: Uint8Array) {
  const sealed = Buffer.alloc(plain.length + 16);
  sealInto(sealed, key, nonce, plain);
  return sealed;
}

/** An age file under the cheapest scrypt: the lines of its header, and what makes a whole file of any such lines. */
function makeAgeFile() {
  const [fileKey, salt, nonce] = ["key", "salt", "nonce"].map((seed) => noise(16, seed));
  const labelled = Buffer.concat([Buffer.from("age-encryption.org/v1/scrypt"), salt]);
  const wrapped = seal(scryptSync(PASSPHRASE, labelled, 32, { N: 2 }), Buffer.alloc(12), fileKey);
  const payload = Buffer.concat([nonce, seal(payloadKey(fileKey, nonce), chunkNonce(0, true), PLAINTEXT)]);
  const macKey = Buffer.from(hkdfSync("sha256", fileKey, "", "header", 32));
  return {
    lines: [`-> scrypt ${base64(salt)} 1\n`, `${base64(wrapped)}\n`].map((line) => Buffer.from(line)),
    complete(lines: Buffer[]) {
      const text = Buffer.concat([Buffer.from("age-encryption.org/v1\n"), ...lines, Buffer.from("---")]);
      return Buffer.concat([
        text,
        Buffer.from(` ${base64(createHmac("sha256", macKey).update(text).digest())}\n`),
        payload,
      ]);
    },
  };
}

const OTHER_STANZAS = [`-> X25519 ${base64(noise(32))}\n${base64(noise(32))}\n`, "-> other a b\n\n"].map((text) =>
  Buffer.from(text),
);

export const SET_FILES: Record<string, Target> = {
  index: {
    shallow: /cannot be read/,
    reaches: [/^read/, /cut short/, /too large/],
    prepare: () => (random) => checkIndex(decodeIndex(changedIndex(random))),
  },
  "index-rows": {
    reaches: [/^read/, /cannot be read/],
    prepare() {
      const rows = ROWS.map(({ json }) => JSON.parse(json));
      return (random) => `read ${decodeRows(changedJson(random, [random.pick(rows)])).length}`;
    },
  },
  "index-listing": {
    reaches: [/^read/, /cannot be read/],
    async prepare() {
      const rows = ROWS.slice(3);
      const deflated = Buffer.from(await encodeListing(rows));
      const text = `[${rows.map(({ json }) => json).join()}]`;
      const stored = Buffer.concat([
        deflated.subarray(0, 4 + filterOf(deflated).length),
        deflateRawSync(text, { level: 0 }),
      ]);
      return (random) => {
        const listing = mutate(random, random.pick([deflated, stored]), 1);
        mayHave(filterOf(listing), random.below(2 ** 32));
        return `read ${decodeListing(listing).length}`;
      };
    },
  },
  trailer: {
    shallow: /no index at its end/,
    reaches: [/^read/, /added to it or lost/, /its index is damaged/, /format version/],
    prepare: () => async (random) => checkIndex(await readIndex(storedFile(changedTrailer(random)))),
  },
  manifest: {
    shallow: /manifest is damaged/,
    reaches: [/^read/, /manifest cannot be read/, /catalogue cannot be read/, /index is cut short/, /format version/],
    prepare() {
      const catalogue = encodeCatalogue(["*.o"], [encodeIndex(HEADER, FRAMES)]);
      return (random) => {
        decodeCatalogue(decodeManifest(changedManifest(random, catalogue)).catalogue).indexes.forEach(checkIndex);
        return "read";
      };
    },
  },
  journal: {
    reaches: [/^read/, /^refused/],
    prepare: () => async (random) => {
      const bytes = changedJson(random, { ...FACTS, staged: true, cleared: false, settings: "a", delivered: 2 });
      const store = { list: async (name) => [name], open: async () => storedFile(bytes) };
      return (await readJournal(store, "s")) ? "read" : "refused";
    },
  },
  par2: {
    reaches: [/^can repair/, /no slice/, /no description/],
    async prepare(folder) {
      const { packets, volume } = await makeParity(folder);
      return async (random) => {
        const at = random.below(packets.length);
        const changed = packets.with(at, changedPacket(random, packets[at]));
        const bytes = Buffer.concat(random.oneIn(4) ? rearrange(random, changed, packets) : changed);
        const files = new Map([[PARITY_FILE, storedFile(bytes)]]).set("s.0002.tar", storedFile(volume));
        const open = async (name) => files.get(name);
        const [found] = await assessRepair({ name: "s", parityFiles: [PARITY_FILE], open, checkAll: false });
        for (const { name } of found.volumes) check(/^s\.0+[12]\.tar[.a-z\d]*$/.test(name), "names are the set's");
        for (const { start, size } of found.slices) check(start + size <= bytes.length, "a slice lies in its file");
        if (found.volumes.length === 0) return "no description";
        return found.slices.length === 0 ? "no slice" : found.repairable ? "can repair" : "cannot repair";
      };
    },
  },
  "age-header": {
    shallow: /does not start as/,
    reaches: [/^opened/, /WRONG_KEY/, /header is damaged/, /was changed/, /TRUNCATED/],
    prepare() {
      const { lines, complete } = makeAgeFile();
      return async (random) => {
        const at = random.below(lines.length);
        const kind = random.below(4);
        const changed =
          kind === 0 ? rearrange(random, lines, OTHER_STANZAS) : lines.with(at, mutate(random, lines[at], 1));
        const bytes = kind === 1 ? mutate(random, complete(lines), 1) : complete(changed);
        // These are within the limit, but each would take as long as thousands of cases.
        if (/ (9|1[0-8])\n/.test(bytes.toString("latin1"))) return "a costly work factor";
        const decryptor = await createDecryptor({ passphrase: PASSPHRASE });
        check(PLAINTEXT.equals(await decryptor.unseal(bytes, "file")), "what opens is right");
        return "opened";
      };
    },
  },
};
