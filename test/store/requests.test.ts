import { getEventListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test, vi } from "vitest";
import { PassingFault, Requests } from "../../src/store/remote/requests.js";
import { spooledFile } from "../../src/store/remote/spooled-file.js";
import { useEnvironment } from "../support/environment.js";
import { scratch } from "../support/scratch.js";
import { allIn, faultOf, MiB } from "./support.js";

vi.mock("node:timers/promises", () => ({ setTimeout: vi.fn(async () => {}) }));

test("waits double up to a limit, and the last fault is reported", async () => {
  const attempt = () => Promise.reject(new PassingFault("BALE_IO", "busy", { path: "a" }));
  const error = await faultOf(new Requests().run(attempt));
  expect(error.message).toBe("a: busy (tried 10 times)");
  expect(error).not.toBeInstanceOf(PassingFault);
  const longest = [250, 500, 1000, 2000, 4000, 8000, 16_000, 30_000, 30_000];
  const shares = vi.mocked(sleep).mock.calls.map(([wait], i) => wait / longest[i]);
  expect(shares.map((share) => share >= 0.5 && share <= 1)).toEqual(longest.map(() => true));
});

test("many requests share one listener on the caller's signal, and leave none", async () => {
  const controller = new AbortController();
  const requests = new Requests(controller.signal);
  const attempt = (signal) => new Promise((_, reject) => signal.addEventListener("abort", reject));
  const faults = Array.from({ length: 20 }, () => faultOf(requests.run(attempt)));
  expect(getEventListeners(controller.signal, "abort")).toHaveLength(1);
  controller.abort("enough");
  for (const fault of await Promise.all(faults)) expect(fault).toMatchObject({ code: "BALE_ABORTED", cause: "enough" });
  expect(getEventListeners(controller.signal, "abort")).toHaveLength(0);
});

test("only a large file is spooled to disk, and it has no name there", async () => {
  const folder = scratch();
  const file = spooledFile("a", new Requests(), async () => {});
  useEnvironment({ TMPDIR: `${folder}/missing` });
  await file.write(Buffer.alloc(4 * MiB));
  const error = await faultOf(file.write(Buffer.alloc(1)));
  expect(error).toMatchObject({
    code: "BALE_IO",
    path: `${folder}/missing`,
    nextStep: expect.stringContaining("TMPDIR"),
  });
  useEnvironment({ TMPDIR: folder });
  await file.write(Buffer.alloc(1));
  expect(allIn(folder)).toEqual([]);
  await file.abort();
  expect((await faultOf(file.commit())).code).toBe("BALE_INVALID_ARGUMENT");
});
