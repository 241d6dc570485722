import { constants } from "node:os";
import { expect, test } from "vitest";
import { tolerateFaults } from "../../src/medium/flawed.js";
import { failure, systemError } from "../../src/os/errors.js";

const PAGE = 4096;

/** A disk whose pages are each filled with their number, but for the bad ones. */
function disk(pages, bad, errno = constants.errno.EIO) {
  let page = 0;
  return {
    read() {
      if (bad.includes(page)) throw failure("read", systemError(errno, "read"), { path: "disk" });
      return page < pages ? new Uint8Array(PAGE).fill(page++) : undefined;
    },
    skip(length) {
      page += length / PAGE;
      return length;
    },
    close() {},
  };
}

async function firstBytes(source) {
  const found = [];
  for (let chunk; (chunk = await source.read());) found.push(chunk[0]);
  return found;
}

test("what follows a bad page stays in its place, and faults are counted in a row", async () => {
  const faults = [];
  const source = tolerateFaults(disk(6, [1, 2, 4]), ({ offset }, inARow) => faults.push([offset / PAGE, inARow]));
  expect(await firstBytes(source)).toEqual([0, 0xff, 0xff, 3, 0xff, 5]);
  expect(faults).toEqual([
    [1, 1],
    [2, 2],
    [4, 1],
  ]);
});

test("a source that cannot seek is tried until the caller gives up", async () => {
  const source = tolerateFaults({ ...disk(3, [1]), skip: undefined }, (_, inARow) => {
    if (inARow > 3) throw new Error("enough");
  });
  await expect(firstBytes(source)).rejects.toThrow("enough");
});

test("other errors pass through", async () => {
  const source = tolerateFaults(disk(3, [1], constants.errno.EISDIR), () => {});
  await expect(firstBytes(source)).rejects.toThrow("Is a directory");
});
