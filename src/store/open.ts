import { throwIfAborted } from "../format/error.js";
import { checkRemoteName, parseAddress } from "./address.js";
import { FolderStore } from "./folder.js";
import { splitPrefix } from "./names.js";
import type { RetryPolicy } from "./remote/requests.js";
import type { Store } from "./store.js";

export interface StoreOptions {
  /** Stops a remote store's waits and transfers. `remove` and `abort` go on working, for cleaning up. */
  signal?: AbortSignal;
  retry?: Partial<RetryPolicy>;
}

/** Where an address's last name starts: before it is the store's own address, which is "" for the current folder. */
export function splitAddress(address: string): [store: string, name: string] {
  const { root, path } = parseAddress(address);
  const [folder, name] = splitPrefix(path);
  return [root + folder, name];
}

/** The store at an address. Nothing is read or made until it is used. */
export async function openStore(address: string, options: StoreOptions = {}): Promise<Store> {
  throwIfAborted(options.signal);
  const place = parseAddress(address);
  if (place.kind === "folder") return new FolderStore(address);

  checkRemoteName(address);
  const folder = place.path === "" || place.path.endsWith("/") ? place.path : `${place.path}/`;
  const { Requests } = await import("./remote/requests.js");
  const requests = new Requests(options.signal, options.retry);
  if (place.kind === "s3") {
    const [{ Bucket }, { S3Store }] = await Promise.all([import("./s3/bucket.js"), import("./s3/store.js")]);
    return new S3Store(new Bucket(place.bucket, requests), folder);
  }
  const [{ Rclone }, { RcloneStore }] = await Promise.all([import("./rclone/program.js"), import("./rclone/store.js")]);
  return new RcloneStore(new Rclone(requests), place.remote + folder);
}
