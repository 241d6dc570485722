// A long gzip stream moves to a thread of its own, which works ahead of the reader.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { constants, gzipSync } from "node:zlib";
import { beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { decodeFilters } from "../../src/filter/decode.js";
import { libisal } from "../../src/filter/gzip/isal/library.js";
import { keepMemory } from "../../src/format/stream.js";
import { openFileSource } from "../../src/medium/file.js";
import { noise, prose } from "../support/data.js";
import { scratch } from "../support/scratch.js";
import { MIB, same, sourceOf } from "./streams.js";

const SIZE = 256 * MIB;
/** The thread has started by then. */
const EARLY = 176 * MIB;
/** It has long been at work by then. */
const LATE = 226 * MIB;

/** No two mebibytes are alike, and a chunk of input fills many buffers in some places and none in others. */
function longData() {
  const data = Buffer.alloc(SIZE);
  for (let at = 0; at < SIZE; at += MIB) {
    data.set(at < EARLY ? prose(2000, at) : noise((at / MIB) % 16 < 3 ? MIB : MIB / 32, at), at);
  }
  return data;
}

/** Watches the threads that start from now on. */
function watchThreads() {
  const threads = [];
  const watch = (worker) => {
    const thread = { worker, produced: 0, hasAnswered: false, hasEnded: false };
    worker.on("message", ({ result }) => {
      thread.hasAnswered = true;
      thread.produced += result?.produced ?? 0;
    });
    worker.on("exit", () => (thread.hasEnded = true));
    threads.push(thread);
  };
  process.on("worker", watch);
  onTestFinished(() => void process.off("worker", watch));
  return threads;
}

function fileOf(bytes) {
  const path = join(scratch(), "long.gz");
  writeFileSync(path, bytes);
  return openFileSource(path, true);
}

describe.skipIf(!libisal())("a long gzip stream", () => {
  let data, packed;
  beforeAll(() => {
    data = longData();
    packed = gzipSync(data, { level: 1 });
  });

  /** Reads until the end, an error, or `each` returns true. It waits for a thread that is starting. */
  async function read(from, { expected = data, threads = 2, each = () => false } = {}) {
    const started = watchThreads();
    const { source, filters } = await decodeFilters(from, { threads });
    const result = { size: 0, isTrue: true, error: undefined, started, filters };
    try {
      for (let piece = await source.read(); piece; piece = await source.read()) {
        while (started.some((thread) => !thread.hasAnswered)) await sleep(1);
        if (await each(piece, result)) break;
        result.isTrue &&= same(piece, expected.subarray(result.size, (result.size += piece.length)));
      }
    } catch (error) {
      result.error = error;
    }
    await source.close();
    expect(started.filter((thread) => !thread.hasEnded)).toEqual([]);
    return result;
  }

  function expectWorkOnThread({ started }) {
    expect(started).toHaveLength(1);
    expect(started[0].produced).toBeGreaterThan(32 * MIB);
  }

  test.for([
    ["a file", fileOf],
    ["small chunks", (bytes) => sourceOf(bytes, 65_536)],
    ["one chunk", (bytes) => sourceOf(bytes, bytes.length)],
  ])("is read whole from %s", async ([, open]) => {
    const result = await read(open(packed));
    expect(result).toMatchObject({ size: SIZE, isTrue: true, error: undefined });
    expect(result.filters.map(({ position }) => position)).toEqual([SIZE, packed.length]);
    expectWorkOnThread(result);
  });

  test("is not overwritten under a slow reader, nor where it is kept", async () => {
    const kept = [];
    const each = async (piece, { size }) => {
      if (size > EARLY) await sleep(3);
      if (size < LATE) return;
      keepMemory(piece);
      kept.push({ piece, at: size });
    };
    const result = await read(fileOf(packed), { each });
    expect(result).toMatchObject({ size: SIZE, isTrue: true, error: undefined });
    expect(kept.map(({ piece, at }) => same(piece, data.subarray(at, at + piece.length)))).not.toContain(false);
    expectWorkOnThread(result);
  });

  test("may be followed by more members", async () => {
    const more = [prose(100), Buffer.alloc(0), Buffer.alloc(8 * MIB, 1), noise(3 * MIB)];
    const expected = Buffer.concat([data, ...more]);
    const result = await read(fileOf(Buffer.concat([packed, ...more.map((part) => gzipSync(part))])), { expected });
    expect(result).toMatchObject({ size: expected.length, isTrue: true, error: undefined });
    expectWorkOnThread(result);
  });

  test.for([1, 8, 9, MIB])("fails when its last %i bytes are cut", async (cut) => {
    const result = await read(fileOf(packed.subarray(0, -cut)));
    expect(result).toMatchObject({ isTrue: true, error: { code: "BALE_TRUNCATED" } });
    expect(result.size).toBeGreaterThan(LATE);
  });

  test.for([1, 8])("fails when its trailer is wrong %i bytes from the end", async (back) => {
    const changed = Buffer.from(packed);
    changed[changed.length - back] ^= 1;
    expect(await read(fileOf(changed))).toMatchObject({ size: SIZE, isTrue: true, error: { code: "BALE_DAMAGED" } });
  });

  test("gives all the data before a block that is invalid", async () => {
    const sound = gzipSync(data.subarray(0, LATE + 5), { level: 1, finishFlush: constants.Z_SYNC_FLUSH });
    const result = await read(fileOf(Buffer.concat([sound, Buffer.alloc(3 * MIB, 0xff)])));
    expect(result).toMatchObject({ size: LATE + 5, isTrue: true, error: { code: "BALE_DAMAGED" } });
    expectWorkOnThread(result);
  });

  test("passes on a failure of its source", async () => {
    const broken = new Error("the disk is gone");
    const file = fileOf(packed);
    let given = 0;
    const failing = {
      async read() {
        if (given > packed.length / 2) throw broken;
        const bytes = await file.read();
        given += bytes.length;
        return bytes;
      },
      upcoming: () => file.upcoming(),
      close: () => file.close(),
    };
    const result = await read(failing);
    expect([result.error, result.isTrue]).toEqual([broken, true]);
    expectWorkOnThread(result);
  });

  test("ends its thread when it is left early", async () => {
    const result = await read(fileOf(packed), { each: (_, { size }) => size >= LATE });
    expect(result).toMatchObject({ isTrue: true, error: undefined });
    expectWorkOnThread(result);
  });

  test("fails if its thread is ended from outside", async () => {
    const each = async (_, { size, started }) => {
      if (size < EARLY || started[0].hasEnded) return;
      await sleep(200);
      await started[0].worker.terminate();
    };
    const result = await read(fileOf(packed), { each });
    expect(result.isTrue).toBe(true);
    expect(result.error.message).toContain("Cannot decompress: the thread ended");
  });

  test("starts no thread when one is the most", async () => {
    const result = await read(fileOf(packed), { threads: 1 });
    expect(result).toMatchObject({ size: SIZE, isTrue: true, error: undefined, started: [] });
  });
});
