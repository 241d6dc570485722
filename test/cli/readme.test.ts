// The README's commands, as they stand there, and the links between the pages of the manual.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { largestIn, volumesIn } from "../support/bale.js";
import { builtCommand, need, projectRoot, sh } from "../support/programs.js";
import { scratch } from "../support/scratch.js";
import { putFiles } from "../support/trees.js";

const BALE = `"${process.execPath}" "${builtCommand("bale")}"`;
const read = (page) => readFileSync(join(projectRoot, page), "utf8");
const [setUp, use, ...others] = [...read("README.md").matchAll(/^```sh\n(.*?)^```$/gms)].map(([, code]) => code);

// scripts/check-install runs the first two of these in a fresh clone.
test("the first commands pack bale's sources", () => {
  expect(others).toEqual([]);
  const [start] = setUp.split("\n");
  const folder = scratch();
  sh(`cp -R '${projectRoot}'/{src,docs} .`, folder);
  // What `npm start` runs once it has built, which it must not do while other tests use dist/.
  sh(start.replace("npm start --", BALE), folder);
  expect(volumesIn(join(folder, "demo")).length).toBeGreaterThan(1);
  expect(largestIn(join(folder, "demo"))).toBeLessThanOrEqual(64 * 1024);
});

test("the commands for photos work", (context) => {
  need(context, "tar", "zstd");
  const [folder, usb] = [scratch(), scratch()];
  putFiles(folder, { "photos/2013/beach.jpg": "sand", "photos/2014/snow.jpg": "snow" });
  expect(sh(`bale() { ${BALE} "$@"; }\n${use.replaceAll("/mnt/usb", usb)}`, folder)).toContain(
    "photos/2014/snow.jpg\n",
  );
  sh("diff -r photos restored/photos", folder);
});

const pages = ["", "docs/"].flatMap((folder) =>
  readdirSync(join(projectRoot, folder)).flatMap((name) => (name.endsWith(".md") ? folder + name : [])),
);

function anchorsIn(page) {
  const headings = read(page).match(/(?<=^#+ ).*/gm);
  return headings.map((text) =>
    text
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
}

test.for(pages)("the links in %s lead somewhere", (page) => {
  const broken = [...read(page).matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)/g)].filter(([, path, anchor]) => {
    const target = path === "" ? page : join(dirname(page), path);
    return !existsSync(join(projectRoot, target)) || (anchor && !anchorsIn(target).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});
