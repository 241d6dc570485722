// A set whose files are all well formed and have right checksums, but say things that are untrue.
import { createHash } from "node:crypto";
import {
  linkSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { inflateRawSync } from "node:zlib";
import { list, pack, repair, restore, verify } from "../../../src/index.js";
import { encodeListing, filterOf } from "../../../src/set/layout/listing.js";
import { decodeCatalogue, decodeManifest, encodeCatalogue, encodeManifest } from "../../../src/set/layout/manifest.js";
import { encodeTrailer } from "../../../src/set/layout/trailer.js";
import { encodeIndex } from "../../../src/set/layout/volume-index.js";
import { noise, prose } from "../../support/data.js";
import { mutateValue, type Random } from "../random.js";
import { outcomeOf, type Target } from "../target.js";

function makeTree(folder: string) {
  const tree = join(folder, "in/d");
  mkdirSync(tree, { recursive: true });
  writeFileSync(join(tree, "a"), prose(900));
  writeFileSync(join(tree, "cut"), noise(80_000));
  linkSync(join(tree, "a"), join(tree, "b"));
  linkSync(join(tree, "cut"), join(tree, "z"));
  symlinkSync("a", join(tree, "link"));
}

async function makeSet(folder: string, parity?: number) {
  const made = mkdtempSync(join(folder, "made-"));
  await pack(["d"], { directory: join(folder, "in"), to: join(made, "s"), maxSize: "64K", compress: "gzip", parity });
  return new Map(readdirSync(made).map((name) => [name, readFileSync(join(made, name))]));
}

async function changedFrames(random: Random, frames) {
  const at = random.below(frames.length);
  const { listing } = frames[at];
  if (listing.length === 0 || random.oneIn(5)) {
    const size = random.pick([0, 1, 512, 2 ** 24]);
    return frames.with(at, { ...frames[at], [random.pick(["size", "storedSize"])]: size });
  }
  const rows = JSON.parse(inflateRawSync(listing.subarray(4 + filterOf(listing).length)).toString());
  const changed = [mutateValue(random, rows)].flat().map((row) => ({ path: "", json: JSON.stringify(row ?? null) }));
  return frames.with(at, { ...frames[at], listing: await encodeListing(changed) });
}

/** Changes the manifest's header, or one volume's index both there and in the volume. */
async function changedSet(random: Random, original: Map<string, Buffer>) {
  const files = new Map(original);
  const { header, catalogue } = decodeManifest(files.get("s.bale"));
  if (random.oneIn(4)) {
    return files.set(
      "s.bale",
      encodeManifest({ header: { ...mutateValue(random, header), id: header.id }, catalogue }),
    );
  }
  const { indexes } = decodeCatalogue(catalogue);
  const at = random.below(indexes.length);
  const { header: own, frames } = indexes[at];
  const index = random.oneIn(4)
    ? encodeIndex(mutateValue(random, own) ?? null, frames)
    : encodeIndex(own, await changedFrames(random, frames));
  const name = `s.000${at + 1}.tar.gz`;
  const end = frames.at(-1).position + frames.at(-1).storedSize;
  const volume = Buffer.concat([files.get(name).subarray(0, end), encodeTrailer(own, index, end)]);
  header.volumes[at] = { size: volume.length, sha256: createHash("sha256").update(volume).digest("hex") };
  const listed = indexes.map(({ bytes }) => bytes).with(at, index);
  return files.set(name, volume).set("s.bale", encodeManifest({ header, catalogue: encodeCatalogue([], listed) }));
}

export const WHOLE_SET: Record<string, Target> = {
  "whole-set": {
    cases: 1000,
    reaches: [/^restored/, /^restored with problems/],
    async prepare(folder) {
      makeTree(folder);
      const [plain, withParity] = [await makeSet(folder), await makeSet(folder, 1)];
      const here = join(folder, "case");
      const [set, directory] = [join(here, "s"), join(here, "out")];
      return async (random) => {
        // Parity starts threads, which take longer than all the rest.
        const files = await changedSet(random, random.oneIn(10) ? withParity : plain);
        if (random.oneIn(3)) files.delete("s.bale");
        if (random.oneIn(2)) files.delete("s.sha256");
        if (random.oneIn(4)) files.delete(random.pick([...files.keys()]));
        rmSync(here, { recursive: true, force: true });
        mkdirSync(here);
        for (const [name, bytes] of files) writeFileSync(join(here, name), bytes);

        const options = { threads: 1, onProblem() {}, patterns: random.pick([[], [], ["d/z"]]) };
        const restored = await restore(set, { directory, ...options }).then(
          ({ problems }) => (problems.length === 0 ? "restored" : "restored with problems"),
          outcomeOf,
        );
        await list(set, options).catch(outcomeOf);
        await verify(set, { threads: 1, against: random.oneIn(2) ? directory : undefined }).catch(outcomeOf);
        await repair(set, { threads: 1 }).catch(outcomeOf);
        return restored;
      };
    },
  },
};
