import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { generateIdentity, identityToRecipient } from "age-encryption";
import { describe, expect, test } from "vitest";
import { pack, repair, restore, verify } from "../../src/index.js";
import { createDecryptor } from "../../src/set/age/index.js";
import { readPreamble } from "../../src/set/age/header.js";
import { CHUNK_SIZE, NONCE_SIZE, SEALED_CHUNK_SIZE } from "../../src/set/age/payload.js";
import { decodeListing } from "../../src/set/layout/listing.js";
import { readIndex } from "../../src/set/layout/trailer.js";
import { storedFile, withByteChanged } from "../set/memory-files.js";
import { volumesIn } from "../support/bale.js";
import { noise, prose } from "../support/data.js";
import { scratch } from "../support/scratch.js";
import { putFiles } from "../support/trees.js";
import { placesIn } from "./places.js";

/** Two volumes, each with whole files and a piece of a cut one. The first has more than one chunk of age. */
const FILES = {
  "d/a": prose(3000),
  "d/b": noise(2000, 1),
  "d/cut": noise(80_000),
  "d/y": noise(900, 2),
  "d/z": prose(50),
};
const PATHS = Object.keys(FILES);

const identity = await generateIdentity();
const PROTECTIONS = {
  nothing: {},
  encryption: { encryptTo: [await identityToRecipient(identity)] },
  parity: { parity: 1 },
};

/** The stretches of a volume's file that each of its members needs: its frames, or the chunks of age that hold those. */
async function needsIn(bytes: Buffer, isEncrypted: boolean) {
  const stored = storedFile(bytes);
  const file = isEncrypted ? await (await createDecryptor({ identities: [identity] })).unwrap(stored, "") : stored;
  const start = isEncrypted ? (await readPreamble(stored, "")).header.length + NONCE_SIZE : 0;
  const chunkAt = (index: number) => Math.min(bytes.length, start + index * SEALED_CHUNK_SIZE);
  const stretchOf = ({ position, storedSize }) =>
    isEncrypted
      ? [chunkAt(Math.floor(position / CHUNK_SIZE)), chunkAt(Math.ceil((position + storedSize) / CHUNK_SIZE))]
      : [position, position + storedSize];

  const { frames } = await readIndex(file);
  return frames.flatMap(({ listing, offset }) =>
    decodeListing(listing).map(({ row: { path, length } }) => {
      const [from, to] = [offset, (offset += length)];
      const own = frames.filter((frame) => frame.offset < to && frame.offset + frame.size > from);
      return { path, stretches: [[0, start], ...own.map(stretchOf)] };
    }),
  );
}

describe.for(["zstd", "gzip", "none"].flatMap((compress) => Object.keys(PROTECTIONS).map((kind) => [compress, kind])))(
  "a set with %s, protected by %s",
  process.env.FUZZ_RUNS ? { timeout: 0 } : {},
  ([compress, protection]) => {
    const options = { identities: [identity], threads: 1, onProblem() {} };
    // A case with parity starts threads, and costs as much as five others.
    const count = protection === "parity" ? 1 : 3;
    let seed = crc32(compress + protection);

    async function packed() {
      const root = scratch();
      putFiles(join(root, "in"), FILES);
      const [folder, set, out] = ["set", "set/s", "out"].map((path) => join(root, path));
      await pack(["d"], { directory: join(root, "in"), to: set, maxSize: "72K", compress, ...PROTECTIONS[protection] });
      const originals = new Map(
        readdirSync(folder).map((name) => [join(folder, name), readFileSync(join(folder, name))]),
      );

      /** With one file replaced, and perhaps no manifest: the damage is found, and costs no more than `mayLose`. */
      async function expectRecovery(path: string, bytes: Buffer, mayLose: string[], { place, hasManifest = true }) {
        const where = `${path} at ${place}${hasManifest ? "" : ", without the manifest"}`;
        writeFileSync(path, bytes);
        expect((await verify(set, options)).ok, where).toBe(false);
        if (!hasManifest) rmSync(`${set}.bale`);
        rmSync(out, { recursive: true, force: true });
        const { problems } = await restore(set, { directory: out, ...options });
        const restored = PATHS.filter((each) => existsSync(join(out, each)));
        expect(
          restored.filter((each) => !FILES[each].equals(readFileSync(join(out, each)))),
          where,
        ).toEqual([]);
        const lost = PATHS.filter((each) => !restored.includes(each));
        expect(protection === "parity" ? [] : mayLose, where).toEqual(expect.arrayContaining(lost));
        if (lost.length > 0)
          expect(
            problems.map(({ severity }) => severity),
            where,
          ).toContain("retry");
        if (protection === "parity") await repair(set, options);
        else for (const each of [path, `${set}.bale`]) writeFileSync(each, originals.get(each));
        for (const [each, original] of originals) expect(readFileSync(each).equals(original), where).toBe(true);
      }

      const volumes = [];
      for (const path of volumesIn(folder)) {
        const needs = await needsIn(originals.get(path), protection === "encryption");
        const hitBy = (from: number, to: number) =>
          needs.filter(({ stretches }) => stretches.some(([a, b]) => a < to && from < b)).map(({ path }) => path);
        const edges = needs.flatMap(({ stretches }) => stretches.flat());
        volumes.push({ path, bytes: originals.get(path), hitBy, edges });
      }
      expect(volumes).toHaveLength(2);
      const sidecars = [...originals].filter(([path]) => !volumes.some((volume) => volume.path === path));
      return { volumes, sidecars, expectRecovery };
    }

    test("a volume that is cut gives the frames before the cut", async () => {
      const { volumes, expectRecovery } = await packed();
      for (const { path, bytes, hitBy, edges } of volumes) {
        for (const [i, place] of placesIn(bytes.length, [...edges, -1], count, seed++).entries()) {
          const hasManifest = (i + seed) % 3 > 0;
          // Only an index tells pieces from files, so without one they are left as they are.
          const mayLose = [...hitBy(place, Infinity), ...(hasManifest ? [] : ["d/cut"])];
          await expectRecovery(path, bytes.subarray(0, place), mayLose, { place, hasManifest });
        }
      }
    });

    test("a changed byte in a volume costs no more than its frame", async () => {
      const { volumes, expectRecovery } = await packed();
      for (const { path, bytes, hitBy, edges } of volumes) {
        for (const [i, place] of placesIn(bytes.length, [...edges, 60, -100, -30, -1], count, seed++).entries()) {
          const hasManifest = (i + seed) % 3 > 0;
          const mayLose = [...hitBy(place, place + 1), ...(hasManifest ? [] : ["d/cut"])];
          await expectRecovery(path, withByteChanged(bytes, place), mayLose, { place, hasManifest });
        }
      }
    });

    // The other files are alike for every codec.
    test.runIf(compress === "gzip")("damage to any other file costs nothing", async () => {
      const { sidecars, expectRecovery } = await packed();
      for (const [path, bytes] of sidecars) {
        for (const place of placesIn(bytes.length, [8, 20, 70, -1], count, seed++)) {
          await expectRecovery(path, withByteChanged(bytes, place), [], { place });
        }
        for (const place of placesIn(bytes.length, [-2], 1, seed++)) {
          await expectRecovery(path, bytes.subarray(0, place), [], { place: `a cut at ${place}` });
        }
      }
    });
  },
);
