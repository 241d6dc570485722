import { createHash } from "node:crypto";
import type { NewFile } from "../../store/store.js";
import type { FileDigest } from "../layout/manifest.js";

/** A new file that knows its size and SHA-256, and refuses to outgrow the cap. */
export class DigestingFile implements NewFile {
  size = 0;
  private readonly hash = createHash("sha256");

  constructor(
    private readonly file: NewFile,
    private readonly cap: number,
  ) {}

  get digest(): FileDigest {
    return { size: this.size, sha256: this.hash.copy().digest("hex") };
  }

  async write(bytes: Uint8Array): Promise<void> {
    this.size += bytes.length;
    if (this.size > this.cap) throw new Error("a file was about to exceed the cap");
    // Another thread writes while this one hashes.
    const writing = this.file.write(bytes);
    this.hash.update(bytes);
    await writing;
  }

  commit(): Promise<void> {
    return this.file.commit();
  }

  abort(): Promise<void> {
    return this.file.abort();
  }
}
