import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { joinedSource, seriesFrom, seriesWith } from "../../src/medium/parts.js";
import { need, sh } from "../support/programs.js";
import { scratch } from "../support/scratch.js";

test.for([
  ["", "x", 700],
  ["", "data", 30],
  ["-a 1", "x_", 26],
  ["-a 2", "x_", 676],
  ["-d", "x.tgz-part", 1000],
  ["-d -a 2", "x.tar.gz.", 100],
  ["-d", "backup2020", 12],
  ["-a 3 --numeric-suffixes=1", "x.", 120],
  ["-x", "x.", 260],
  ["--additional-suffix=.tar.part", "x-", 28],
  ["-d --additional-suffix=.a", "2020-01.", 11],
])("follows the names of split %s with the prefix %s", ([flags, prefix, count], context) => {
  need(context, "split");
  const folder = scratch();
  sh(`head -c ${count} /dev/zero | split -b 1 ${flags} - ${prefix}`, folder);
  const names = readdirSync(folder).sort();
  const present = new Set([...names, "xml", "notes.txt", "x.tar"]);
  expect(seriesFrom(names[0], present)).toMatchObject({ names, hasGap: false });
  expect(seriesWith(names.at(-1), present)?.names[0]).toBe(names[0]);
  expect(seriesWith(names[0], present)).toBeUndefined();
});

test.for([
  ["x.1 x.2 x.3 x.4 x.5 x.6 x.7 x.8 x.9 x.10 x.11", { next: "x.12", hasGap: false }],
  ["x.00 x.01 x.03", { names: ["x.00", "x.01"], next: "x.02", hasGap: true }],
  ["xaa xad", { names: ["xaa"], next: "xab", hasGap: true }],
  ["x.001", { names: ["x.001"], next: "x.002", hasGap: false }],
])("knows where %s goes on", ([listing, expected]) => {
  const names = listing.split(" ");
  expect(seriesFrom(names[0], new Set(names))).toMatchObject(expected);
});

test("reads and skips across parts, empty ones too", async () => {
  const folder = scratch();
  const paths = ["abc", "", "defg", "hi"].map((text, i) => {
    writeFileSync(join(folder, `${i}`), text);
    return join(folder, `${i}`);
  });
  const source = joinedSource(paths);
  expect(await source.skip(5)).toBe(5);
  expect(Buffer.from(await source.read()).toString()).toBe("fg");
  expect(await source.skip(5)).toBe(2);
  expect(await source.read()).toBeUndefined();
  await source.close();
});
