import { checkRemoteName, type Address } from "../address.js";
import { Rclone } from "../rclone/program.js";
import { RcloneStore } from "../rclone/store.js";
import { Bucket } from "../s3/bucket.js";
import { S3Store } from "../s3/store.js";
import type { Store } from "../store.js";
import { Requests, type RetryPolicy } from "./requests.js";

export interface StoreOptions {
  /** Stops a remote store's waits and transfers. `remove` and `abort` go on working, for cleaning up. */
  signal?: AbortSignal;
  retry?: Partial<RetryPolicy>;
}

export function openRemoteStore(
  address: string,
  place: Exclude<Address, { kind: "folder" }>,
  options: StoreOptions,
): Store {
  checkRemoteName(address);
  const folder = place.path === "" || place.path.endsWith("/") ? place.path : `${place.path}/`;
  const requests = new Requests(options.signal, options.retry);
  return place.kind === "s3"
    ? new S3Store(new Bucket(place.bucket, requests), folder)
    : new RcloneStore(new Rclone(requests), place.remote + folder);
}
