// A file on its way to a remote store is kept here until it has arrived, so that an upload can be tried again.
import { tmpdir } from "node:os";
import { ArchiveError } from "../../format/error.js";
import { failure } from "../../os/errors.js";
import { Spool } from "../../os/spool.js";
import { checkRemoteName } from "../address.js";
import type { NewFile } from "../store.js";
import type { Requests } from "./requests.js";

const MOST_IN_MEMORY = 4 << 20;

function scratchFailure(action: string, cause: unknown): ArchiveError {
  const nextStep = "Set TMPDIR to a folder with room for three volumes, or choose a smaller --max-size.";
  const { code, reason } = failure(`${action} a scratch file`, cause, {});
  return new ArchiveError(code === "BALE_NO_SPACE" ? code : "BALE_IO", reason, { path: tmpdir(), cause, nextStep });
}

/** A file that is gathered on this machine, and handed to `upload` when it is committed. */
export function spooledFile(path: string, requests: Requests, upload: (spool: Spool) => Promise<void>): NewFile {
  const spool = new Spool(MOST_IN_MEMORY, scratchFailure);
  let isOpen = true;
  let lastCall: Promise<unknown> = Promise.resolve();
  function call(work: () => Promise<void>): Promise<void> {
    if (!isOpen) return Promise.reject(new ArchiveError("BALE_INVALID_ARGUMENT", "the file is closed", { path }));
    const done = work();
    lastCall = done.catch(() => undefined);
    return done;
  }
  return {
    write: (bytes) =>
      call(async () => {
        requests.throwIfAborted();
        if (spool.size === 0) checkRemoteName(path);
        await spool.append(bytes);
      }),
    commit: () =>
      call(() => {
        isOpen = false;
        return upload(spool).finally(() => spool.close());
      }),
    async abort() {
      isOpen = false;
      // A descriptor that was closed under a call could be another file's by the time that the call uses it.
      await lastCall;
      spool.close();
    },
  };
}
