// Objects that are put together from parts, whether those are uploaded or copied.
import { randomUUID } from "node:crypto";
import type { CompletedPart } from "@aws-sdk/client-s3";
import { ArchiveError } from "../../format/error.js";
import type { Bucket } from "./bucket.js";
import { wasAnswered } from "./errors.js";

const MOST_PARTS = 10_000;
const LARGEST_PART = 5 * 2 ** 30;
/** The metadata that tells the object which an upload made from an older one of the same name. */
const MARK = "bale-upload";

export interface Part {
  readonly start: number;
  readonly length: number;
  /** Goes into the SDK's input. */
  readonly place: { UploadId: string | undefined; PartNumber: number };
  /** Aborted when another part has failed. */
  readonly signal: AbortSignal;
}

export interface Assembly {
  readonly size: number;
  readonly partSize: number;
  readonly partsAtOnce: number;
  /** Gives the part's ETag. */
  send(part: Part): Promise<string | undefined>;
}

/** The size that is wished for, unless that would take too many parts. */
export function partSizeFor(size: number, wished: number): number {
  return Math.max(wished, Math.ceil(size / MOST_PARTS));
}

/** Makes the object, or fails and gives up the upload, since parts that are left behind are billed. */
export async function assemble(bucket: Bucket, key: string, assembly: Assembly): Promise<void> {
  const path = bucket.pathOf(key);
  if (assembly.partSize > LARGEST_PART) {
    throw new ArchiveError("BALE_DOES_NOT_FIT", "S3 takes no file that large", { path });
  }
  const mark = randomUUID();
  const { UploadId } = await bucket.send("write", key, (s3, target, http) =>
    s3.createMultipartUpload({ ...target, Metadata: { [MARK]: mark } }, http),
  );
  try {
    const Parts = await sendParts(UploadId, assembly);
    await bucket
      .send("write", key, (s3, target, http) =>
        s3.completeMultipartUpload({ ...target, UploadId, MultipartUpload: { Parts } }, http),
      )
      .catch(async (error: unknown) => {
        // If the answer to a first try was lost, the second finds the upload gone, although it succeeded.
        if (!wasAnswered(error, "NoSuchUpload")) throw error;
        const made = await bucket.head("write", key).catch(() => undefined);
        if (made?.metadata[MARK] !== mark) throw error;
      });
  } catch (error) {
    await abortUpload(bucket, key, UploadId).catch(() => undefined);
    throw error;
  }
}

async function sendParts(UploadId: string | undefined, assembly: Assembly): Promise<CompletedPart[]> {
  const { size, partSize, partsAtOnce } = assembly;
  const parts: CompletedPart[] = [];
  const failed = new AbortController();
  let taken = 0;
  async function work(): Promise<void> {
    while (taken * partSize < size && !failed.signal.aborted) {
      const start = taken * partSize;
      const PartNumber = ++taken;
      const length = Math.min(partSize, size - start);
      const ETag = await assembly.send({ start, length, place: { UploadId, PartNumber }, signal: failed.signal });
      parts[PartNumber - 1] = { PartNumber, ETag };
    }
  }
  // All must have ended before the upload is aborted, or a late part might outlive it.
  await Promise.all(Array.from({ length: partsAtOnce }, () => work().catch((error: unknown) => failed.abort(error))));
  failed.signal.throwIfAborted();
  return parts;
}

async function abortUpload(bucket: Bucket, key: string, UploadId: string | undefined): Promise<void> {
  try {
    await bucket.send(
      "give up an unfinished upload",
      key,
      (s3, target, http) => s3.abortMultipartUpload({ ...target, UploadId }, http),
      { cleansUp: true },
    );
  } catch (error) {
    if (!wasAnswered(error, "NoSuchUpload")) throw error;
  }
}

/** Aborts the unfinished uploads whose keys start with `prefix`, at its level only. */
export async function abortUploads(bucket: Bucket, prefix: string, wanted: (key: string) => boolean): Promise<void> {
  let after: { KeyMarker?: string; UploadIdMarker?: string } = {};
  const uploads = new Map<string, string>();
  for (let isNews = true; isNews;) {
    const page = await bucket.send("list unfinished uploads", prefix, (s3, { Bucket }, http) =>
      s3.listMultipartUploads({ Bucket, Prefix: prefix, ...after }, http),
    );
    const known = uploads.size;
    for (const { Key = "", UploadId = "" } of page.Uploads ?? []) uploads.set(UploadId, Key);
    after = { KeyMarker: page.NextKeyMarker, UploadIdMarker: page.NextUploadIdMarker };
    isNews = page.IsTruncated === true && uploads.size > known;
  }
  for (const [id, key] of uploads) {
    bucket.requests.throwIfAborted();
    if (key.startsWith(prefix) && !key.includes("/", prefix.length) && wanted(key)) await abortUpload(bucket, key, id);
  }
}
