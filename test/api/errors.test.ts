import { createReadStream, existsSync, readFileSync, writeFileSync } from "node:fs";
import { constants } from "node:os";
import { Readable, Writable } from "node:stream";
import { describe, expect, test } from "vitest";
import { createArchive, extract, openArchive } from "../../src/index.js";
import { noise } from "../support/data.js";
import { scratch } from "../support/scratch.js";
import { archiveOf, failureOf, file, pathsIn, textsIn } from "./archives.js";

const THREE = [file("a", "1"), file("b", "2"), file("c", "3")];
const cause = new Error("the caller's own");

async function withDamagedSecondHeader() {
  const bytes = await archiveOf(THREE);
  bytes[1024] ^= 1;
  return bytes;
}

describe("reading", () => {
  test("a missing file gives its path and errno", async () => {
    const path = `${scratch()}/none.tar`;
    const expected = { name: "ArchiveError", code: "BALE_NOT_FOUND", errno: constants.errno.ENOENT, path };
    expect(await failureOf(openArchive(path))).toMatchObject({ ...expected, cause: { code: "ENOENT" } });
    expect(await failureOf(openArchive(createReadStream(path)))).toMatchObject({ cause: { code: "ENOENT" } });
  });

  test.for([
    ["nothing", "", /empty/],
    ["text", "hello ".repeat(200), /not an archive/],
    ["a zip file", "PK\x03\x04 and so on", /zip/],
  ])("%s is refused on opening", async ([, text, message]) => {
    const error = await failureOf(openArchive(Buffer.from(text)));
    expect([error.code, error.message]).toEqual(["BALE_NOT_AN_ARCHIVE", expect.stringMatching(message)]);
  });

  test("after a retry error, a new loop goes on with the next member", async () => {
    const archive = await openArchive(await withDamagedSecondHeader());
    const paths = [];
    const loop = async () => {
      for await (const entry of archive) paths.push(entry.path);
    };
    expect(await failureOf(loop())).toMatchObject({ code: "BALE_BAD_HEADER", severity: "retry", offset: 1024 });
    await loop();
    expect(paths).toEqual(["a", "c"]);
  });

  test("with onError the loop itself goes on, unless that throws", async () => {
    const heard = [];
    const bytes = await withDamagedSecondHeader();
    expect(await pathsIn(bytes, { onError: (error) => heard.push(error.code) })).toEqual(["a", "c"]);
    expect(heard).toEqual(["BALE_BAD_HEADER"]);
    const onError = () => {
      throw cause;
    };
    await expect(pathsIn(bytes, { onError })).rejects.toBe(cause);
  });

  test("a wrong checksum of the data spoils that member only", async () => {
    const bytes = await archiveOf([file("a", "wrong"), file("b", "right")], { format: "crc" });
    bytes[bytes.indexOf("wrong")] ^= 1;
    const results = [];
    for await (const entry of await openArchive(bytes)) results.push(await entry.text().catch((error) => error.code));
    expect(results).toEqual(["BALE_DAMAGED", "right"]);
  });

  test("after a fatal error, every call fails with it", async () => {
    const archive = await openArchive((await archiveOf([file("a", noise(5000))])).subarray(0, 2000));
    const entries = archive[Symbol.asyncIterator]();
    const { value: entry } = await entries.next();
    const error = await failureOf(entry.bytes());
    expect(error).toMatchObject({ code: "BALE_TRUNCATED", severity: "fatal", offset: 2000 });
    for (const call of [() => entries.next(), () => entry.skip(), () => entry.text(), () => entry.blocks().next()]) {
      expect(await failureOf(call())).toBe(error);
    }
    await archive.close();
  });

  test.for([
    ["pax", []],
    ["newc", []],
    ["pax", ["gzip"]],
  ])("%s under %j that is cut anywhere never ends in success", async ([format, filters]) => {
    const bytes = await archiveOf(THREE, { format, filters });
    const needed = format === "newc" ? bytes.indexOf("TRAILER!!!") + 11 : bytes.length;
    for (let length = 0; length < needed; length += bytes.length > 1024 ? 128 : 1) {
      for (const read of [pathsIn, textsIn]) {
        expect((await failureOf(read(bytes.subarray(0, length)))).severity).toBe("fatal");
      }
    }
  });

  test("allowMissingEnd accepts a tar without its end marker, but not a header turned to zeros", async () => {
    const bytes = await archiveOf([file("a", ""), file("b", ""), file("c", "")]);
    for (const cut of [-1024, -512]) {
      expect(await pathsIn(bytes.subarray(0, cut), { allowMissingEnd: true })).toEqual(["a", "b", "c"]);
    }
    const error = await failureOf(pathsIn(bytes.fill(0, 512, 1024), { allowMissingEnd: true }));
    expect(error).toMatchObject({ code: "BALE_BAD_HEADER", offset: 512 });
  });

  test("a wrong checksum at the very end of a filter fails the loop", async () => {
    const bytes = await archiveOf(THREE, { filters: ["gzip"] });
    bytes[bytes.length - 6] ^= 1;
    expect(await failureOf(pathsIn(bytes))).toMatchObject({ code: "BALE_DAMAGED", offset: 4096 });
  });

  test("garbage after a filter is a warning, which stops the work only if onWarning throws", async () => {
    const bytes = Buffer.concat([await archiveOf(THREE, { filters: ["gzip"] }), Buffer.from("garbage")]);
    const heard = [];
    expect(await pathsIn(bytes, { onWarning: (warning) => heard.push(warning.severity) })).toHaveLength(3);
    expect(heard).toEqual(["warn"]);
    const onWarning = (warning) => {
      throw warning;
    };
    expect((await failureOf(pathsIn(bytes, { onWarning, onError() {} }))).code).toBe("BALE_DAMAGED");
  });

  test.for([
    ["a generator", (chunks) => chunks],
    ["a Node stream", (chunks) => Readable.from(chunks)],
    ["a Web stream", (chunks) => ReadableStream.from(chunks)],
  ])("the error of %s is the cause", async ([, wrap]) => {
    for (const filters of [[], ["gzip"]]) {
      const bytes = await archiveOf([file("a", noise(9000))], { filters });
      for (const length of [0, 4000, bytes.length]) {
        const failing = async function* () {
          yield bytes.subarray(0, length);
          throw cause;
        };
        const error = await failureOf(textsIn(wrap(failing())));
        expect([error.code, error.severity, error.cause]).toEqual(["BALE_IO", "fatal", cause]);
      }
    }
  });
});

describe("writing", () => {
  const fail = () => Promise.reject(cause);

  test.for([
    ["a function", () => fail],
    ["a Node stream", () => new Writable({ write: (chunk, encoding, done) => done(cause) })],
    [
      "a Node stream that fails at its end",
      () => new Writable({ write: (c, e, done) => done(), final: (done) => done(cause) }),
    ],
    ["a Web stream", () => new WritableStream({ write: fail })],
  ])("the error of %s is the cause, and the answer to every later call", async ([, makeSink]) => {
    for (const filters of [[], ["gzip"]]) {
      const out = await createArchive(makeSink(), { filters });
      const error = await failureOf(out.add({ path: "a" }, noise(3e6)).then(() => out.close()));
      expect([error.severity, error.cause]).toEqual(["fatal", cause]);
      expect(await failureOf(out.add({ path: "b" }))).toBe(error);
      expect(await failureOf(out.close())).toBe(error);
    }
  });

  test("a stream that fails at once is the cause too", async () => {
    const sink = new Writable().destroy(cause);
    expect((await failureOf(createArchive(sink).then((out) => out.close()))).cause).toBe(cause);
  });

  test("a stream that is destroyed while it is waited for fails the call", async () => {
    const sink = new Writable({ write: () => void setImmediate(() => sink.destroy()) });
    const out = await createArchive(sink);
    expect((await failureOf(out.add({ path: "a" }, noise(5e6)))).code).toBe("BALE_IO");
  });

  test("a full disk is named as such", async (context) => {
    if (!existsSync("/dev/full")) context.skip("needs /dev/full");
    const out = await createArchive("/dev/full");
    expect(await failureOf(out.close())).toMatchObject({ code: "BALE_NO_SPACE", errno: constants.errno.ENOSPC });
  });

  test.for([
    ["too short", 9, ["1234"], { code: "BALE_SIZE_MISMATCH" }],
    ["too long", 3, ["1234"], { code: "BALE_SIZE_MISMATCH" }],
    ["broken", 3, { [Symbol.asyncIterator]: () => ({ next: fail }) }, { cause }],
  ])("a stream that is %s spoils the archive, whose file is removed", async ([, size, chunks, expected]) => {
    const path = `${scratch()}/a.tar`;
    const out = await createArchive(path);
    const error = await failureOf(out.add({ path: "a", size }, chunks));
    expect(error).toMatchObject({ ...expected, path: "a", severity: "fatal" });
    expect(await failureOf(out.close())).toBe(error);
    expect(existsSync(path)).toBe(false);
  });

  test.for([
    [{ path: "a", size: 3 }, "1234", "BALE_SIZE_MISMATCH"],
    [{ path: "a", size: 3 }, undefined, "BALE_SIZE_MISMATCH"],
    [{ path: "a/" }, "content", "BALE_SIZE_MISMATCH"],
    [{ path: "a".repeat(300) }, "", "BALE_DOES_NOT_FIT"],
    [{ path: "a", xattrs: new Map([["user.a", Buffer.of(1)]]) }, "", "BALE_DOES_NOT_FIT"],
    [{}, "", "BALE_INVALID_ARGUMENT"],
    [undefined, "", "BALE_INVALID_ARGUMENT"],
    [{ path: "a\0b" }, "", "BALE_INVALID_ARGUMENT"],
    [{ path: "a", type: "folder" }, "", "BALE_INVALID_ARGUMENT"],
    [{ path: "a", type: "symlink" }, "", "BALE_INVALID_ARGUMENT"],
    [{ path: "a", uid: -1 }, "", "BALE_INVALID_ARGUMENT"],
    [{ path: "a", mtime: new Date(NaN) }, "", "BALE_INVALID_ARGUMENT"],
    [{ path: "a" }, 42, "BALE_INVALID_ARGUMENT"],
  ])("%o with content %j is refused, and the archive stays sound", async ([entry, content, code]) => {
    const chunks = [];
    const out = await createArchive((chunk) => chunks.push(chunk), { format: "ustar" });
    expect(await failureOf(out.add(entry, content))).toMatchObject({ code, severity: "retry" });
    await out.add({ path: "b" }, "sound");
    await out.close();
    expect([await textsIn(chunks), out.entryCount]).toEqual([{ b: "sound" }, 1]);
  });

  test.for([
    { format: "zip" },
    { filters: ["gunzip"] },
    { filters: [{ name: "gzip", level: 99 }] },
    { filters: [7] },
    { signal: AbortSignal.abort() },
  ])("the options %o are refused before the file is touched", async (options) => {
    const path = `${scratch()}/a.tar`;
    writeFileSync(path, "precious");
    await failureOf(createArchive(path, options));
    expect(readFileSync(path, "utf8")).toBe("precious");
  });
});

test.for([
  ["no source", () => openArchive(undefined)],
  ["a URL that is not a file's", () => openArchive(new URL("data:,"))],
  ["a stream of text", () => openArchive(Readable.from(["text"]))],
  ["a misspelt limit", () => openArchive([], { limits: { bytes: 1 } })],
  ["a limit that is no number", () => openArchive([], { limits: { entries: NaN } })],
  ["no sink", () => createArchive({})],
  ["no options for extract", () => extract([])],
  ["no directory", () => extract([], { cwd: "." })],
  ["a negative strip", () => extract([], { directory: ".", strip: -1 })],
])("%s is an invalid argument", async ([, call]) => {
  expect((await failureOf(call())).code).toBe("BALE_INVALID_ARGUMENT");
});
