import { readdirSync, readFileSync, readlinkSync, statSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { extract } from "../../src/index.js";
import { noise } from "../support/data.js";
import { need, sh } from "../support/programs.js";
import { scratch } from "../support/scratch.js";
import { snapshot } from "../support/tree.js";
import { archiveOf, failureOf, file, hardlink, sparseArchive, symlink } from "./archives.js";

const PACKAGE = [
  { path: "pkg/" },
  file("pkg/a.txt"),
  file("pkg/b.log"),
  hardlink("pkg/c.txt", "pkg/a.txt"),
  symlink("pkg/d.txt", "a.txt"),
];

async function extracted(members, options = {}) {
  const directory = options.directory ?? scratch();
  await extract(await archiveOf(members), { directory, ...options });
  return directory;
}

const namesIn = (directory) => readdirSync(directory, { recursive: true }).sort();

test("restores what GNU tar stored, into a folder that it makes", async (context) => {
  need(context, "tar");
  const folder = scratch();
  sh(
    `mkdir -p in/d/e; cd in; seq 300000 > d/f; ln d/f d/h; ln -s d/f s; mkfifo p; echo > $'\\xff'; chmod 500 d/e
     find . -exec touch -h -d @1600000000.25 {} +; tar --format=posix -czf ../a.tgz .`,
    folder,
  );
  await extract(`${folder}/a.tgz`, { directory: pathToFileURL(`${folder}/new/out`), umask: 0 });
  expect(snapshot(`${folder}/new/out`)).toEqual(snapshot(`${folder}/in`));
});

test("keeps holes", async () => {
  const directory = scratch();
  await extract(sparseArchive(2 ** 30, { 4096: "data" }), { directory });
  const { size, blocks } = statSync(`${directory}/sparse`);
  expect([size, blocks < 1000]).toEqual([2 ** 30, true]);
});

test.for([
  [{ strip: 1 }, ["a.txt", "b.log", "c.txt", "d.txt"]],
  [{ strip: 2 }, []],
  [{ filter: (entry) => entry.path.endsWith(".log") }, ["pkg", "pkg/b.log"]],
  [{ filter: async (entry) => entry.type === "directory" }, ["pkg"]],
  [{ strip: 1, rename: (path) => (path === "b.log" ? undefined : path.toUpperCase()) }, ["A.TXT", "C.TXT", "D.TXT"]],
])("%o chooses and names the members", async ([options, names]) => {
  expect(namesIn(await extracted(PACKAGE, options))).toEqual(names);
});

test("a hard link follows its target's new name, and a symlink is left as it is", async () => {
  const directory = await extracted(PACKAGE, { rename: (path) => path.replace("pkg", "other") });
  expect(statSync(`${directory}/other/c.txt`).nlink).toBe(2);
  expect(readlinkSync(`${directory}/other/d.txt`)).toBe("a.txt");
});

test.for([
  { filter: ({ path }) => path !== "pkg/a.txt" },
  { rename: (path) => (path === "pkg/a.txt" ? undefined : path) },
])("a hard link to what %o leaves out is an error", async (options) => {
  expect(await failureOf(extracted(PACKAGE, options))).toMatchObject({ code: "BALE_NOT_FOUND", path: "pkg/c.txt" });
});

test.for(["a", "b"])("from cpio, the name %s of a file with two gets its data alone", async (name, context) => {
  need(context, "cpio");
  const [folder, directory] = [scratch(), scratch()];
  sh("echo data > a; ln a b; printf 'a\\nb\\n' | cpio --quiet -o -H newc > x.cpio", folder);
  await extract(`${folder}/x.cpio`, { directory, filter: ({ path }) => path === name });
  expect([namesIn(directory), readFileSync(`${directory}/${name}`, "utf8")]).toEqual([[name], "data\n"]);
});

test.for([
  [undefined, "new", []],
  ["keep", "old", []],
  ["fail", "old", ["BALE_EXISTS d/f"]],
])("with existing: %s, a file that is there is %s", async ([existing, text, errors]) => {
  const directory = await extracted([file("d/f", "old")]);
  const heard = [];
  const onError = ({ code, path }) => heard.push(`${code} ${path}`);
  await extracted([{ path: "d/" }, file("d/f")], { directory, existing, onError });
  expect([readFileSync(`${directory}/d/f`, "utf8"), heard]).toEqual([text, errors]);
});

test("stops at the first member that fails, unless onError hears of it", async () => {
  const members = [file("a"), file("a/b"), file("c")];
  const directory = scratch();
  const error = await failureOf(extracted(members, { directory }));
  expect(error).toMatchObject({ path: "a/b", offset: 1024, severity: "retry", cause: { code: "ENOTDIR" } });
  expect(namesIn(directory)).toEqual(["a"]);
  const heard = [];
  expect(namesIn(await extracted(members, { onError: ({ path }) => heard.push(path) }))).toEqual(["a", "c"]);
  expect(heard).toEqual(["a/b"]);
});

test.for(["filter", "rename", "onError"])("what %s throws arrives as it is", async (name) => {
  const thrown = new Error("the caller's own");
  const callback = () => {
    throw thrown;
  };
  await expect(extracted([file("../a")], { [name]: callback })).rejects.toBe(thrown);
});

test("leaves no part of a file whose archive is cut, but completes the directories", async () => {
  const directory = scratch();
  const bytes = await archiveOf([{ path: "d/" }, file("d/whole"), file("d/cut", noise(9000))]);
  const error = await failureOf(extract(bytes.subarray(0, 5000), { directory, onError() {} }));
  expect([error.code, namesIn(directory)]).toEqual(["BALE_TRUNCATED", ["d", "d/whole"]]);
  expect(statSync(`${directory}/d`).mtimeMs).toBe(1e12);
});

test("makes no folder for what is not an archive", async () => {
  const folder = scratch();
  await failureOf(extract(Buffer.from("text"), { directory: `${folder}/out` }));
  expect(namesIn(folder)).toEqual([]);
});
