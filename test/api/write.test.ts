import { appendFileSync, closeSync, createWriteStream, openSync, readFileSync, rmSync, statSync } from "node:fs";
import { open } from "node:fs/promises";
import { createServer } from "node:net";
import { PassThrough, Readable, Writable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { pathToFileURL } from "node:url";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { createArchive, extract, openArchive } from "../../src/index.js";
import { system } from "../../src/os/index.js";
import { noise, prose } from "../support/data.js";
import { need, run, sh } from "../support/programs.js";
import { scratch } from "../support/scratch.js";
import { snapshot } from "../support/tree.js";
import { archiveOf, failureOf, file, hardlink, pathsIn, piecesOf, symlink, textsIn } from "./archives.js";

const LARGE = noise(3_500_000).toString("latin1");

async function entriesIn(source) {
  const entries = [];
  for await (const entry of await openArchive(source)) entries.push({ ...entry });
  return entries;
}

async function treeArchive(path, treeOptions?, options?) {
  const chunks = [];
  const out = await createArchive((chunk) => chunks.push(chunk), options);
  await out.addTree(path, treeOptions);
  await out.close();
  return Buffer.concat(chunks);
}

function makeTree() {
  const folder = scratch();
  sh(
    `mkdir -p tree/b/deep tree/empty; cd tree; echo one > a; seq 400000 > b/large; ln a b/hard; ln -s ../a b/soft
     : > b/deep/nothing; chmod 751 b/large; find . -exec touch -h -d @1600000000 {} +`,
    folder,
  );
  return folder;
}

/** Each gives a sink, and what tells its bytes once it is closed. */
const SINKS = {
  "a path": (path) => [path],
  "a file: URL": (path) => [pathToFileURL(path)],
  "a descriptor"(path) {
    const fd = openSync(path, "w");
    onTestFinished(() => closeSync(fd));
    return [fd];
  },
  async "a FileHandle"(path) {
    const handle = await open(path, "w");
    onTestFinished(() => handle.close());
    return [handle];
  },
  "a file stream": (path) => [createWriteStream(path)],
  "a PassThrough"() {
    const stream = new PassThrough();
    return [stream, buffer(stream)];
  },
  "a Web stream"() {
    const { readable, writable } = new TransformStream();
    return [writable, buffer(readable)];
  },
  "a Web stream on a file": (path) => [Writable.toWeb(createWriteStream(path))],
};

test.for(Object.entries(SINKS))("writes to %s", async ([, makeSink]) => {
  const path = `${scratch()}/out`;
  const [sink, received] = await makeSink(path);
  const out = await createArchive(sink);
  await out.add({ path: "large" }, Buffer.from(LARGE, "latin1"));
  await out.add({ path: "hello.txt" }, "hello\n");
  await out.close();
  const texts = await textsIn(received ? await received : readFileSync(path));
  expect([texts.large === LARGE, texts["hello.txt"]]).toEqual([true, "hello\n"]);
});

test.for([
  ["a string", () => "né", 3],
  ["an ArrayBuffer", () => new TextEncoder().encode("né").buffer, 3],
  ["a Blob", () => new Blob(["né"]), 3],
  ["a Node stream of text", () => Readable.from(["n", "é"]), 3],
  ["a Web stream", () => new Response("né").body, 3],
])("takes content from %s, with or without its size", async ([, make, size]) => {
  const bytes = await archiveOf([file("with", make(), { size }), file("without", make())]);
  expect(await textsIn(bytes)).toEqual({ with: "nÃ©", without: "nÃ©" });
});

test.for(["pax", "crc"])("gathers a long stream of unknown size for %s", async (format) => {
  const content = noise(9_000_000);
  const texts = await textsIn(await archiveOf([file("a", piecesOf(content, 70_000))], { format }));
  expect(texts.a === content.toString("latin1")).toBe(true);
});

test("calls that are not awaited take effect in order", async () => {
  const chunks = [];
  const out = await createArchive((chunk) => chunks.push(chunk));
  const slow = Readable.from(piecesOf(noise(2e6), 1e5));
  await Promise.all([out.add({ path: "a", size: 2e6 }, slow), out.add({ path: "b" }, "b"), out.close(), out.close()]);
  expect(await pathsIn(chunks)).toEqual(["a", "b"]);
  expect((await failureOf(out.add({ path: "c" }))).message).toMatch(/closed/);
});

test.for([
  [{ mtime: new Date(1500) }, 1_500_000_000n],
  [{ mtime: -1500 }, -1_500_000_000n],
  [{ mtime: 1_500_000_001n }, 1_500_000_001n],
  [{ mtime: undefined, mtimeNs: 7n }, 7n],
  [{ mtime: new Date(1500), mtimeNs: 1_500_000_001n }, 1_500_000_001n],
  [{ mtime: new Date(2000), mtimeNs: 1_500_000_001n }, 2_000_000_000n],
])("the time %o is stored as %s", async ([fields, mtimeNs]) => {
  expect(await entriesIn(await archiveOf([file("a", "", fields)]))).toMatchObject([{ mtimeNs }]);
});

test("fills in the type, the mode and the time", async () => {
  const members = [{ path: "f", mtime: undefined }, { path: "d/" }, { path: "s", linkTarget: "f" }];
  const entries = await entriesIn(await archiveOf([...members, { path: "stat", mode: 0o100600 }]));
  expect(entries.map(({ type, mode }) => `${type} ${mode.toString(8)}`)).toEqual([
    "file 644",
    "directory 755",
    "symlink 777",
    "file 600",
  ]);
  expect(Math.abs(entries[0].mtime - Date.now())).toBeLessThan(60_000);
});

test("copying entries from one archive to another changes no byte", async () => {
  const bytes = await archiveOf([
    { path: "d/", uname: "ann", uid: 2 ** 30 },
    file(`d/${"long".repeat(40)}`, "text", { mtime: 123n, xattrs: new Map([["user.a", Buffer.of(0, 1)]]) }),
    file("not-utf8-\udcff"),
    symlink("s", "d"),
    hardlink("h", "s"),
    { path: "null", type: "character-device", deviceMajor: 1, deviceMinor: 3 },
  ]);
  const chunks = [];
  const out = await createArchive((chunk) => chunks.push(chunk));
  for await (const entry of await openArchive(bytes)) await out.add(entry, entry.stream());
  await out.close();
  expect(Buffer.concat(chunks).equals(bytes)).toBe(true);
});

test.for(["pax", "ustar", "gnu", "oldgnu", "v7", "odc", "newc", "crc", "bcpio", "bcpio-le"])(
  "a tree in %s comes back whole through bsdtar and extract()",
  async (format, context) => {
    need(context, "bsdtar");
    const [folder, theirs, ours] = [makeTree(), scratch(), scratch()];
    const input = await treeArchive("tree", { directory: folder }, { format });
    expect(run("bsdtar", ["-xpf", "-"], { cwd: theirs, input })).toMatchObject({ status: 0, stderr: "" });
    await extract(input, { directory: ours, umask: 0 });
    expect(snapshot(theirs)).toEqual(snapshot(folder));
    expect(snapshot(ours)).toEqual(snapshot(folder));
  },
);

test.for([
  ...["gzip", "bzip2", "xz", "lzma", "lzip", "lzop", "lz4", "zstd", "compress", "uuencode"].map((name) => [[name]]),
  [[{ name: "zstd", level: 1 }, "gzip", "uuencode"]],
])("bsdtar and openArchive read the filters %j", async ([filters], context) => {
  need(context, "bsdtar", "lzip", "lzop", "lz4", "compress");
  const text = prose(200_000).toString();
  const input = await archiveOf([file("a", text)], { filters });
  expect(run("bsdtar", ["-xOf", "-"], { input }).stdout === text).toBe(true);
  expect((await textsIn(input)).a === text).toBe(true);
});

test("a program is a filter both ways", async () => {
  const filters = [{ program: "base64" }];
  expect(await textsIn(await archiveOf([file("a", "text")], { filters }), { filters })).toEqual({ a: "text" });
});

test("shows the format, the filters and the count, and takes the filter from the suffix unless told", async () => {
  const path = `${scratch()}/a.tgz`;
  const out = await createArchive(path, { format: "ustar" });
  await out.add({ path: "a" }, "text");
  expect(out.filters[0].position).toBe(1024);
  await out.close();
  expect([out.format, out.entryCount]).toEqual([{ code: 0x30001, name: "POSIX ustar format" }, 1]);
  expect(out.filters).toEqual([
    { code: 1, name: "gzip", position: 2048 },
    { code: 0, name: "none", position: statSync(path).size },
  ]);
  await (await createArchive(path, { filters: [] })).close();
  expect(readFileSync(path)).toEqual(Buffer.alloc(1024));
});

describe("addTree", () => {
  const BELOW_B = ["deep/", "deep/nothing", "hard", "large", "soft"];
  const under = (root) => [root, ...BELOW_B.map((name) => root + name)];

  test.for([
    ["tree/b", {}, under("tree/b/")],
    ["tree/b/", {}, under("tree/b/")],
    ["./tree/b", {}, under("./tree/b/")],
    ["tree/../tree/b", {}, under("tree/b/")],
    ["tree/b", { as: "pkg" }, under("pkg/")],
    ["tree/b", { as: "" }, BELOW_B],
    ["tree/a", { as: "x/y" }, ["x/y"]],
    ["tree", { filter: (entry) => entry.path !== "tree/b/" }, ["tree/", "tree/a", "tree/empty/"]],
    ["tree/b", { filter: async (entry) => entry.type === "directory" }, ["tree/b/", "tree/b/deep/"]],
  ])("%s with %o has the right names", async ([path, options, paths]) => {
    expect(await pathsIn(await treeArchive(path, { directory: makeTree(), ...options }))).toEqual(paths);
  });

  test("stores an absolute path without its leading slash", async () => {
    const path = `${makeTree()}/tree/a`;
    expect(await pathsIn(await treeArchive(pathToFileURL(path)))).toEqual([path.slice(1)]);
  });

  test("follows symlinks when asked", async () => {
    const bytes = await treeArchive("tree/b/soft", { directory: makeTree(), followSymlinks: true });
    expect(await textsIn(bytes)).toEqual({ "tree/b/soft": "one\n" });
  });

  test("keeps holes and attributes when asked", async (context) => {
    need(context, "setfattr");
    if (!system().xattrs) context.skip("needs FFI");
    const [folder, target] = [scratch(), scratch()];
    sh("truncate -s 50M f; echo end >> f; setfattr -n user.colour -v red f", folder);
    const bytes = await treeArchive("f", { directory: folder, sparse: true, attributes: true });
    expect(bytes.length).toBeLessThan(1e6);
    await extract(bytes, { directory: target, allow: { attributes: true } });
    expect(sh(`cmp f ${folder}/f; getfattr --only-values -n user.colour f`, target)).toBe("red");
  });

  test("passes over a socket and the archive itself, with a warning", async () => {
    const folder = scratch();
    const server = createServer();
    await new Promise((resolve) => server.listen(`${folder}/socket`, resolve));
    onTestFinished(() => server.close());
    const heard = [];
    const out = await createArchive(`${folder}/a.tar`, {
      onWarning: ({ code, path }) => heard.push(`${code} ${path}`),
    });
    await out.addTree(".", { directory: folder });
    await out.close();
    expect(await pathsIn(`${folder}/a.tar`)).toEqual(["./"]);
    expect(heard).toEqual(["BALE_SKIPPED ./a.tar", "BALE_SKIPPED ./socket"]);
  });

  test.for([
    ["is missing", "none", () => undefined, "BALE_NOT_FOUND"],
    ["grows", "tree", (folder) => appendFileSync(`${folder}/tree/a`, "more"), "BALE_FILE_CHANGED"],
    ["vanishes", "tree", (folder) => rmSync(`${folder}/tree/empty`, { recursive: true }), "BALE_FILE_CHANGED"],
  ])("fails over a file that %s, unless onError hears of it", async ([, path, disturb, code]) => {
    function attempt(options) {
      const directory = makeTree();
      const filter = (entry) => entry.path !== "tree/a" || !disturb(directory);
      return treeArchive(path, { directory, filter }, options);
    }
    expect(await failureOf(attempt({}))).toMatchObject({ code, severity: "retry" });
    const heard = [];
    await pathsIn(await attempt({ onError: (error) => heard.push(error.code) }));
    expect(heard).toEqual([code]);
  });
});

describe("reproducible", () => {
  function setEpoch(text) {
    vi.stubEnv("SOURCE_DATE_EPOCH", text);
    onTestFinished(() => vi.unstubAllEnvs());
  }

  test.for([
    ["pax", "gzip"],
    ["newc", "zstd"],
    ["gnu", { name: "xz", level: 0 }],
  ])("%s with %j does not depend on times, order, umask or threads", async ([format, filter]) => {
    setEpoch("1000000000");
    const make = (script, threads) => {
      const directory = scratch();
      sh(script, directory);
      return treeArchive("t", { directory }, { format, filters: [filter], threads, reproducible: true });
    };
    const first = await make("umask 022; mkdir t; seq 400000 > t/a; echo b > t/b; ln t/b t/c", 1);
    const second = await make(
      "umask 002; mkdir t; echo b > t/c; ln t/c t/b; seq 400000 > t/a; touch -d 2030-01-01 t",
      3,
    );
    expect(first.equals(second)).toBe(true);
  });

  test.for([
    ["100", [5000, 100_000, 100_000]],
    [undefined, [0, 0, 0]],
  ])("with SOURCE_DATE_EPOCH=%s, clamps times and drops owners", async ([epoch, times]) => {
    setEpoch(epoch);
    const members = [5500, 1e12, undefined].map((mtime) => file("a", "", { mtime, uid: 5, uname: "ann" }));
    const entries = await entriesIn(await archiveOf(members, { reproducible: true }));
    expect(entries).toMatchObject(times.map((time) => ({ mtime: new Date(time), uid: 0, uname: "" })));
  });

  test("refuses a SOURCE_DATE_EPOCH that is no number", async () => {
    setEpoch("yesterday");
    expect((await failureOf(archiveOf([], { reproducible: true }))).code).toBe("BALE_INVALID_ARGUMENT");
  });
});
