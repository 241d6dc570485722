import { createHash } from "node:crypto";
import type { Readable } from "node:stream";
import { ArchiveError } from "../../format/error.js";
import type { Spool } from "../../os/spool.js";
import { receive, RemoteFile } from "../remote/read-ahead.js";
import { PassingFault } from "../remote/requests.js";
import { spooledFile } from "../remote/spooled-file.js";
import type { NewFile, Store, StoredFile } from "../store.js";
import type { Bucket, StoredObject } from "./bucket.js";
import { wasAnswered } from "./errors.js";
import { abortUploads, assemble, partSizeFor } from "./multipart.js";

/** Sizes are in bytes. */
export interface S3Limits {
  /** A larger file is uploaded in parts of this size. */
  uploadPart: number;
  /** A larger file is copied in parts. */
  largestCopy: number;
  copyPart: number;
  keysPerPage: number;
}

const LIMITS: S3Limits = { uploadPart: 8 << 20, largestCopy: 5e9, copyPart: 512 << 20, keysPerPage: 1000 };
const PARTS_AT_ONCE = 4;

/** The objects under a prefix, which is "" or ends in a slash. S3 shows an object only once it is whole. */
export class S3Store implements Store {
  private readonly limits: S3Limits;

  constructor(
    private readonly bucket: Bucket,
    private readonly prefix: string,
    limits: Partial<S3Limits> = {},
  ) {
    this.limits = { ...LIMITS, ...limits };
  }

  pathOf(name: string): string {
    return this.bucket.pathOf(this.prefix + name);
  }

  async list(prefix: string): Promise<string[]> {
    const query = { Prefix: this.prefix + prefix, Delimiter: "/", MaxKeys: this.limits.keysPerPage };
    const names: string[] = [];
    const tokens = new Set<string>();
    for (let token: string | undefined; ; tokens.add(token)) {
      const page = await this.bucket.send("list", query.Prefix, (s3, { Bucket }, http) =>
        s3.listObjectsV2({ Bucket, ...query, ContinuationToken: token }, http),
      );
      // Some programs mark a folder with an empty object whose key ends in a slash.
      for (const { Key } of page.Contents ?? []) {
        if (Key && !Key.endsWith("/")) names.push(Key.slice(this.prefix.length));
      }
      if (!page.IsTruncated) return names;
      token = page.NextContinuationToken;
      if (token === undefined || tokens.has(token)) {
        const reason = "Cannot list: The server does not give the rest of a long listing";
        throw new ArchiveError("BALE_IO", reason, { path: this.pathOf(prefix) });
      }
    }
  }

  async open(name: string): Promise<StoredFile> {
    const object = await this.bucket.head("open", this.prefix + name);
    return new RemoteFile(this.pathOf(name), object.size, this.bucket.requests, (target, position, signal) =>
      this.fetch(object, target, position, signal),
    );
  }

  create(name: string): Promise<NewFile> {
    return Promise.resolve(
      spooledFile(this.pathOf(name), this.bucket.requests, (spool) => this.upload(this.prefix + name, spool)),
    );
  }

  async rename(from: string, to: string): Promise<void> {
    const source = await this.bucket.head("rename", this.prefix + from);
    if (from === to) return;
    await this.copy(source, this.prefix + to);
    await this.checkSize(this.prefix + to, source.size);
    await this.remove(from);
  }

  async remove(name: string): Promise<void> {
    const key = this.prefix + name;
    try {
      await this.bucket.send("remove", key, (s3, target, http) => s3.deleteObject(target, http), { cleansUp: true });
    } catch (error) {
      if (!wasAnswered(error, "NoSuchKey")) throw error;
    }
  }

  async sweep(prefix: string, wanted?: (name: string) => boolean): Promise<void> {
    try {
      await abortUploads(this.bucket, this.prefix + prefix, (key) => wanted?.(key.slice(this.prefix.length)) ?? true);
    } catch (error) {
      // Unfinished uploads are in nobody's way, so a backup need not fail where they are out of reach.
      if (!wasAnswered(error, "AccessDenied", 405, 501)) throw error;
    }
  }

  close(): Promise<void> {
    return this.bucket.close();
  }

  private fetch(object: StoredObject, target: Uint8Array, position: number, signal?: AbortSignal): Promise<void> {
    const path = this.bucket.pathOf(object.key);
    const range = `${position}-${position + target.length - 1}`;
    return this.bucket.send(
      "read",
      object.key,
      async (s3, input, http) => {
        const { Body, ETag, ContentRange } = await s3.getObject({ ...input, Range: `bytes=${range}` }, http);
        const body = Body as Readable;
        try {
          if (!isSameVersion(ETag, object.etag)) {
            throw new ArchiveError("BALE_FILE_CHANGED", "the file was replaced while it was read", { path });
          }
          // A server may answer a request for all of a file as if it had named no range.
          if (target.length < object.size && !ContentRange?.startsWith(`bytes ${range}/`)) {
            throw new ArchiveError("BALE_UNSUPPORTED", "the server does not give parts of a file", { path });
          }
          const count = await receive(body, target);
          if (count !== target.length) {
            throw new PassingFault("BALE_IO", `Cannot read: ${count} bytes came instead of ${target.length}`, { path });
          }
        } finally {
          body.destroy();
        }
      },
      { signal },
    );
  }

  private async upload(key: string, spool: Spool): Promise<void> {
    const { bucket, limits } = this;
    const { size } = spool;
    if (size <= limits.uploadPart) {
      const body = checkedBody(await spool.read(0, size));
      await bucket.send("write", key, (s3, target, http) => s3.putObject({ ...target, ...body }, http));
      return;
    }
    const partSize = partSizeFor(size, limits.uploadPart);
    await assemble(bucket, key, {
      size,
      partSize,
      // Parts are held in memory, so fewer go at once when they must be larger.
      partsAtOnce: Math.ceil((PARTS_AT_ONCE * limits.uploadPart) / partSize),
      async send({ start, length, place, signal }) {
        const part = { ...place, ...checkedBody(await spool.read(start, length)) };
        const sent = bucket.send("write", key, (s3, to, http) => s3.uploadPart({ ...to, ...part }, http), { signal });
        return (await sent).ETag;
      },
    });
    await this.checkSize(key, size);
  }

  private async copy(source: StoredObject, key: string): Promise<void> {
    const { bucket, limits } = this;
    const CopySource = [bucket.name, ...source.key.split("/")].map(encodeURIComponent).join("/");
    if (source.size <= limits.largestCopy) {
      await bucket.send("write", key, (s3, target, http) => s3.copyObject({ ...target, CopySource }, http));
      return;
    }
    await assemble(bucket, key, {
      size: source.size,
      partSize: partSizeFor(source.size, limits.copyPart),
      partsAtOnce: PARTS_AT_ONCE,
      async send({ start, length, place, signal }) {
        const part = { ...place, CopySource, CopySourceRange: `bytes=${start}-${start + length - 1}` };
        const sent = bucket.send("write", key, (s3, to, http) => s3.uploadPartCopy({ ...to, ...part }, http), {
          signal,
        });
        return (await sent).CopyPartResult?.ETag;
      },
    });
  }

  /** For an object that the server put together, and that no one checksum covers. */
  private async checkSize(key: string, wanted: number): Promise<void> {
    const { size } = await this.bucket.head("write", key);
    if (size === wanted) return;
    await this.remove(key.slice(this.prefix.length));
    const reason = `Cannot write: The server stored ${size} bytes instead of ${wanted}`;
    throw new ArchiveError("BALE_IO", reason, { path: this.bucket.pathOf(key) });
  }
}

/** The server refuses a body that does not match its MD5. */
function checkedBody(bytes: Buffer): { Body: Buffer; ContentLength: number; ContentMD5: string } {
  return { Body: bytes, ContentLength: bytes.length, ContentMD5: createHash("md5").update(bytes).digest("base64") };
}

/** A proxy in front of the server may drop an ETag, or mark it as weak. */
function isSameVersion(a: string | undefined, b: string | undefined): boolean {
  const bare = (etag: string): string => etag.replace(/^W\/|"/g, "");
  return a === undefined || b === undefined || bare(a) === bare(b);
}
