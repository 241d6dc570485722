// What the library holds, and for how long: descriptors, child processes, memory and the event loop.
import { createReadStream, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { getEventListeners } from "node:events";
import { PassThrough, Readable, Writable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { beforeAll, describe, expect, test } from "vitest";
import { createArchive, extract, openArchive } from "../../src/index.js";
import { noise } from "../support/data.js";
import { projectRoot, run, sh } from "../support/programs.js";
import { scratch } from "../support/scratch.js";
import { archiveOf, failureOf, file, openDescriptors, pathsIn, rawHeader, sparseArchive } from "./archives.js";
import { stalling } from "./archives.js";

const MIB = 2 ** 20;
const MEMBERS = [file("d/a", noise(6 * MIB)), file("d/b", noise(6 * MIB, 1))];
const PROGRAM = [{ program: "sh -c cat --" }];
const CHAINS = { "no filter": [], gzip: [{ name: "gzip", level: 1 }], "a program": PROGRAM };

function children() {
  const list = `/proc/self/task/${process.pid}/children`;
  return existsSync(list) ? readFileSync(list, "utf8") : "";
}

async function expectAllReleased(work) {
  const before = [openDescriptors(), children()];
  await work();
  expect([openDescriptors(), children()]).toEqual(before);
}

// Node itself opens a descriptor or two for good, on first using a stream or a child.
beforeAll(async () => pathsIn(await archiveOf([], { filters: PROGRAM }), { filters: PROGRAM }));

describe.for(Object.entries(CHAINS))("with %s", ([, filters]) => {
  let bytes;
  beforeAll(async () => void (bytes = await archiveOf(MEMBERS, { filters })));

  function saved(length = bytes.length) {
    const path = `${scratch()}/archive`;
    writeFileSync(path, bytes.subarray(0, length));
    return path;
  }

  test.for(
    Object.entries({
      "reaching the end": (path) => pathsIn(path, { filters }),
      async "leaving the loop"(path) {
        for await (const entry of await openArchive(path, { filters })) if (entry) break;
      },
      async "leaving a loop over a stream"(path) {
        for await (const entry of await openArchive(createReadStream(path), { filters })) if (entry) break;
      },
      async "await using"(path) {
        await using archive = await openArchive(path, { filters });
        await archive[Symbol.asyncIterator]().next();
      },
      "a limit": (path) => failureOf(pathsIn(path, { filters, limits: { entries: 1 } })),
      "a cut": () => failureOf(extract(saved(MIB), { filters, directory: scratch() })),
      "a signal that was aborted before": (path) =>
        failureOf(openArchive(path, { filters, signal: AbortSignal.abort() })),
      async "an abort during extract()"(path) {
        const stop = new AbortController();
        const filter = () => Boolean(setImmediate(() => stop.abort()));
        const directory = scratch();
        const source = stalling(readFileSync(path).subarray(0, 5 * MIB));
        expect((await failureOf(extract(source, { filters, directory, filter, signal: stop.signal }))).code).toBe(
          "BALE_ABORTED",
        );
        expect(readdirSync(`${directory}/d`)).toEqual([]);
      },
    }),
  )("reading releases everything on %s", ([, work]) => expectAllReleased(() => work(saved())));

  test.for(
    Object.entries({
      "close()": [(out) => out.close(), true],
      "abort()": [(out) => out.abort(), false],
      "await using": [(out) => out[Symbol.asyncDispose](), false],
      "a fatal error": [(out) => failureOf(out.add({ path: "c", size: 9 }, ["short"])), false],
      "an abort during addTree()": [
        (out, stop) =>
          failureOf(out.addTree("src", { directory: projectRoot, filter: () => new Promise(() => stop.abort()) })),
        false,
      ],
    }),
  )("writing releases everything on %s", async ([, [end, isKept]]) => {
    const path = `${scratch()}/archive`;
    const stop = new AbortController();
    await expectAllReleased(async () => {
      const out = await createArchive(path, { filters, signal: stop.signal });
      await out.add(MEMBERS[0], MEMBERS[0].content);
      await end(out, stop);
    });
    expect([existsSync(path), getEventListeners(stop.signal, "abort")]).toEqual([isKept, []]);
  });

  test("an abort ends the wait for a silent source or a stalled sink, and has its reason as the cause", async () => {
    const source = new PassThrough();
    const sink = new Writable({ write() {} });
    const signal = AbortSignal.timeout(50);
    const writing = createArchive(sink, { filters, signal }).then(async (out) => {
      await out.add(MEMBERS[0], MEMBERS[0].content);
      await out.close();
    });
    for (const error of await Promise.all([pathsIn(source, { filters, signal }), writing].map(failureOf))) {
      expect([error.code, error.cause]).toEqual(["BALE_ABORTED", signal.reason]);
    }
    expect([source.destroyed, sink.destroyed]).toEqual([true, true]);
  });

  test("a slow consumer holds the source back, and a slow sink the content", async () => {
    const chunk = noise(MIB);
    let produced = 0;
    function* endless() {
      for (; ; produced++) yield chunk;
    }
    const pipe = new PassThrough();
    const out = await createArchive(pipe, { filters });
    const adding = failureOf(out.add({ path: "a", size: 2 ** 40 }, Readable.from(endless(), { objectMode: false })));
    await using archive = await openArchive(pipe, { filters });
    const { value: entry } = await archive[Symbol.asyncIterator]().next();
    await entry.stream()[Symbol.asyncIterator]().next();
    for (let before = -1; produced !== before; await sleep(150)) {
      before = produced;
      expect(produced).toBeLessThan(64);
    }
    await out.abort();
    await adding;
  });
});

test("leaving the loop stops a generator and cancels a Web stream", async () => {
  const stopped = [];
  async function* generator() {
    try {
      for (;;) yield rawHeader("a", 0);
    } finally {
      stopped.push("generator");
    }
  }
  const web = new ReadableStream({
    pull: (out) => out.enqueue(rawHeader("a", 0)),
    cancel: () => void stopped.push("web"),
  });
  for (const source of [generator(), web]) for await (const entry of await openArchive(source)) if (entry) break;
  expect(stopped).toEqual(["generator", "web"]);
});

test("content that is refused is destroyed", async () => {
  const content = new PassThrough();
  await using out = await createArchive(() => undefined);
  await failureOf(out.add({ path: "" }, content));
  expect(content.destroyed).toBe(true);
});

// The work has no end and never has to wait, so only a turn of the event loop can let the timer abort it.
describe("the event loop keeps turning", () => {
  function* endless(bytes) {
    for (;;) yield bytes;
  }
  const headers = () => endless(Buffer.concat(Array(2000).fill(rawHeader("a", 0))));

  test.for(
    Object.entries({
      "in a listing": (signal) => pathsIn(headers(), { signal }),
      "in an extraction": (signal) => extract(headers(), { signal, directory: scratch() }),
      "in a search for a header": (signal) =>
        pathsIn(
          (function* () {
            yield rawHeader("a", 0);
            yield* endless(noise(MIB));
          })(),
          { signal, onError() {} },
        ),
      async "in a hole"(signal) {
        for await (const entry of await openArchive(sparseArchive(2 ** 52, { 0: "a" }), { signal })) {
          for await (const chunk of entry.stream()) void chunk;
        }
      },
      async "in a loop of add()"(signal) {
        for (const out = await createArchive(() => undefined, { signal }); ;) await out.add({ path: "a" });
      },
      async "in a large file"(signal) {
        const directory = scratch();
        sh("truncate -s 1T large", directory);
        await (await createArchive(() => undefined, { signal })).addTree("large", { directory });
      },
    }),
  )("%s", async ([, work]) => {
    expect((await failureOf(work(AbortSignal.timeout(60)))).code).toBe("BALE_ABORTED");
  });
});

describe("in a process of its own", () => {
  function runScript(script, cwd = scratch()) {
    const start = `import * as bale from ${JSON.stringify(`${projectRoot}dist/index.js`)};`;
    return run(process.execPath, ["--input-type=module", "-e", start + script], { cwd, timeout: 60_000 });
  }

  test("importing loads no native code", () => {
    const script = `console.log(process.report.getReport().sharedObjects.filter((path) => path.endsWith(".node")))`;
    expect(runScript(script).stdout).toBe("[]\n");
  });

  test("it exits by itself after an abort, though a FIFO stays silent and a program waits", () => {
    const folder = scratch();
    sh("mkfifo silent", folder);
    const script = `const options = { filters: ${JSON.stringify(PROGRAM)}, signal: AbortSignal.timeout(100) };
      await bale.openArchive("silent", options).catch((error) => console.log(error.code));`;
    expect(runScript(script, folder)).toMatchObject({ status: 0, stdout: "BALE_ABORTED\n", stderr: "" });
  });

  test("standard output stays open after an archive is written to it", () => {
    const script = `await (await bale.createArchive(process.stdout)).close(); console.log("after");`;
    expect(runScript(script)).toMatchObject({ status: 0, stdout: `${"\0".repeat(1024)}after\n`, stderr: "" });
  });
});
