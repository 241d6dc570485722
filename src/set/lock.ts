// Keeps two runs from writing one set. Each run writes a lock file of its own and then looks for others, which works
// on stores that cannot create a file only if it is absent: of two runs, at least the later one sees the other.
import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { isCount } from "../format/count.js";
import { ArchiveError } from "../format/error.js";
import { isRunning, ownIdentity, type ProcessIdentity } from "../os/identity.js";
import { readWhole, writeWhole } from "../store/files.js";
import type { Store } from "../store/store.js";
import { isText, parseJson, shape } from "./layout/json.js";
import { WORK_NAMES } from "./layout/names.js";

/** A run on another machine shows that it lives by writing its lock again. */
const RENEW_MILLISECONDS = 60_000;
const STALE_MILLISECONDS = 10 * RENEW_MILLISECONDS;
/** Two runs that start together both step back, and try again after different pauses. */
const ATTEMPTS = 4;
const LONGEST_PAUSE_MILLISECONDS = 100;

interface Holder extends ProcessIdentity {
  renewed: number;
}

const isHolder = shape<Holder>({
  host: isText,
  boot: isText,
  namespace: isText,
  pid: isCount,
  started: isText,
  renewed: isCount,
});

export interface Lock {
  /** Never fails. */
  release(): Promise<void>;
}

export async function lockSet(store: Store, set: string): Promise<Lock> {
  const name = WORK_NAMES.lockPrefix(set) + randomBytes(8).toString("hex");
  const write = (): Promise<void> => {
    const holder: Holder = { ...ownIdentity(), renewed: Date.now() };
    return writeWhole(store, name, Buffer.from(JSON.stringify(holder)));
  };
  const remove = (): Promise<void> => store.remove(name).catch(() => undefined);

  for (let attempt = 1; ; attempt++) {
    await write();
    const other = await findHolder(store, set, name).catch(async (error: unknown) => {
      await remove();
      throw error;
    });
    if (!other) break;
    await remove();
    if (attempt === ATTEMPTS) throw locked(store.pathOf(set), other);
    await sleep(Math.random() * LONGEST_PAUSE_MILLISECONDS);
  }

  let renewing = Promise.resolve();
  const renew = (): void => {
    renewing = renewing.then(write).catch(() => undefined);
  };
  const timer = setInterval(renew, RENEW_MILLISECONDS).unref();
  return {
    async release() {
      clearInterval(timer);
      await renewing;
      await remove();
    },
  };
}

/** Another run that is alive. The locks of dead ones are removed on the way. */
async function findHolder(store: Store, set: string, own: string): Promise<Holder | undefined> {
  for (const name of await store.list(WORK_NAMES.lockPrefix(set))) {
    if (name === own) continue;
    const holder = await readHolder(store, name);
    if (holder && isAlive(holder)) return holder;
    await store.remove(name);
  }
  return undefined;
}

async function readHolder(store: Store, name: string): Promise<Holder | undefined> {
  try {
    return parseJson(await readWhole(store, name), isHolder, "the lock");
  } catch (error) {
    if (error instanceof ArchiveError && ["BALE_NOT_FOUND", "BALE_DAMAGED"].includes(error.code)) return undefined;
    throw error;
  }
}

function isAlive(holder: Holder): boolean {
  return isRunning(holder) ?? Date.now() - holder.renewed < STALE_MILLISECONDS;
}

function locked(path: string, { pid, host }: Holder): ArchiveError {
  return new ArchiveError("BALE_LOCKED", `another run is writing this set (process ${pid} on ${host})`, {
    path,
    nextStep: "Wait for it to end, then run the command again.",
  });
}
