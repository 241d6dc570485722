import { createHash, randomBytes } from "node:crypto";
import { amend, ArchiveError } from "../../format/error.js";
import type { Spool } from "../../os/spool.js";
import { isPartialOf, isWholeFile, splitPrefix } from "../names.js";
import { cutShort, receive, RemoteFile } from "../remote/read-ahead.js";
import { PassingFault, type Requests } from "../remote/requests.js";
import { spooledFile } from "../remote/spooled-file.js";
import type { NewFile, Store, StoredFile } from "../store.js";
import { addressOf, type Call, type Rclone } from "./program.js";

/** From `rclone lsjson`. */
interface Item {
  Name: string;
  Size: number;
  IsDir: boolean;
  Hashes?: Record<string, string>;
}

/** From `rclone backend features`. */
interface Abilities {
  Hashes?: string[] | null;
  Features?: { IsLocal?: boolean; CanHaveEmptyDirectories?: boolean };
}

/** The hashes that both rclone and Node know, by these names. */
const HASHES = ["md5", "sha1", "sha256"];
const LIST = ["lsjson", "--no-modtime", "--no-mimetype"];
const CHUNK_SIZE = 1 << 20;
const CLEANS_UP = { cleansUp: true };

/** A folder of an rclone remote: "remote:" or "remote:path/". */
export class RcloneStore implements Store {
  private readonly requests: Requests;
  private abilities: Abilities | undefined;

  constructor(
    private readonly rclone: Rclone,
    private readonly root: string,
  ) {
    this.requests = rclone.requests;
  }

  pathOf(name: string): string {
    return addressOf(this.root + name);
  }

  async list(prefix: string): Promise<string[]> {
    const [sub, start] = splitPrefix(prefix);
    return (await this.namesIn(sub)).filter((name) => isWholeFile(name, start)).map((name) => sub + name);
  }

  async open(name: string): Promise<StoredFile> {
    const { Size } = await this.requests.run((signal) => this.existing("open", name, signal));
    return new RemoteFile(this.pathOf(name), Size, this.requests, (target, position, signal) =>
      this.requests.run((signal) => this.fetch(name, target, position, signal), { signal }),
    );
  }

  create(name: string): Promise<NewFile> {
    return Promise.resolve(spooledFile(this.pathOf(name), this.requests, (spool) => this.upload(name, spool)));
  }

  async rename(from: string, to: string): Promise<void> {
    // Given a folder, rclone would move all that is in it.
    const { Size } = await this.requests.run((signal) => this.existing("rename", from, signal));
    if (from === to) return;
    await this.move(from, to, Size);
    await this.dropSubfolder(from);
  }

  async remove(name: string): Promise<void> {
    await this.requests.run(async (signal) => {
      try {
        await this.rclone.run(this.call("remove", ["deletefile"], name, signal));
      } catch (error) {
        // rclone has no status of its own for a file that was not there.
        if (error instanceof PassingFault || (await this.stat("remove", name, signal))) throw error;
      }
    }, CLEANS_UP);
    await this.dropSubfolder(name);
  }

  async sweep(prefix: string, wanted?: (name: string) => boolean): Promise<void> {
    const [sub, start] = splitPrefix(prefix);
    for (const name of await this.namesIn(sub)) if (isPartialOf(name, start, wanted)) await this.remove(sub + name);
    await this.dropSubfolder(prefix);
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  private call(action: string, command: string[], name: string, signal: AbortSignal): Call {
    return { action, command, places: [this.root + name], signal };
  }

  private async json<T>(call: Call): Promise<T> {
    const output = await this.rclone.run(call);
    try {
      return JSON.parse(output) as T;
    } catch (cause) {
      const reason = `Cannot ${call.action}: rclone printed something other than JSON`;
      throw new ArchiveError("BALE_PROGRAM_FAILED", reason, { path: addressOf(call.places[0]), cause });
    }
  }

  private async namesIn(sub: string): Promise<string[]> {
    const items = await this.requests.run((signal) =>
      unlessMissing(this.json<Item[]>(this.call("list", [...LIST, "--files-only"], sub, signal))),
    );
    return items?.map((item) => item.Name) ?? [];
  }

  private async stat(action: string, name: string, signal: AbortSignal, hash?: string): Promise<Item | undefined> {
    const command = [...LIST, "--stat", ...(hash ? [`--hash-type=${hash}`] : [])];
    const item = await unlessMissing(this.json<Item | null>(this.call(action, command, name, signal)));
    // A service that has buckets shows a missing file as a folder.
    return item && !item.IsDir ? item : undefined;
  }

  private async existing(action: string, name: string, signal: AbortSignal): Promise<Item> {
    const item = await this.stat(action, name, signal);
    if (item) return item;
    throw new ArchiveError("BALE_NOT_FOUND", `Cannot ${action}: No such file`, { path: this.pathOf(name) });
  }

  private async learnAbilities(): Promise<Abilities> {
    return (this.abilities ??= await this.requests.run((signal) =>
      this.json<Abilities>(this.call("write", ["backend", "features"], "", signal)),
    ));
  }

  private async fetch(name: string, target: Uint8Array, position: number, signal: AbortSignal): Promise<void> {
    const call = this.call("read", ["cat", `--offset=${position}`, `--count=${target.length}`], name, signal);
    const count = await this.rclone.stream(call, (output) => receive(output, target));
    if (count === target.length) return;
    // rclone reports success however few bytes there were.
    const path = this.pathOf(name);
    if ((await this.existing("read", name, signal)).Size < position + target.length) throw cutShort(path);
    throw new PassingFault("BALE_IO", `Cannot read: ${count} bytes came instead of ${target.length}`, { path });
  }

  /** rclone takes the end of its input for the end of the file, even if we were killed: so never under its name. */
  private async upload(name: string, spool: Spool): Promise<void> {
    const { Hashes } = await this.learnAbilities();
    const hash = HASHES.find((each) => Hashes?.includes(each));
    const [sub, last] = splitPrefix(name);
    // The rclone of a killed run may still be writing, so no two runs share this name.
    const partial = `${sub}.${last}.${randomBytes(4).toString("hex")}.partial`;
    try {
      await this.requests.run((signal) => this.send(partial, spool, hash, signal));
      await this.move(partial, name, spool.size);
    } catch (error) {
      await this.remove(partial).catch(() => undefined);
      const namesPartial = error instanceof ArchiveError && error.path === this.pathOf(partial);
      throw namesPartial ? amend(error, { path: this.pathOf(name) }) : error;
    }
  }

  private async send(name: string, spool: Spool, hash: string | undefined, signal: AbortSignal): Promise<void> {
    const digest = hash === undefined ? undefined : createHash(hash);
    async function* input(): AsyncGenerator<Uint8Array> {
      for (let position = 0; position < spool.size; position += CHUNK_SIZE) {
        const chunk = await spool.read(position, CHUNK_SIZE);
        digest?.update(chunk);
        yield chunk;
      }
    }
    await this.rclone.run({ ...this.call("write", ["rcat", `--size=${spool.size}`], name, signal), input: input() });
    const stored = await this.stat("write", name, signal, hash);
    // Some services have no hash for some files, such as those that came in parts.
    const storedDigest = hash && stored?.Hashes?.[hash]?.toLowerCase();
    if (stored?.Size === spool.size && (!storedDigest || storedDigest === digest?.digest("hex"))) return;
    throw new PassingFault("BALE_IO", "Cannot write: What arrived is not what was sent", { path: this.pathOf(name) });
  }

  private async move(from: string, to: string, size: number): Promise<void> {
    // If rclone sees a file in the way, it keeps one of the same size and time, and removes any other before it moves.
    // A local rename replaces at a stroke, so there it need not look; a service might refuse, or keep both.
    const flag = (await this.learnAbilities()).Features?.IsLocal ? "--no-check-dest" : "--ignore-times";
    let isRetry = false;
    await this.requests.run(async (signal) => {
      // The last try may have been done by the time that it failed.
      if (isRetry && !(await this.stat("rename", from, signal))) {
        if ((await this.stat("rename", to, signal))?.Size === size) return;
      }
      isRetry = true;
      const places: Call["places"] = [this.root + from, this.root + to];
      await this.rclone.run({ action: "rename", command: ["moveto", flag], places, signal });
    });
  }

  /** Removes the subfolder that a name is in, if it is empty. */
  private async dropSubfolder(name: string): Promise<void> {
    const [sub] = splitPrefix(name);
    if (sub === "" || this.abilities?.Features?.CanHaveEmptyDirectories === false) return;
    const attempt = (signal: AbortSignal): Promise<unknown> =>
      this.rclone.run(this.call("remove", ["rmdir"], sub, signal)).catch(() => undefined);
    await this.requests.run(attempt, CLEANS_UP);
  }
}

async function unlessMissing<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (error instanceof ArchiveError && error.code === "BALE_NOT_FOUND") return undefined;
    throw error;
  }
}
