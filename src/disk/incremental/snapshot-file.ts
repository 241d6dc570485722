import { readFileSync } from "node:fs";
import { Replacement } from "../../archive/replacement.js";
import { amend, ArchiveError } from "../../format/error.js";
import { formatSnapshot, parseSnapshot, type Snapshot } from "../../format/tar/snapshot.js";
import { type Drive, openLocalDrive } from "../../medium/drive.js";
import { failure } from "../../os/errors.js";
import { unquoteName } from "../../select/unquote.js";

/** A snapshot file, which is made if it is missing. It changes only when `save` succeeds. */
export class SnapshotFile {
  private readonly drive: Drive;

  constructor(private readonly path: string) {
    this.drive = openLocalDrive(path === "-" ? "./-" : path, "update");
  }

  read(): Snapshot | undefined {
    const { drive, path } = this;
    try {
      return drive.kind === "file" && drive.fd ? parseSnapshot(readFileSync(drive.fd), unquoteName) : undefined;
    } catch (cause) {
      throw cause instanceof ArchiveError ? amend(cause, { path }) : failure("read", cause, { path });
    }
  }

  async save(snapshot: Snapshot): Promise<void> {
    const bytes = formatSnapshot(snapshot);
    if (this.drive.kind !== "file") {
      await this.drive.write(bytes);
      return;
    }
    const replacement = Replacement.begin(this.path);
    try {
      await replacement.write(bytes);
      await replacement.commit(this.drive);
    } finally {
      replacement.discard();
    }
  }

  async close(): Promise<void> {
    await this.drive.close();
  }
}
