import { writeFileSync } from "node:fs";
import { describe, expect, test, onTestFinished } from "vitest";
import { readRange, readWhole, withFile, writeWhole } from "../../src/store/files.js";
import { Requests } from "../../src/store/remote/requests.js";
import { Bucket } from "../../src/store/s3/bucket.js";
import { connect, loadSdk } from "../../src/store/s3/client.js";
import { partSizeFor } from "../../src/store/s3/multipart.js";
import { S3Store } from "../../src/store/s3/store.js";
import { noise } from "../support/data.js";
import { useEnvironment } from "../support/environment.js";
import { faultProxy } from "../support/fault-proxy.js";
import { awsEnvironment, freshBucket } from "../support/s3.js";
import { expectContent, faultOf, KiB, MiB, open, QUICK_RETRY } from "./support.js";

const SMALL = noise(100 * KiB);
/** Three parts. */
const LARGE = noise(11 * MiB);
const SMALLEST_PARTS = { uploadPart: 5 * MiB, largestCopy: 5 * MiB, copyPart: 5 * MiB };
const BUSY = { status: 503, code: "SlowDown" };

/** A store behind the fault proxy. */
async function fresh(context, { signal = undefined, retry = {}, limits = {} } = {}) {
  const bucket = await freshBucket(context);
  const proxy = await faultProxy(bucket.endpoint);
  useEnvironment({ AWS_ENDPOINT_URL: proxy.endpoint });
  const requests = new Requests(signal, { ...QUICK_RETRY, ...retry });
  const store = new S3Store(new Bucket(bucket.name, requests), "", { ...SMALLEST_PARTS, ...limits });
  onTestFinished(() => store.close());
  return { bucket, proxy, store };
}

describe("faults that pass", () => {
  test.for([
    ["a 503", /^PUT/, BUSY, SMALL],
    ["a gateway's bare 502", /^PUT/, { status: 502 }, SMALL],
    ["a cut request", /^PUT/, "cut request", SMALL],
    ["a lost answer", /^PUT/, "lose answer", SMALL],
    ["a changed byte", /^PUT/, "change a byte", SMALL],
    ["a 503 at its start", /^POST.*uploads/, BUSY, LARGE],
    ["a cut part", /partNumber=2/, "cut request", LARGE],
    ["a changed byte in a part", /partNumber=2/, "change a byte", LARGE],
    ["an error after a status of 200", /^POST.*uploadId/, { status: 200, code: "InternalError" }, LARGE],
    ["a lost answer at its end", /^POST.*uploadId/, "lose answer", LARGE],
  ])("an upload outlasts %s", async ([, request, fault, bytes], context) => {
    const { bucket, proxy, store } = await fresh(context);
    proxy.spoil(request, fault, 2);
    await writeWhole(store, "a", bytes);
    expect((await bucket.get("a")).equals(bytes)).toBe(true);
    expect(proxy.count(request)).toBe(3);
    // The other parts are not sent again.
    expect(proxy.count(/partNumber=[13]/)).toBe(bytes === LARGE ? 2 : 0);
    expect(await bucket.uploads()).toEqual([]);
  });

  test.for([BUSY, "cut request", "cut answer"])("reading and listing outlast %j", async (fault, context) => {
    const { bucket, proxy, store } = await fresh(context);
    await bucket.put("a", SMALL);
    for (const request of [/bytes=/, /list-type/]) proxy.spoil(request, fault, 2);
    await expectContent(store, "a", SMALL);
    expect(await store.list("")).toEqual(["a"]);
    expect(proxy.count(/^GET/)).toBe(6);
  });

  test("a rename outlasts the loss of each answer", async (context) => {
    const { bucket, proxy, store } = await fresh(context);
    await bucket.put("sub/a", "new");
    for (const request of [/^HEAD/, /^PUT/, /^DELETE/]) proxy.spoil(request, "lose answer");
    await store.rename("sub/a", "a");
    expect(await bucket.keys()).toEqual(["a"]);
    await expectContent(store, "a", "new");
  });
});

describe("faults that last", () => {
  test.for([
    ["a part that keeps failing", /partNumber=2/, BUSY, 4, "(SlowDown, HTTP 503) (tried 4 times)"],
    ["a part that is refused", /partNumber=2/, { status: 403, code: "AccessDenied" }, 1, "Access denied"],
    ["an upload that vanished", /^POST.*uploadId/, { status: 404, code: "NoSuchUpload" }, 1, "NoSuchUpload"],
  ])("%s leaves the old file and no parts", async ([, request, fault, tries, words], context) => {
    const { bucket, proxy, store } = await fresh(context);
    await bucket.put("a", "old");
    proxy.spoil(request, fault, Infinity);
    const error = await faultOf(writeWhole(store, "a", LARGE));
    expect(error).toMatchObject({ code: "BALE_IO", path: `${bucket.address}a` });
    expect(error.reason).toContain(words);
    expect(proxy.count(request)).toBe(tries);
    expect(await bucket.uploads()).toEqual([]);
    await expectContent(store, "a", "old");
  });

  test("a copy that fails leaves both files", async (context) => {
    const { bucket, proxy, store } = await fresh(context);
    await Promise.all([bucket.put("a", "old"), bucket.put("sub/a", "new")]);
    proxy.spoil(/^PUT/, { status: 200, code: "InternalError" }, Infinity);
    await faultOf(store.rename("sub/a", "a"));
    await expectContent(store, "a", "old");
    await expectContent(store, "sub/a", "new");
  });

  test("a connection that is always cut is named", async (context) => {
    const { proxy, store } = await fresh(context);
    proxy.spoil(/./, "cut request", Infinity);
    expect((await faultOf(store.open("a"))).reason).toBe("Cannot open: socket hang up (tried 4 times)");
  });

  test("an answer that may not be the range is refused", async (context) => {
    const { bucket, proxy, store } = await fresh(context);
    await bucket.put("a", SMALL);
    proxy.spoil(/bytes=/, "drop range");
    const error = await faultOf(withFile(store, "a", (file) => readRange(file, 5, 5)));
    expect(error.code).toBe("BALE_UNSUPPORTED");
  });

  test("two versions of a file are never mixed", async (context) => {
    const { bucket, store } = await fresh(context);
    await bucket.put("a", "old");
    await withFile(store, "a", async (file) => {
      await bucket.put("a", "new");
      expect((await faultOf(readRange(file, 1, 1))).code).toBe("BALE_FILE_CHANGED");
    });
  });
});

describe("an aborted signal", () => {
  test.for([
    ["a read", /bytes=/, "hang", (store) => readWhole(store, "a")],
    ["an upload", /partNumber=2/, "hang", (store) => writeWhole(store, "b", LARGE)],
    ["a wait between tries", /./, BUSY, (store) => store.list("")],
  ])("stops %s", async ([, request, fault, work], context) => {
    const controller = new AbortController();
    const retry = { firstWait: 1e7, longestWait: 1e7 };
    const { bucket, proxy, store } = await fresh(context, { signal: controller.signal, retry });
    await bucket.put("a", SMALL);
    void proxy.spoil(request, fault).then(() => setTimeout(() => controller.abort(), 50));
    expect((await faultOf(work(store))).code).toBe("BALE_ABORTED");
    expect([await bucket.keys(), await bucket.uploads()]).toEqual([["a"], []]);
  });

  test("does not leave cleaning up to wait for a dead server", async (context) => {
    const { proxy, store } = await fresh(context, { signal: AbortSignal.abort(), retry: { grace: 50 } });
    proxy.spoil(/./, "hang");
    expect((await faultOf(store.remove("a"))).code).toBe("BALE_ABORTED");
  });
});

test("a listing takes all its pages, and no folder markers", async (context) => {
  const { bucket, proxy, store } = await fresh(context, { limits: { keysPerPage: 2 } });
  const names = ["sub/a", "sub/b", "sub/c", "sub/d", "sub/e"];
  for (const key of ["sub/", "sub/b/deeper", ...names]) await bucket.put(key, "");
  expect(await store.list("sub/")).toEqual(names);
  expect(proxy.count(/list-type/)).toBe(4);
});

test("a large file is renamed in parts, on the server", async (context) => {
  const { bucket, proxy, store } = await fresh(context);
  await bucket.put("sub/é +", LARGE);
  await store.rename("sub/é +", "a");
  expect([proxy.count(/UploadPartCopy/), proxy.count(/^GET/)]).toEqual([3, 0]);
  expect(await bucket.keys()).toEqual(["a"]);
  await expectContent(store, "a", LARGE);
});

test("parts grow so that there are never more than 10,000", () => {
  expect(partSizeFor(80_000 * MiB, 8 * MiB)).toBe(8 * MiB);
  expect(partSizeFor(80_000 * MiB + 1, 8 * MiB)).toBe(8 * MiB + 1);
});

test("a sweep aborts the abandoned uploads of its prefix and level only", async (context) => {
  const { bucket, store } = await fresh(context);
  for (const Key of ["a.1", "a.1", "a.2", "a.new/a.1", "b.1"]) {
    await bucket.client.createMultipartUpload({ Bucket: bucket.name, Key });
  }
  await store.sweep("a.");
  expect(await bucket.uploads()).toEqual(["a.new/a.1", "b.1"]);
  await store.sweep("a.new/");
  expect(await bucket.uploads()).toEqual(["b.1"]);
});

test("a sweep that is not allowed is no failure", async (context) => {
  const { proxy, store } = await fresh(context);
  proxy.spoil(/uploads/, { status: 403, code: "AccessDenied" });
  await expect(store.sweep("a")).resolves.toBeUndefined();
});

describe("settings", () => {
  const NO_KEYS = { AWS_ACCESS_KEY_ID: undefined, AWS_SECRET_ACCESS_KEY: undefined };

  test.for([
    ["a missing bucket", {}, "s3://no-such-bucket/", "BALE_INVALID_ARGUMENT", "No such bucket"],
    ["a wrong secret", { AWS_SECRET_ACCESS_KEY: "wrong" }, undefined, "BALE_IO", "Credentials refused"],
    ["no credentials", NO_KEYS, undefined, "BALE_IO", "No usable AWS credentials"],
  ])("every call says so of %s", async ([, env, address, code, words], context) => {
    const bucket = await freshBucket(context);
    useEnvironment(env);
    const store = await open(address ?? bucket.address);
    const calls = [
      () => store.list(""),
      () => store.open("a"),
      () => writeWhole(store, "a", SMALL),
      () => writeWhole(store, "a", noise(4 * MiB)),
      () => store.rename("a", "b"),
      () => store.remove("a"),
      () => store.sweep("a"),
    ];
    for (const call of calls) {
      const expected = { code, reason: expect.stringContaining(words), nextStep: expect.any(String) };
      expect(await faultOf(call()), String(call)).toMatchObject(expected);
    }
  });

  // No request is sent.
  test.for([
    ["none", {}, "", "us-east-1"],
    ["AWS_REGION", { AWS_REGION: "first", AWS_DEFAULT_REGION: "second" }, "region = third", "first"],
    ["AWS_DEFAULT_REGION", { AWS_DEFAULT_REGION: "second" }, "region = third", "second"],
    ["a profile", { AWS_ENDPOINT_URL: undefined }, "region = third\nendpoint_url = http://127.0.0.1:0", "third"],
  ])(
    "a custom endpoint takes the bucket in the path, with the region from %s",
    async ([, settings, profile, region]) => {
      const env = awsEnvironment("http://127.0.0.1:0");
      writeFileSync(env.AWS_CONFIG_FILE, `[default]\n${profile}\n`);
      useEnvironment({ ...env, ...settings });
      const { config } = await connect(loadSdk("s3://bucket/"));
      expect([config.forcePathStyle, await config.region()]).toEqual([true, region]);
    },
  );

  test("a profile gives the keys", async (context) => {
    const { env, address, keys } = await freshBucket(context);
    const lines = [
      `aws_access_key_id = ${env.AWS_ACCESS_KEY_ID}`,
      `aws_secret_access_key = ${env.AWS_SECRET_ACCESS_KEY}`,
    ];
    // The SDK remembers a file that it has read, so this is a new one.
    const file = `${env.AWS_SHARED_CREDENTIALS_FILE}.backup`;
    writeFileSync(file, `[backup]\n${lines.join("\n")}\n`);
    useEnvironment({ ...NO_KEYS, AWS_PROFILE: "backup", AWS_SHARED_CREDENTIALS_FILE: file });
    await writeWhole(await open(`${address}sets`), "a", SMALL);
    expect(await keys()).toEqual(["sets/a"]);
  });

  test("AWS_ENDPOINT_URL_S3 comes first", async (context) => {
    const bucket = await freshBucket(context);
    const proxy = await faultProxy(bucket.endpoint);
    useEnvironment({ AWS_ENDPOINT_URL_S3: proxy.endpoint });
    await (await open(bucket.address)).list("");
    expect(proxy.requests).toEqual([expect.stringContaining(`GET /${bucket.name}`)]);
  });
});
