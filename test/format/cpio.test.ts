import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ArchiveReader } from "../../src/archive/reader.js";
import { CPIO_DIALECTS } from "../../src/format/cpio/layout.js";
import { encoderFor, WRITABLE_FORMATS, writableFormatOf } from "../../src/format/encoders.js";
import { makeEntry } from "../../src/format/entry.js";
import { ArchiveError } from "../../src/format/error.js";

const SECOND = 10n ** 9n;
const inode = (number, links = 2) => ({ device: 2n ** 40n, number: 2n ** 50n + BigInt(number), links });

/** Members are the fields of an entry, with `data` for its content. */
function encodeMembers(encoder, members) {
  return members.map(({ data = "", ...fields }) => {
    const bytes = Buffer.from(data);
    const content = { read: (target, at, length, from) => target.set(bytes.subarray(from, from + length), at) };
    const { header, dataSize, padding } = encoder.encode(makeEntry({ size: bytes.length, ...fields }), content);
    return Buffer.concat([header, bytes.subarray(0, dataSize), Buffer.alloc(padding)]);
  });
}

function encode(dialect, members) {
  const encoder = encoderFor(dialect);
  return Buffer.concat([...encodeMembers(encoder, members), encoder.trailer()]);
}

/** The entries with their data, and the codes of the errors in between. */
async function decode(bytes, { chunkSize = 7, ...options } = {}) {
  let at = 0;
  const read = () => (at < bytes.length ? bytes.subarray(at, (at += chunkSize)) : undefined);
  const reader = new ArchiveReader({ read, close() {} }, options);
  const found = [];
  for (;;) {
    try {
      const member = await reader.next();
      if (!member) return found;
      let data = "";
      for (let block; (block = await reader.read());) data += Buffer.from(block.data).toString("latin1");
      found.push({ ...member.entry, data, format: member.format });
    } catch (error) {
      if (!(error instanceof ArchiveError)) throw error;
      found.push(error.code);
      if (error.severity === "fatal") return found;
    }
  }
}

const paths = (found) => found.map((item) => item.path ?? item);
const THREE = ["one", "two", "three"].map((path) => ({ path, data: `all of ${path}` }));

describe.each(CPIO_DIALECTS)("%s", (dialect) => {
  test("keeps every kind of file", async () => {
    const members = [
      { path: "d", type: "directory", mode: 0o1777, uid: 65535, gid: 7, mtime: (2n ** 32n - 1n) * SECOND },
      { path: "d/f\udcff é", type: "file", mode: 0o4711, data: "odd" },
      { path: "d/empty", type: "file" },
      { path: "d/link", type: "symlink", linkTarget: "../far/\udcfe" },
      { path: "d/tty", type: "character-device", deviceMajor: 255, deviceMinor: 254 },
      { path: "d/disk", type: "block-device", deviceMajor: 8, deviceMinor: 1 },
      { path: "d/pipe", type: "fifo" },
      { path: "d/socket", type: "socket" },
    ];
    expect(await decode(encode(dialect, members))).toMatchObject(members);
  });

  test("links the names of one inode, and no others", async () => {
    const found = await decode(
      encode(dialect, [
        { path: "a", data: "same", inode: inode(0, 3) },
        { path: "stranger", data: "else", inode: inode(2 ** 32) },
        { path: "b", data: "same", inode: inode(0, 3) },
        { path: "c", type: "hardlink", linkTarget: "a" },
      ]),
    );
    expect(found).toMatchObject([
      { type: "file" },
      { type: "file" },
      { type: "hardlink", linkTarget: "a", data: "same", standalone: { type: "file" } },
      { type: "hardlink", linkTarget: "a", data: "", standalone: undefined },
    ]);
    expect(found[2].inode).toBe(found[0].inode);
  });

  test("does not link what is added to what was there", async () => {
    const [old] = encodeMembers(encoderFor(dialect), [{ path: "old", data: "1", inode: inode(1) }]);
    const encoder = encoderFor(dialect);
    encoder.continueAfter((await decode(old))[0]);
    const [added] = encodeMembers(encoder, [{ path: "new", data: "2", inode: inode(2) }]);
    expect(await decode(Buffer.concat([old, added, encoder.trailer()]))).toMatchObject([{}, { type: "file" }]);
  });

  test("finds the member after a damaged header", async () => {
    const bytes = encode(dialect, THREE);
    bytes[encodeMembers(encoderFor(dialect), THREE)[0].length] ^= 0x40;
    expect(paths(await decode(bytes))).toEqual(["one", "BALE_BAD_HEADER", "three"]);
  });

  test("never ends well when cut short", async () => {
    const bytes = encode(dialect, THREE);
    const end = bytes.indexOf("TRAILER!!!") + 11;
    for (let length = 1; length < end; length++) {
      expect((await decode(bytes.subarray(0, length))).at(-1)).toMatch(/TRUNCATED|NOT_AN_ARCHIVE/);
    }
  });

  test("reads joined archives when asked", async () => {
    const joined = Buffer.concat([encode(dialect, THREE), Buffer.alloc(700), encode(dialect, [{ path: "four" }])]);
    expect(paths(await decode(joined))).toHaveLength(3);
    expect(paths(await decode(joined, { ignoreZeros: true })).at(-1)).toBe("four");
  });

  test("ends in entries or an ArchiveError whatever is changed", async () => {
    const sound = encode(dialect, [...THREE, { path: "l", type: "symlink", linkTarget: "one" }]);
    const changes = fc.array(fc.tuple(fc.nat(sound.length - 1), fc.constantFrom(0, 1, 0x30, 0x37, 0x66, 0xff)));
    const survives = fc.asyncProperty(changes, fc.integer({ min: 1, max: 600 }), async (list, chunkSize) => {
      const bytes = Buffer.from(sound);
      for (const [at, byte] of list) bytes[at] = byte;
      expect(await decode(bytes, { chunkSize })).toEqual(await decode(bytes, { chunkSize: bytes.length }));
    });
    await fc.assert(survives, { seed: 4, numRuns: 300 });
  });
});

test.each([
  ["cpio", { uid: 8 ** 6 }],
  ["cpio", { size: 8 ** 11 }],
  ["cpio", { mtime: -SECOND }],
  ["cpio", { type: "block-device", deviceMinor: 256 }],
  ["bcpio", { gid: 2 ** 16 }],
  ["bcpio", { path: "n".repeat(2 ** 16) }],
  ["bcpio", { type: "block-device", deviceMajor: 256 }],
  ["sv4cpio", { size: 2 ** 32 }],
  ["sv4cpio", { mtime: 2n ** 32n * SECOND }],
  ["sv4cpio", { path: "TRAILER!!!" }],
  ["sv4cpio", { type: "hardlink", linkTarget: "absent" }],
  ["sv4cpio", { size: 9, extents: [] }],
])("%s refuses what it cannot hold, case %#", (dialect, fields) => {
  const refusal = expect.objectContaining({ code: "BALE_DOES_NOT_FIT", severity: "retry" });
  expect(() => encoderFor(dialect).encode(makeEntry({ path: "f", ...fields }))).toThrow(refusal);
});

test("bcpio tells more files apart than its inode field can count", async () => {
  const members = Array.from({ length: 2 ** 16 + 2 }, (_, i) => ({ path: "f", inode: inode(i) }));
  const found = await decode(encode("bcpio", members), { chunkSize: 2 ** 20 });
  expect(found.filter((entry) => entry.type === "file")).toHaveLength(members.length);
});

test("sv4crc notices changed data, and goes on", async () => {
  const bytes = encode("sv4crc", THREE);
  bytes[bytes.indexOf("all of two")]++;
  expect(paths(await decode(bytes))).toEqual(["one", "BALE_DAMAGED", "three"]);
});

test("different files that were given one number stay apart", async () => {
  const [first, second] = ["short", "and longer"].map((data) => [{ path: data, data, inode: inode(1) }]);
  const bytes = Buffer.concat([...encodeMembers(encoderFor("cpio"), first), encode("cpio", second)]);
  expect(await decode(bytes)).toMatchObject([{ type: "file" }, { type: "file" }]);
});

test("a tar archive whose first name reads like a cpio header is tar", async () => {
  const [{ format }] = await decode(encode("ustar", [{ path: "070707".padEnd(90, "1") }]));
  expect(writableFormatOf(format)).toBe("ustar");
});

test.each(WRITABLE_FORMATS.filter((name) => name !== "oldgnu"))("%s is known by its format", (name) => {
  expect(writableFormatOf(encoderFor(name).format)).toBe(name);
});
