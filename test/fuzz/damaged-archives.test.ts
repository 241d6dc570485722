import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { ArchiveReader } from "../../src/archive/reader.js";
import { bytesContent } from "../../src/format/codec.js";
import { encoderFor, isCpio, WRITABLE_FORMATS } from "../../src/format/encoders.js";
import { makeEntry } from "../../src/format/entry.js";
import { SalvagingDecoder } from "../../src/format/salvage.js";
import { BLOCK } from "../../src/format/tar/layout.js";
import { ArchiveError, openArchive } from "../../src/index.js";
import { programOf, sourceOf, STOCK, through } from "../filter/streams.js";
import { withByteChanged } from "../set/memory-files.js";
import { noise, prose } from "../support/data.js";
import { builtCommand, need, run } from "../support/programs.js";
import { every } from "./places.js";

/** An archive, and its members: each with its content in hexadecimal, and where its parts lie. */
function archiveIn(format, contents = [noise(700), prose(20), noise(0), prose(512)]) {
  const encoder = encoderFor(format);
  const parts = [];
  let end = 0;
  const members = contents.map((content, i) => {
    // A fraction of a second gives the member an extended header in pax.
    const entry = makeEntry({ path: `file${i}`, size: content.length, mtime: 1_500_000_000n });
    const { header, padding } = encoder.encode(entry, bytesContent(content));
    parts.push(Buffer.concat([header, content, Buffer.alloc(padding)]));
    const [start, dataStart] = [end, end + header.length];
    end += parts.at(-1).length;
    return { text: `${entry.path} ${content.toString("hex")}`, start, dataStart, dataEnd: end - padding, end };
  });
  return { bytes: Buffer.concat([...parts, encoder.trailer()]), members, texts: members.map(({ text }) => text) };
}

/** The members that the library gives whole, and the errors on the way. */
async function read(bytes) {
  const [texts, errors] = [[], []];
  const onError = (error) => void errors.push(error);
  try {
    for await (const entry of await openArchive(bytes, { onError })) {
      await entry.bytes().then((data) => texts.push(`${entry.path} ${Buffer.from(data).toString("hex")}`), onError);
    }
  } catch (error) {
    onError(error);
  }
  for (const error of errors) expect(error).toBeInstanceOf(ArchiveError);
  return { texts, failed: errors.length > 0 };
}

/** The names that bale-pax's decoder finds. */
async function salvage(bytes) {
  const reader = new ArchiveReader(sourceOf(bytes, 1000), { decoder: new SalvagingDecoder() });
  const paths = [];
  while (!reader.end) {
    try {
      paths.push((await reader.next())?.entry.path);
    } catch (error) {
      if (error.severity !== "retry") throw error;
    }
  }
  return paths;
}

describe.for(WRITABLE_FORMATS)("%s", (format) => {
  const { bytes, members, texts } = archiveIn(format);
  const others = (member) => members.filter((each) => each !== member).map(({ text }) => text);

  test("cut anywhere, it fails after giving the members before the cut", async () => {
    // The zeros that pad the name of cpio's trailer hold nothing.
    for (const at of every(isCpio(format) ? 16 : 128, bytes.length - 3)) {
      const before = members.filter(({ dataEnd }) => dataEnd <= at).map(({ text }) => text);
      expect(await read(bytes.subarray(0, at)), `at ${at}`).toEqual({ texts: before, failed: true });
    }
  });

  test("a change in a member's data costs no other, and is noticed if there is a checksum", async () => {
    for (const member of members.filter(({ dataStart, dataEnd }) => dataEnd > dataStart)) {
      for (const at of [member.dataStart, member.dataEnd - 1]) {
        const found = await read(withByteChanged(bytes, at));
        expect(found.texts).toEqual(expect.arrayContaining(others(member)));
        expect(found.failed).toBe(format === "sv4crc");
      }
    }
  });

  test("a change in padding costs nothing", async () => {
    for (const { end } of members.filter(({ dataEnd, end }) => dataEnd < end)) {
      expect(await read(withByteChanged(bytes, end - 1))).toEqual({ texts, failed: false });
    }
  });

  test("a change in a header is noticed, and costs no other member", async () => {
    for (const member of members) {
      // cpio has no checksum of a header, so only a change in its magic can be told.
      const places = isCpio(format)
        ? [0, 1]
        : every(37, BLOCK).map((at) => member.dataStart - member.start - BLOCK + at);
      for (const at of places) {
        const changed = Buffer.from(bytes);
        changed[member.start + at] ^= 0x55;
        const paths = others(member).map((text) => text.split(" ")[0]);
        expect(await salvage(changed), `at ${at}`).toEqual(expect.arrayContaining(paths));
        // The library tells the format by the first header, and so does not go on without it.
        const kept = member.start + at >= BLOCK ? others(member) : [];
        expect(await read(changed), `at ${at}`).toEqual({ texts: kept, failed: true });
      }
    }
  });

  if (format !== "pax") return;

  test("a change in an extended header costs no other member", async () => {
    const [, member] = members;
    for (const at of [...every(37, BLOCK), ...every(1, 16).map((at) => BLOCK + at)]) {
      const found = await read(withByteChanged(bytes, member.start + at));
      expect(found.texts, `at ${at}`).toEqual(expect.arrayContaining(others(member)));
      if (at < BLOCK) expect(found.failed, `at ${at}`).toBe(true);
    }
  });
});

describe.for(Object.keys(STOCK))("under %s", (name) => {
  const { bytes: plain, members, texts } = archiveIn("pax", [noise(900), prose(3000), noise(1100, 1)]);

  test("cut at any block, it fails after giving as much as the stock program does", async (context) => {
    need(context, programOf(name));
    const bytes = through(STOCK[name][0], plain);
    // The newline after uuencode's "end" holds nothing, and the last codes of a .Z file only the end marker's zeros.
    for (const at of [...every(BLOCK, bytes.length - 3), bytes.length - 3]) {
      const cut = bytes.subarray(0, at);
      const found = await read(cut);
      const { length } = run("sh", ["-c", STOCK[name][1]], { input: cut }).bytes;
      expect(found, `at ${at}`).toEqual({ texts: texts.slice(0, found.texts.length), failed: true });
      expect(found.texts.length, `at ${at}`).toBeGreaterThanOrEqual(members.filter(({ end }) => end <= length).length);
    }
  });

  test("a changed byte is noticed or does no harm, if there is a checksum", async (context) => {
    need(context, programOf(name));
    const bytes = through(STOCK[name][0], plain);
    const ends = every(4, 20).flatMap((at) => [at, bytes.length - 1 - at]);
    for (const at of [...every(BLOCK, bytes.length), ...ends]) {
      const found = await read(withByteChanged(bytes, at));
      if (!found.failed && !["compress", "lzma", "uuencode"].includes(name))
        expect(found.texts, `at ${at}`).toEqual(texts);
    }
  });
});

test.for([
  ["bale-tar", ["-tzf", "-"]],
  ["bale-pax", []],
  ["bale", ["list", "-"]],
])("%s does not take a gzip member with a damaged signature for harmless garbage", ([command, args]) => {
  const { bytes, members } = archiveIn("ustar");
  const [first, second] = [bytes.subarray(0, members[1].end), bytes.subarray(members[1].end)].map((part) =>
    gzipSync(part),
  );
  const input = Buffer.concat([first, withByteChanged(second, 0)]);
  const { status, stdout } = run(process.execPath, [builtCommand(command), ...args], { input });
  expect([status === 0, stdout]).toEqual([false, "file0\nfile1\n"]);
});
