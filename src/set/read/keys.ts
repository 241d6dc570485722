import { ArchiveError } from "../../format/error.js";
import type { StoredFile } from "../../store/store.js";

export interface KeyOptions {
  identities?: readonly string[];
}

export class Keys {
  constructor(readonly options: KeyOptions) {}

  unwrap(_file: StoredFile, path: string): Promise<StoredFile> {
    return Promise.reject(new ArchiveError("BALE_UNSUPPORTED", "this bale cannot read encrypted sets", { path }));
  }

  unseal(_bytes: Buffer, path: string): Promise<Buffer> {
    return Promise.reject(new ArchiveError("BALE_UNSUPPORTED", "this bale cannot read encrypted sets", { path }));
  }
}
