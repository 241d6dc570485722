// What every store promises.
import { describe, expect, test } from "vitest";
import { readRange, withFile, writeWhole } from "../../src/store/files.js";
import { noise } from "../support/data.js";
import { bucketConfig, freshRemote } from "../support/rclone.js";
import { freshBucket } from "../support/s3.js";
import { scratch } from "../support/scratch.js";
import { allIn, expectContent, faultOf, KiB, MiB, open } from "./support.js";

const inFolder = (folder) => () => allIn(folder).filter((name) => name !== "sets");
const inBucket = (bucket) => async () => [...(await bucket.keys()), ...(await bucket.uploads())];

/** Each gives the address of a store that does not exist yet, and a way to see all that is there without it. */
const PLACES = {
  folder() {
    const folder = scratch();
    return { address: `${folder}/sets/`, everything: inFolder(folder) };
  },
  async S3(context) {
    const bucket = await freshBucket(context);
    return { address: `${bucket.address}sets/`, everything: inBucket(bucket) };
  },
  "rclone on a folder"(context) {
    const { address, folder } = freshRemote(context);
    return { address: `${address}sets/`, everything: inFolder(folder) };
  },
  // It has no real folders and cannot move files.
  async "rclone on S3"(context) {
    const bucket = await freshBucket(context);
    freshRemote(context, bucketConfig(bucket));
    return { address: `rclone:s3:${bucket.name}/sets/`, everything: inBucket(bucket) };
  },
};

describe.for(Object.keys(PLACES))("%s", (kind) => {
  async function fresh(context, files = {}) {
    const place = await PLACES[kind](context);
    const store = await open(place.address);
    await Promise.all(Object.entries(files).map(([name, text]) => writeWhole(store, name, Buffer.from(text))));
    return { ...place, store, list: async (prefix) => (await store.list(prefix)).sort() };
  }

  test("is empty before it exists, and using it so makes nothing", async (context) => {
    const { store, list, address, everything } = await fresh(context);
    expect(await list("")).toEqual([]);
    expect(await list("sub/a")).toEqual([]);
    await store.remove("a");
    await store.sweep("a");
    expect(await faultOf(store.open("a"))).toMatchObject({ code: "BALE_NOT_FOUND", path: `${address}a` });
    expect(await everything()).toEqual([]);
  });

  test.for([0, 1, 17 * MiB + 1])("keeps %i bytes that were written from one reused buffer", async (size, context) => {
    const { store } = await fresh(context);
    const bytes = noise(size);
    const file = await store.create("a");
    const reused = Buffer.alloc(700 * KiB);
    for (let at = 0; at < size; at += reused.length) await file.write(reused.subarray(0, bytes.copy(reused, 0, at)));
    reused.fill(0);
    await file.commit();
    await expectContent(store, "a", bytes);
  });

  test("reads ranges, several at once, and none past the end", async (context) => {
    const bytes = noise(MiB);
    const { store } = await fresh(context, { a: bytes });
    await withFile(store, "a", async (file) => {
      expect(file.size).toBe(MiB);
      const scattered = [MiB - 999, 500_000, 0];
      const sequential = Array.from({ length: 300 }, (_, i) => 300_000 + i * 999);
      const positions = [...scattered, ...sequential];
      const found = await Promise.all(positions.map((position) => readRange(file, position, 999)));
      expect(positions.filter((at, i) => !found[i].equals(bytes.subarray(at, at + 999)))).toEqual([]);
      for (const position of [MiB - 1, MiB, 2 * MiB]) {
        expect(await faultOf(readRange(file, position, 2))).toMatchObject({ code: "BALE_TRUNCATED" });
      }
    });
  });

  test("shows a file only once it is committed, and then in place of the old one", async (context) => {
    const { store, list, everything } = await fresh(context, { a: "old" });
    const files = [await store.create("a"), await store.create("b")];
    for (const file of files) await file.write(Buffer.from("new"));
    expect(await list("")).toEqual(["a"]);
    await expectContent(store, "a", "old");
    await Promise.all(files.map((file) => file.commit()));
    await expectContent(store, "a", "new");
    expect(await list("")).toEqual(["a", "b"]);
    expect(await everything()).toHaveLength(2);
  });

  test("leaves nothing of an aborted file", async (context) => {
    const { store, everything } = await fresh(context);
    const file = await store.create("sub/a");
    await file.write(noise(5 * MiB));
    await file.abort();
    await file.abort();
    expect(await everything()).toEqual([]);
  });

  test("lists by prefix, one level at a time", async (context) => {
    const { list } = await fresh(context, { "a.1": "", "a.2": "", b: "", "a.new/a.1": "", "a.new/b": "" });
    expect(await list("")).toEqual(["a.1", "a.2", "b"]);
    expect(await list("a.")).toEqual(["a.1", "a.2"]);
    expect(await list("a.new/")).toEqual(["a.new/a.1", "a.new/b"]);
    expect(await list("a.new/a")).toEqual(["a.new/a.1"]);
  });

  test("renames over a file of the same size, and the emptied subfolder goes", async (context) => {
    const { store, list, everything } = await fresh(context, { a: "old", "sub/a": "new" });
    await store.rename("sub/a", "a");
    await expectContent(store, "a", "new");
    expect(await list("sub/")).toEqual([]);
    expect(await everything()).toHaveLength(1);
  });

  test("loses nothing by renaming a missing file, or a file to itself", async (context) => {
    const { store } = await fresh(context, { a: "old" });
    expect(await faultOf(store.rename("b", "a"))).toMatchObject({ code: "BALE_NOT_FOUND", path: store.pathOf("b") });
    await store.rename("a", "a");
    await expectContent(store, "a", "old");
  });

  test("removes a file and no other, and sweeps no whole file away", async (context) => {
    const { store, list, everything } = await fresh(context, { a: "", ab: "", "sub/a": "" });
    for (const name of ["a", "a", "sub/a"]) await store.remove(name);
    await store.sweep("");
    expect(await list("")).toEqual(["ab"]);
    expect(await everything()).toHaveLength(1);
  });

  test("keeps names that URLs, XML, patterns and command lines would change", async (context) => {
    const name = `-é 雪＊+%41&<'">?#[*]{a,b}\\:$;.tar`;
    const { store, list } = await fresh(context, { [`${name}.new/${name}`]: "text" });
    await store.rename(`${name}.new/${name}`, name);
    expect(await list(name)).toEqual([name]);
    await expectContent(store, name, "text");
    await store.remove(name);
    expect(await list("")).toEqual([]);
  });

  test.skipIf(kind === "folder")("stops when the signal is aborted, but still cleans up", async (context) => {
    const { address, everything } = await fresh(context, { "sub/a": "text" });
    const controller = new AbortController();
    const store = await open(address, { signal: controller.signal });
    const [stored, file] = [await store.open("sub/a"), await store.create("b")];
    controller.abort();
    const calls = [
      () => store.list(""),
      () => store.open("sub/a"),
      () => store.rename("sub/a", "c"),
      () => readRange(stored, 0, 1),
      () => file.write(noise(1)),
      () => file.commit(),
    ];
    for (const call of calls) expect(await faultOf(call())).toMatchObject({ code: "BALE_ABORTED" });
    await file.abort();
    await stored.close();
    await store.remove("sub/a");
    expect(await everything()).toEqual([]);
  });
});
