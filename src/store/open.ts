import { throwIfAborted } from "../format/error.js";
import { parseAddress } from "./address.js";
import { FolderStore } from "./folder.js";
import { splitPrefix } from "./names.js";
import type { StoreOptions } from "./remote/open.js";
import type { Store } from "./store.js";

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
  return (await import("./remote/open.js")).openRemoteStore(address, place, options);
}
