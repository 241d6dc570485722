import { closeSync, createReadStream, openSync, readFileSync, readSync, statSync, writeFileSync } from "node:fs";
import { writeSync } from "node:fs";
import { open, writeFile } from "node:fs/promises";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test } from "vitest";
import { loadKoffi } from "../../src/os/ffi.js";
import { openArchive } from "../../src/index.js";
import { noise, prose } from "../support/data.js";
import { need, sh } from "../support/programs.js";
import { scratch } from "../support/scratch.js";
import { archiveOf, failureOf, file, pathsIn, piecesOf, sparseArchive, symlink, textsIn } from "./archives.js";

const TEXTS = { a: "first", "b/long": prose(70_000).toString("latin1"), empty: "", z: "last" };
const MEMBERS = Object.entries(TEXTS).map(([path, text]) => file(path, text));

function saved(bytes) {
  const path = `${scratch()}/archive`;
  writeFileSync(path, bytes);
  return path;
}

function descriptor(path, flags) {
  const fd = openSync(path, flags);
  onTestFinished(() => closeSync(fd));
  return fd;
}

async function handle(path, flags) {
  const opened = await open(path, flags);
  onTestFinished(() => opened.close());
  return opened;
}

async function firstEntry(source, options?) {
  const archive = await openArchive(source, options);
  onTestFinished(() => archive.close());
  return (await archive[Symbol.asyncIterator]().next()).value;
}

const SOURCES = {
  "a path": saved,
  "a file: URL": (bytes) => pathToFileURL(saved(bytes)),
  "a descriptor": (bytes) => descriptor(saved(bytes), "r"),
  "a descriptor that stands inside its file"(bytes) {
    const fd = descriptor(saved(Buffer.concat([Buffer.from("prefix"), bytes])), "r");
    readSync(fd, Buffer.alloc(6));
    return fd;
  },
  "a FileHandle": (bytes) => handle(saved(bytes), "r"),
  "a FIFO"(bytes) {
    const folder = scratch();
    sh("mkfifo pipe", folder);
    setTimeout(() => writeFile(`${folder}/pipe`, bytes), 20);
    return `${folder}/pipe`;
  },
  "a Buffer": (bytes) => bytes,
  "an ArrayBuffer": (bytes) => new Uint8Array(bytes).buffer,
  "a Blob": (bytes) => new Blob([bytes]),
  "a Node stream": (bytes) => createReadStream(saved(bytes), { highWaterMark: 1000 }),
  "a Web stream": (bytes) => Readable.toWeb(Readable.from(piecesOf(bytes, 777))),
  "an array of chunks": (bytes) => [new Uint8Array(0), ...piecesOf(bytes, 100)],
  async *"a generator that reuses its buffer"(bytes) {
    const reused = Buffer.alloc(300);
    for (const piece of piecesOf(bytes, 300)) yield reused.subarray(0, piece.copy(reused));
  },
};

describe.for(Object.entries(SOURCES))("from %s", ([, sourceOf]) => {
  test.for([[[]], [["gzip"]]])("reads and skips content under the filters %j", async ([filters]) => {
    const bytes = await archiveOf(MEMBERS, { filters });
    expect(await textsIn(await sourceOf(bytes))).toEqual(TEXTS);
    expect(await pathsIn(await sourceOf(bytes))).toEqual(Object.keys(TEXTS));
  });
});

test("describes what GNU tar wrote, with the format of each entry", async (context) => {
  need(context, "tar");
  const folder = scratch();
  sh(
    `mkdir -m 750 d; printf hello > d/f; chmod 640 d/f; ln d/f d/h; ln -s f d/s; touch -d @1700000000.123456789 d/f
     tar --format=posix --sort=name --owner=ann:7 --group=staff:8 -cf a.tar d
     tar --format=gnu -cf b.tar d/s; tar -Af a.tar b.tar`,
    folder,
  );
  const archive = await openArchive(`${folder}/a.tar`);
  expect([archive.entryCount, archive.format.code]).toEqual([0, 0]);
  const seen = [];
  for await (const entry of archive) seen.push({ ...entry, count: archive.entryCount, format: archive.format });
  expect(seen).toMatchObject([
    { path: "d/", type: "directory", mode: 0o750, size: 0, count: 1, linkTarget: undefined },
    { path: "d/f", type: "file", mode: 0o640, size: 5, uid: 7, gid: 8, uname: "ann", gname: "staff" },
    { path: "d/h", type: "hardlink", linkTarget: "d/f", mtime: new Date(1700000000123) },
    { path: "d/s", type: "symlink", linkTarget: "f", format: { code: 0x30002, name: "POSIX pax interchange format" } },
    { path: "d/s", count: 5, format: { code: 0x30004, name: "GNU tar format" } },
  ]);
  expect(seen[1].mtimeNs).toBe(1700000000123456789n);
});

test("an entry can be turned into JSON", async () => {
  const entry = await firstEntry(await archiveOf([symlink("s", "t")]));
  expect(JSON.parse(JSON.stringify(entry))).toMatchObject({
    path: "s",
    linkTarget: "t",
    mtimeNs: `${10n ** 21n / 1000n}`,
  });
});

test("a uuencoded gzipped tar shows three filters, each with its position", async (context) => {
  need(context, "uuencode");
  const folder = scratch();
  const tar = await archiveOf(MEMBERS);
  writeFileSync(`${folder}/a.gz`, gzipSync(tar));
  sh("uuencode a.gz a.gz > a.uu", folder);
  const archive = await openArchive(`${folder}/a.uu`);
  const positions = [];
  for await (const entry of archive) positions.push([entry.path, archive.filters[0].position]);
  expect(positions.slice(0, 2)).toEqual([
    ["a", 512],
    ["b/long", 1536],
  ]);
  expect(archive.filters).toEqual([
    { code: 1, name: "gzip", position: tar.length },
    { code: 7, name: "uu", position: statSync(`${folder}/a.gz`).size },
    { code: 0, name: "none", position: statSync(`${folder}/a.uu`).size },
  ]);
});

test("unread content is skipped by seeking", async (context) => {
  if (process.platform !== "linux") context.skip("counts reads through /proc");
  const bytesRead = () => Number(/rchar: (\d+)/.exec(readFileSync("/proc/self/io", "utf8"))[1]);
  const path = saved(await archiveOf([file("a", Buffer.alloc(20e6)), file("b", Buffer.alloc(20e6)), file("c")]));
  const before = bytesRead();
  for await (const entry of await openArchive(path)) if (entry.path === "a") await entry.skip();
  expect(bytesRead() - before).toBeLessThan(1e6);
});

describe("a sparse file", () => {
  const SIZE = 3 * 2 ** 20;
  const bytes = sparseArchive(SIZE, { 4096: "one", 1048576: "two" });
  const whole = Buffer.alloc(SIZE);
  whole.write("one", 4096);
  whole.write("two", 1048576);

  test("has zeros for holes in bytes() and stream()", async () => {
    expect(whole.equals(await (await firstEntry(bytes)).bytes())).toBe(true);
    expect(whole.equals(await buffer((await firstEntry(bytes)).stream()))).toBe(true);
  });

  test("has no holes in blocks()", async () => {
    const blocks = [];
    for await (const { offset, data } of (await firstEntry(bytes)).blocks())
      blocks.push(`${offset} ${Buffer.from(data)}`);
    expect(blocks).toEqual(["4096 one", "1048576 two"]);
  });

  test("keeps its holes in writeTo(), which starts and leaves off where the descriptor stands", async () => {
    const path = saved("");
    const fd = descriptor(path, "w");
    const warnings = [];
    writeSync(fd, "<");
    await (await firstEntry(bytes, { onWarning: (warning) => warnings.push(warning.code) })).writeTo(fd);
    writeSync(fd, ">");
    expect(readFileSync(path).equals(Buffer.concat([Buffer.from("<"), whole, Buffer.from(">")]))).toBe(true);
    if (loadKoffi()) expect(statSync(path).blocks * 512).toBeLessThan(SIZE / 4);
    expect(warnings).toEqual(loadKoffi() ? [] : ["BALE_METADATA"]);
  });

  test.for([
    ["r+", 0],
    ["a", SIZE],
  ])("is written right into a file with content that is opened with %s", async ([flags, start]) => {
    const path = saved(noise(SIZE));
    await (await firstEntry(bytes)).writeTo(await handle(path, flags));
    expect(readFileSync(path).subarray(start).equals(whole)).toBe(true);
  });

  test("goes into a pipe with zeros", async () => {
    const folder = scratch();
    sh("mkfifo pipe", folder);
    const received = buffer(createReadStream(`${folder}/pipe`));
    const pipe = await open(`${folder}/pipe`, "w");
    await (await firstEntry(bytes)).writeTo(pipe.fd);
    await pipe.close();
    expect((await received).equals(whole)).toBe(true);
  });

  test("too large for memory is refused by bytes(), and can still be had in blocks", async () => {
    const entry = await firstEntry(sparseArchive(2 ** 52, { 0: "x" }));
    expect(await failureOf(entry.bytes())).toMatchObject({ code: "BALE_LIMIT", severity: "retry" });
    expect((await entry.blocks().next()).value.data).toEqual(Uint8Array.of(0x78));
  });
});

test("blocks of an archive in memory are views of that memory", async () => {
  const bytes = await archiveOf(MEMBERS);
  expect((await (await firstEntry(bytes)).blocks().next()).value.data.buffer).toBe(bytes.buffer);
});

test.for([[[]], [["gzip"]], [["zstd"]], [["uuencode"]]])(
  "blocks that are kept stay right under %j",
  async ([filters]) => {
    const content = noise(12 * 2 ** 20);
    const blocks = [];
    for await (const entry of await openArchive(saved(await archiveOf([file("a", content)], { filters })))) {
      for await (const { data } of entry.blocks()) blocks.push(data);
    }
    expect(Buffer.concat(blocks).equals(content)).toBe(true);
  },
);

test("the loop goes on after content that is read in part", async () => {
  const seen = [];
  for await (const entry of await openArchive(piecesOf(await archiveOf(MEMBERS), 1000))) {
    for await (const chunk of entry.stream()) {
      seen.push(`${entry.path} ${Buffer.isBuffer(chunk)}`);
      break;
    }
  }
  expect(seen).toEqual(["a true", "b/long true", "z true"]);
});

test("content that is read to its last byte ends well, though the loop has moved on", async () => {
  const ends = [];
  for await (const entry of await openArchive(await archiveOf([file("a"), file("b")]))) {
    const blocks = entry.blocks();
    await blocks.next();
    ends.push(() => blocks.next());
  }
  expect(await ends[0]()).toEqual({ done: true, value: undefined });
});

test("content that is asked for and not awaited is read before the loop moves on or closes", async () => {
  const texts = [];
  for await (const entry of await openArchive(piecesOf(await archiveOf(MEMBERS), 1000))) {
    texts.push(entry.text("latin1"));
    if (entry.path === "b/long") break;
  }
  expect(await Promise.all(texts)).toEqual([TEXTS.a, TEXTS["b/long"]]);
});

test("content cannot be had twice, after skip(), or after moving on, and the archive is none the worse", async () => {
  const entries = (await openArchive(await archiveOf(MEMBERS)))[Symbol.asyncIterator]();
  const next = async () => (await entries.next()).value;
  const refused = { code: "BALE_INVALID_ARGUMENT", severity: "retry" };
  const first = await next();
  await first.text();
  expect(await failureOf(first.text())).toMatchObject({ ...refused, path: "a" });
  const second = await next();
  await second.skip();
  expect(await failureOf(second.bytes())).toMatchObject(refused);
  const third = await next();
  const last = await next();
  expect(await failureOf(buffer(third.stream()))).toMatchObject(refused);
  await third.skip();
  expect(await last.text()).toBe("last");
  expect([await next(), await next()]).toEqual([undefined, undefined]);
});

test("an archive inside an archive is read from the entry's stream", async () => {
  const outer = await archiveOf([file("inner.tgz", await archiveOf(MEMBERS, { filters: ["gzip"] }))]);
  expect(await textsIn((await firstEntry(outer)).stream())).toEqual(TEXTS);
});
