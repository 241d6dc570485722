import { closeSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { afterEach, describe, expect, test, vi } from "vitest";
import * as layer from "../../src/filter/registry.js";
import { noise, prose } from "../support/data.js";
import { need } from "../support/programs.js";
import { scratch } from "../support/scratch.js";
import { loadLayer } from "./back-ends.js";
import { decodeAll, encodeAll, memorySink, MIB, same, sourceOf, through } from "./streams.js";

const TEXT = prose(5000);
const PLAIN = Buffer.concat([Buffer.from("name"), Buffer.alloc(508), noise(5000)]);
const labels = (filters) => filters.map(({ code, name }) => [code, name]);

afterEach(() => vi.unstubAllEnvs());

describe("detection", () => {
  test("finds stacked filters, with the position of each", async () => {
    const written = await encodeAll(layer, PLAIN, ["gzip", "uuencode"]);
    const read = await decodeAll(layer, written.bytes);
    expect(same(read.data, PLAIN)).toBe(true);
    expect(labels(written.filters)).toEqual([
      [1, "gzip"],
      [7, "uuencode"],
      [0, "none"],
    ]);
    expect(labels(read.filters)).toEqual([
      [1, "gzip"],
      [7, "uu"],
      [0, "none"],
    ]);
    const positions = [PLAIN.length, (await encodeAll(layer, PLAIN, ["gzip"])).bytes.length, written.bytes.length];
    for (const { filters } of [written, read]) expect(filters.map(({ position }) => position)).toEqual(positions);
    const named = await decodeAll(layer, written.bytes, { filters: ["gzip", "uuencode"], detect: false });
    expect(same(named.data, PLAIN)).toBe(true);
  });

  test("leaves a plain source its chunks and its seeking, and reads once", async () => {
    const read = vi.fn(() => PLAIN);
    const skip = vi.fn((length) => length);
    const { source, filters } = await layer.decodeFilters({ read, skip, close() {} });
    expect(read).toHaveBeenCalledTimes(1);
    expect(source.skip(12)).toBe(12);
    expect(source.read().buffer).toBe(PLAIN.buffer);
    expect(source.read()).toBe(PLAIN);
    expect(source.skip(1000)).toBe(1000);
    expect([skip.mock.calls, filters[0].position]).toEqual([[[1000]], PLAIN.length * 2 + 1000]);
    expect((await layer.decodeFilters(sourceOf(PLAIN))).source.skip).toBeUndefined();
  });

  test("asks the format first", async () => {
    const data = Buffer.concat([Buffer.from("BZh91AY&SY"), PLAIN]);
    const result = await decodeAll(layer, sourceOf(data, 100), { looksLikeArchive: (head) => head.length === 512 });
    expect([same(result.data, data), labels(result.filters)]).toEqual([true, [[0, "none"]]]);
  });

  test.each([Buffer.of(), Buffer.of(0x1f), TEXT, prose(300_000)])("hands on other data as it is (%#)", async (data) => {
    const result = await decodeAll(layer, sourceOf(data, 1000));
    expect([result.error, same(result.data, data)]).toEqual([undefined, true]);
  });

  test.each([
    ["zip", "504b0304"],
    ["7z", "377abcaf271c"],
    ["rar", "526172211a0700"],
  ])("names a %s file", async (kind, hex) => {
    const source = sourceOf(Buffer.concat([Buffer.from(hex, "hex"), PLAIN]));
    const { error } = await decodeAll(layer, source, { path: "a" });
    expect(error).toMatchObject({
      code: "BALE_NOT_AN_ARCHIVE",
      message: expect.stringContaining(`a: this is a ${kind}`),
    });
    expect(source.closed).toBe(true);
  });

  test("limits how deep filters nest", async () => {
    const packed = gzipSync(gzipSync(gzipSync(PLAIN)));
    expect((await decodeAll(layer, packed, { maxFilters: 2 })).error.code).toBe("BALE_LIMIT");
    expect(same((await decodeAll(layer, packed, { maxFilters: 3 })).data, PLAIN)).toBe(true);
  });

  test("a named filter reads what its program would, and no more", async (context) => {
    need(context, "compress");
    expect(same((await decodeAll(layer, through("compress -cf", PLAIN), { filters: ["gzip"] })).data, PLAIN)).toBe(
      true,
    );
    expect((await decodeAll(layer, PLAIN, { filters: ["gzip"] })).error.message).toBe("not in gzip format");
    expect((await decodeAll(layer, Buffer.of(), { filters: ["gzip"] })).error.code).toBe("BALE_TRUNCATED");
  });

  test("a decoder runs only so far ahead of its reader", async () => {
    const raw = sourceOf(Buffer.concat(Array(500).fill(gzipSync(Buffer.alloc(4 * MIB)))), 4096);
    const { source } = await layer.decodeFilters(raw);
    await source.read();
    await new Promise((done) => setTimeout(done, 100));
    await source.close();
    expect(raw.reads).toBeLessThan(10);
  });
});

test.each([
  ["a.tar.gz", "gzip"],
  ["a.taz", "gzip"],
  ["a.taZ", "compress"],
  ["a.tz2", "bzip2"],
  ["a.tlz", "lzma"],
  ["a.tar.lz", "lzip"],
  ["a.tzst", "zstd"],
  ["a.gz.tar", undefined],
  ["gz", undefined],
])("the name %s asks for %s", (name, filter) => {
  expect(layer.filterForName(name)).toBe(filter);
});

test.each(["rot13", { name: "gzip", level: 10 }, { name: "uuencode", level: 1 }, { program: " " }])(
  "%j is refused",
  (spec) => {
    expect(() => layer.encodeFilters(memorySink(), [spec])).toThrow(
      expect.objectContaining({ code: "BALE_INVALID_ARGUMENT" }),
    );
  },
);

describe("programs", () => {
  test("a command line compresses, and decompresses with -d", async (context) => {
    need(context, "gzip");
    const spec = { program: "'gzip' -1" };
    const { bytes } = await encodeAll(layer, PLAIN, [spec]);
    const { data, filters } = await decodeAll(layer, bytes, { filters: [spec] });
    expect([same(data, PLAIN), filters[0].code]).toEqual([true, 4]);
  });

  test.each([
    ["exit 3", "BALE_PROGRAM_FAILED", { status: 3 }],
    ["head -c 1", "BALE_PROGRAM_FAILED", { status: 0 }],
    ["cat; kill -KILL $$", "BALE_PROGRAM_FAILED", { signal: "SIGKILL" }],
    ["./no-such-compressor", "BALE_MISSING_PROGRAM", { status: 127 }],
  ])("writing through `%s` fails", async (program, code, cause) => {
    await expect(encodeAll(layer, Buffer.alloc(8 * MIB), [{ program }])).rejects.toMatchObject({ code, cause });
  });

  test("a program's complaint goes into the error, or where it is sent", async () => {
    const program = "echo sorry >&2; exit 5; :";
    const silent = () => sourceOf(PLAIN, 1000, () => new Promise(() => {}));
    expect((await decodeAll(layer, silent(), { filters: [{ program }] })).error.message).toMatch(/status 5: sorry$/);
    const log = join(scratch(), "log");
    const stderr = openSync(log, "w");
    expect((await decodeAll(layer, silent(), { filters: [{ program, stderr }] })).error.message).toMatch(/status 5$/);
    closeSync(stderr);
    expect(readFileSync(log, "utf8")).toBe("sorry\n");
  });

  test("closing ends a program that ignores its input and SIGTERM", async () => {
    const filters = [{ program: "trap '' TERM; echo $$; exec sleep 600; :" }];
    const { source } = await layer.decodeFilters(sourceOf(PLAIN), { filters, detect: false });
    const pid = Number(String(await source.read()));
    await source.close();
    expect(() => process.kill(pid, 0)).toThrow("ESRCH");
  });

  test("a missing program is named with its package", async () => {
    const bare = await loadLayer("no FFI");
    vi.stubEnv("PATH", scratch());
    expect(() => bare.encodeFilters(memorySink(), ["xz"])).toThrow(/xz-utils/);
    expect(() => bare.encodeFilters(memorySink(), ["compress"])).toThrow(/ncompress/);
    expect((await decodeAll(bare, Buffer.from("LZIP\x01\x0c"))).error.code).toBe("BALE_MISSING_PROGRAM");
  });

  test("a stock program that dies is not taken for damage", async () => {
    const folder = scratch();
    writeFileSync(join(folder, "lzip"), "#!/bin/sh\necho corrupt >&2; kill -KILL $$\n", { mode: 0o755 });
    vi.stubEnv("PATH", folder);
    expect((await decodeAll(layer, Buffer.from("LZIP\x01\x0c"))).error.code).toBe("BALE_PROGRAM_FAILED");
  });
});
