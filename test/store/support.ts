import { readdirSync } from "node:fs";
import { expect, onTestFinished } from "vitest";
import { readWhole } from "../../src/store/files.js";
import { openStore } from "../../src/store/open.js";

export const KiB = 1 << 10;
export const MiB = 1 << 20;
export const QUICK_RETRY = { attempts: 4, firstWait: 1 };

/** A store that does not wait between tries, and is closed when the test ends. */
export async function open(address: string, options = {}) {
  const store = await openStore(address, { retry: QUICK_RETRY, ...options });
  onTestFinished(() => store.close());
  return store;
}

/** Compares without a diff, which takes minutes for megabytes. */
export async function expectContent(store, name: string, bytes: Uint8Array | string) {
  expect((await readWhole(store, name)).equals(Buffer.from(bytes)), `the content of ${name}`).toBe(true);
}

/** The error that the work fails with. */
export async function faultOf(work: Promise<unknown>) {
  const error = await work.then(
    () => expect.unreachable("it succeeded"),
    (error) => error,
  );
  expect(error.name, error.stack).toBe("ArchiveError");
  return error;
}

export const allIn = (folder: string) => readdirSync(folder, { recursive: true }).sort();
