import { closeSync, mkdirSync, openSync, readFileSync, statSync, writeFileSync, writeSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { pack, split, verify } from "../../src/index.js";
import { largestIn, volumesIn } from "../support/bale.js";
import { noise, prose } from "../support/data.js";
import { need, sh } from "../support/programs.js";
import { scratch } from "../support/scratch.js";

const CAP = 128 << 10;

const CONTENTS = {
  prose: (path) => writeFileSync(path, prose(3_000_001)),
  "data that changes its nature": (path) =>
    writeFileSync(path, Buffer.concat([prose(700_000), Buffer.alloc(9e6), noise(400_000), prose(900_077, 1)])),
  "prose with holes"(path) {
    const fd = openSync(path, "w");
    for (let i = 0; i < 200; i++) writeSync(fd, prose(12_288, i), 0, 12_288, i * 20_480);
    closeSync(fd);
  },
};

const MAKERS = {
  pack: (root, options) => pack(["file"], { directory: join(root, "in"), ...options }),
  split(root, options) {
    sh("tar cSf all.tar -C in file", root);
    return split(join(root, "all.tar"), options);
  },
};

const CASES = Object.keys(CONTENTS).flatMap((content) => Object.keys(MAKERS).map((maker) => ({ content, maker })));

test.for(CASES)("$maker cuts $content into few pieces, whatever the threads", async ({ content, maker }, context) => {
  need(context, "tar");
  const root = scratch();
  mkdirSync(join(root, "in"));
  CONTENTS[content](join(root, "in/file"));
  const piecesWith = async (threads) => {
    await MAKERS[maker](root, { to: join(root, `${threads}/set`), maxSize: CAP, compress: "gzip", threads });
    sh(`for volume in ${threads}/*.gz; do tar xvf $volume; done >names`, root);
    return readFileSync(join(root, "names"), "utf8").trimEnd().split("\n");
  };
  const pieces = await piecesWith(1);
  sh("cat file.bale-part.* | cmp - in/file", root);
  expect(await piecesWith(5)).toEqual(pieces);

  const volumes = volumesIn(join(root, "5"));
  expect(pieces.length).toBeLessThan(3 * volumes.length);
  expect(largestIn(dirname(volumes[0]))).toBeLessThanOrEqual(CAP);
  for (const volume of volumes.slice(0, -1)) expect(statSync(volume).size).toBeGreaterThan(0.97 * CAP);
  const { problems } = await verify(join(root, "5/set"), { against: join(root, "in") });
  expect(problems.filter(({ reason }) => reason !== "differs in time")).toEqual([]);
});
