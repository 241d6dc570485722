// Puts members into an archive: what `add` and `addTree` both need.
import type { ArchiveWriter } from "../archive/writer.js";
import { bytesContent, type Content, type MemberLayout } from "../format/codec.js";
import type { WritableFormat } from "../format/encoders.js";
import { type Entry, hasAttributes } from "../format/entry.js";
import { amend, ArchiveError, isRecoverable } from "../format/error.js";
import type { Awaitable, ByteSource } from "../format/stream.js";
import { SECOND, secondsOf } from "../format/time.js";
import { openSpool } from "./content.js";
import type { Lifetime } from "./lifetime.js";
import { sizeMismatch } from "./new-entry.js";

/** Once a part of a member is written, nothing can follow it. */
function failMidway(error: unknown): never {
  throw isRecoverable(error) ? amend(error, { severity: "fatal" }) : error;
}

export class Writing {
  entryCount = 0;

  /** With an `epoch`, the archive is to be reproducible, and no time in it is later. */
  constructor(
    readonly writer: ArchiveWriter,
    readonly format: WritableFormat,
    readonly lifetime: Lifetime,
    readonly epoch: bigint | undefined,
  ) {}

  /** A `retry` error means that nothing was written. */
  add(entry: Entry, content?: Content): Awaitable<void> {
    const layout = this.encode(entry, content);
    const adding = this.writer.addEncoded(layout, content);
    return adding instanceof Promise ? adding.catch(failMidway) : undefined;
  }

  /** `declared` is the size that the caller gave. */
  async addContent(entry: Entry, declared: number | undefined, content: Uint8Array | ByteSource): Promise<void> {
    const size = entry.type === "file" ? declared : 0;
    if (content instanceof Uint8Array) {
      if (size !== undefined && size !== content.length) throw sizeMismatch(entry.path, size, content.length);
      await this.add({ ...entry, size: content.length }, bytesContent(content));
    } else if (!size || this.format === "sv4crc") {
      await this.addSpooled(entry, size, this.lifetime.guardSource(content));
    } else {
      const layout = this.encode({ ...entry, size });
      await this.addStreamed(entry.path, layout, this.lifetime.guardSource(content)).catch(failMidway);
    }
  }

  private encode(entry: Entry, content?: Content): MemberLayout {
    if (this.format !== "pax" && hasAttributes(entry)) {
      const reason = `the ${this.format} format cannot hold ACLs or extended attributes`;
      throw new ArchiveError("BALE_DOES_NOT_FIT", reason, { path: entry.path, severity: "retry" });
    }
    const layout = this.writer.encoder.encode(this.epoch === undefined ? entry : neutral(entry, this.epoch), content);
    this.entryCount++;
    return layout;
  }

  private async addSpooled(entry: Entry, size: number | undefined, source: ByteSource): Promise<void> {
    const spool = openSpool(entry.path);
    try {
      for (let bytes = await source.read(); bytes; bytes = await source.read()) {
        if (size !== undefined && spool.size + bytes.length > size) throw sizeMismatch(entry.path, size, "more");
        await spool.append(bytes);
      }
      if (size !== undefined && spool.size < size) throw sizeMismatch(entry.path, size, spool.size);
      await this.add({ ...entry, size: spool.size }, { read: spool.readSync.bind(spool) });
    } finally {
      spool.close();
    }
  }

  private async addStreamed(
    path: string,
    { header, dataSize, padding }: MemberLayout,
    source: ByteSource,
  ): Promise<void> {
    await this.writer.write(header);
    let size = 0;
    for (let bytes = await source.read(); bytes; bytes = await source.read()) {
      size += bytes.length;
      if (size > dataSize) throw sizeMismatch(path, dataSize, "more");
      await this.writer.write(bytes);
    }
    if (size < dataSize) throw sizeMismatch(path, dataSize, size);
    await this.writer.writeZeros(padding);
  }
}

/** The entry without what differs from one machine to the next. */
function neutral(entry: Entry, epoch: bigint): Entry {
  const mtime = entry.mtime > epoch ? epoch : secondsOf(entry.mtime) * SECOND;
  return { ...entry, mtime, uid: 0, gid: 0, uname: "", gname: "" };
}
