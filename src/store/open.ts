import { FolderStore } from "./folder.js";
import type { Store } from "./store.js";

export interface StoreOptions {
  signal?: AbortSignal;
}

/** Where an address's last name starts: before it is the store's own address, which is "" for the current folder. */
export function splitAddress(address: string): [store: string, name: string] {
  const cut = address.lastIndexOf("/") + 1;
  return [address.slice(0, cut), address.slice(cut)];
}

/** The store at an address. Nothing is read or made until it is used. */
export function openStore(address: string, options: StoreOptions = {}): Promise<Store> {
  options.signal?.throwIfAborted();
  return Promise.resolve(new FolderStore(address));
}
