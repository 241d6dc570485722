import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ByteQueue } from "../../src/format/byte-queue.js";
import { makeEntry } from "../../src/format/entry.js";
import { ArchiveError } from "../../src/format/error.js";
import { DEFAULT_LIMITS } from "../../src/format/limits.js";
import { TarDecoder } from "../../src/format/tar/decoder.js";
import { findDumpdirFault, formatDumpdir, parseDumpdir } from "../../src/format/tar/dumpdir.js";
import { TarEncoder } from "../../src/format/tar/encoder.js";
import { writeChecksum } from "../../src/format/tar/fields.js";
import { PaxOptions } from "../../src/format/tar/pax-options.js";
import { expandHeaderName, formatRecords, parseRecords, textRecord } from "../../src/format/tar/pax-records.js";
import { formatSnapshot, parseSnapshot } from "../../src/format/tar/snapshot.js";
import { formatGnuVolumeStart, formatPaxVolumeStart, readVolumeStart } from "../../src/format/tar/volume-headers.js";

const SEEDED = { seed: 3, numRuns: 300 };

function queueOf(bytes) {
  const input = new ByteQueue();
  input.push(bytes);
  input.ended = true;
  return input;
}

function complete(parsing) {
  for (let step = parsing.next(); ; step = parsing.next()) if (step.done) return step.value;
}

const headersOf = (fields, options) => Buffer.from(new TarEncoder(options).encode(makeEntry(fields)).header);
const decode = (bytes, options) => complete(new TarDecoder(options).next(queueOf(bytes)));

const name = fc
  .array(fc.constantFrom("a", "é", "\udcff", " ", "long".repeat(9), "a/b"), { minLength: 1, maxLength: 12 })
  .map((parts) => parts.join(""));
const extents = fc.array(fc.tuple(fc.nat(1e10), fc.integer({ min: 1, max: 1e5 })), { maxLength: 60 }).map((pairs) => {
  let end = 0;
  return pairs.map(([gap, length]) => ({ offset: (end += gap + length) - length, length }));
});

describe.for([
  { dialect: "pax" },
  { dialect: "gnu" },
  { dialect: "oldgnu", likeGnuTar: {} },
  { dialect: "pax", likeGnuTar: { sparseVersion: "0.0" } },
  { dialect: "pax", likeGnuTar: { sparseVersion: "0.1" } },
  { dialect: "pax", likeGnuTar: {} },
])("%j", (options) => {
  test("gives back names and numbers of any size", () => {
    const mtime = fc.bigInt(-(2n ** 40n), 2n ** 40n).map((seconds) => seconds * 10n ** 9n);
    const fields = fc.record({
      path: name,
      linkTarget: name,
      type: fc.constant("symlink"),
      uid: fc.nat(),
      gid: fc.nat(),
      mtime,
    });
    fc.assert(
      fc.property(fields, (entry) => void expect(decode(headersOf(entry, options)).entry).toMatchObject(entry)),
      SEEDED,
    );
  });

  test("gives back the map of a sparse file", () => {
    const fields = fc.record({ path: name, extents, size: fc.constant(1e12) });
    fc.assert(
      fc.property(fields, (entry) => void expect(decode(headersOf(entry, options)).entry).toMatchObject(entry)),
      SEEDED,
    );
  });

  test("ends in a member or an ArchiveError whatever is changed", () => {
    const sound = headersOf({ path: "n".repeat(120), size: 9999, extents: [{ offset: 5, length: 9 }] }, options);
    const changes = fc.array(
      fc.tuple(fc.nat(sound.length - 1), fc.constantFrom(0, 10, 32, 45, 48, 57, 61, 120, 128, 255)),
      { maxLength: 6 },
    );
    const property = fc.property(changes, (list) => {
      const bytes = Buffer.from(sound);
      for (const [at, byte] of list) bytes[at] = byte;
      for (let at = 0; at < bytes.length; at += 512)
        if (sound.indexOf("ustar", at) === at + 257) writeChecksum(bytes.subarray(at));
      try {
        expect(decode(bytes).dataSize ?? 0).toBeGreaterThanOrEqual(0);
      } catch (error) {
        expect(error).toBeInstanceOf(ArchiveError);
      }
    });
    fc.assert(property, SEEDED);
  });
});

test.for([
  ["v7", { path: "n".repeat(100) }],
  ["v7", { path: "p", type: "fifo" }],
  ["ustar", { path: "n".repeat(101) }],
  ["ustar", { path: "a", uid: 2 ** 21 }],
  ["ustar", { path: "a", mtime: -1n }],
])("%s refuses %o", ([dialect, fields]) => {
  expect(() => headersOf(fields, { dialect })).toThrow(expect.objectContaining({ code: "BALE_DOES_NOT_FIT" }));
});

describe("pax records", () => {
  const withRecords = (...records) =>
    headersOf(
      { path: "a" },
      { dialect: "pax", editRecords: () => records.map(([key, text]) => textRecord(key, text)) },
    );

  test("are not written unless needed", () => {
    expect(headersOf({ path: `${"d".repeat(90)}/é${"f".repeat(90)}` }, { dialect: "pax" }).length).toBe(512);
  });

  test("say how much data follows, but not for another extension header", () => {
    const longName = headersOf({ path: "n".repeat(120) }, { dialect: "gnu" });
    const member = decode(Buffer.concat([withRecords(["size", 2048]).subarray(0, 1024), longName]));
    expect(member).toMatchObject({ dataSize: 2048, entry: { path: "n".repeat(120), size: 2048 } });
  });

  test.for([
    ["size", "-1"],
    ["size", "9".repeat(20)],
    ["uid", "x"],
    ["mtime", "1e9"],
  ])("with %s=%s are an error", (record) => {
    expect(() => decode(withRecords(record))).toThrow(expect.objectContaining({ code: "BALE_BAD_HEADER" }));
  });

  test("may be 8 MB long, unless the limit is lower", () => {
    const bytes = withRecords(["comment", "x".repeat(8e6)]);
    expect(decode(bytes).entry.path).toBe("a");
    expect(() => decode(bytes, { limits: { ...DEFAULT_LIMITS, extensionSize: 1e6 } })).toThrow(/limit/);
  });

  test("count their own length", () => {
    for (let length = 0; length < 1100; length++) {
      const records = [textRecord("k", "v".repeat(length))];
      expect(parseRecords(formatRecords(records))).toEqual(records);
    }
  });

  test("yield to an override, and go before a default", () => {
    const options = new PaxOptions();
    options.setDefault("uname", "default");
    options.setDefault("gname", "default");
    options.override("uid", "7");
    options.delete((key) => key === "gid");
    const { entry } = decode(withRecords(["uname", "own"], ["uid", 1], ["gid", 2]), options);
    expect(entry).toMatchObject({ uname: "own", gname: "default", uid: 7, gid: 0 });
  });

  test.for([
    ["%d/x/%f", "/top/d/", "top/x/d"],
    ["%d/%f.%p.%n%%%q", "f", "./f.12.3%%q"],
  ])("have headers named by %s", ([template, path, expected]) => {
    expect(expandHeaderName(template, { path, processId: 12, number: 3 })).toBe(expected);
  });
});

test("a directory in the old style has no data if a header follows at once", () => {
  const headers = ["one/", "two/"].map((path) => headersOf({ path, size: 1 }, { dialect: "v7" }));
  expect(decode(Buffer.concat(headers))).toMatchObject({ dataSize: 0, entry: { type: "directory" } });
});

test.for([{}, { label: "Set" }, { continuation: { name: "d/f", offset: 512, left: 2 ** 40 } }])(
  "a volume can start with %j",
  (start) => {
    for (const bytes of [formatGnuVolumeStart(start, 0), formatPaxVolumeStart(start, { name: "g", mtime: 0 }, 2)]) {
      const input = queueOf(Buffer.concat([bytes, Buffer.alloc(512, "x")]));
      expect(complete(readVolumeStart(input))).toEqual(start);
      expect(input.position).toBe(bytes.length);
    }
  },
);

describe("incremental dumps", () => {
  const itemsOf = (...texts) => texts.map((text) => ({ code: text[0], name: text.slice(1) }));
  const directory = {
    path: "d/\udcff",
    isOnNfs: true,
    mtime: -5n,
    device: 2n ** 63n,
    inode: 9n,
    items: itemsOf("Ya", "Db"),
  };
  const snapshot = { time: 1500000000123456789n, directories: [directory, { ...directory, items: [] }] };
  const parse = (bytes) => parseSnapshot(bytes, (text) => text);

  test("a list of names that is cut short is no list", () => {
    const bytes = formatDumpdir(directory.items);
    expect(parseDumpdir(bytes)).toEqual(directory.items);
    for (let length = 0; length < bytes.length; length++)
      expect(parseDumpdir(bytes.subarray(0, length))).toBeUndefined();
  });

  test.for([[["Ra"]], [["Ta"]], [["Ra", "Yb"]], [["Ra", "T"]], [["X.", "X."]]])(
    "renames such as %j are malformed",
    ([texts]) => {
      expect(findDumpdirFault(itemsOf(...texts))).toBeDefined();
    },
  );

  test("a snapshot comes back as it was, and with its end cut off is an error", () => {
    const bytes = formatSnapshot(snapshot);
    expect(parse(bytes)).toEqual(snapshot);
    for (const cut of [1, 2, 3, 9]) expect(() => parse(bytes.subarray(0, -cut))).toThrow(ArchiveError);
  });

  test.for(["100\n+7 9 a b\n", "GNU tar-1.15-1\n100 0\n+0 0 7 9 a b\n"])("the older snapshot %j is read", (text) => {
    const expected = { time: 100n * 10n ** 9n, directories: [{ path: "a b", device: 7n, inode: 9n, isOnNfs: true }] };
    expect(parse(Buffer.from(text))).toMatchObject(expected);
  });
});
