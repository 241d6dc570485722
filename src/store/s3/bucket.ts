import type * as Sdk from "@aws-sdk/client-s3";
import { ArchiveError } from "../../format/error.js";
import { checkRemoteName } from "../address.js";
import type { RequestOptions, Requests } from "../remote/requests.js";
import { connect, loadSdk } from "./client.js";
import { s3Failure, wasAnswered } from "./errors.js";

/** One try at a request: `target` goes into the SDK's input, and `http` after it. */
type Call<T> = (s3: Sdk.S3, target: { Bucket: string; Key: string }, http: { abortSignal: AbortSignal }) => Promise<T>;

export interface StoredObject {
  readonly key: string;
  readonly size: number;
  /** Tells one version from another. It need not be an MD5. */
  readonly etag: string | undefined;
  readonly metadata: Readonly<Record<string, string>>;
}

/** Sends requests to one bucket. */
export class Bucket {
  private readonly sdk: typeof Sdk;
  private client: Promise<Sdk.S3> | undefined;

  constructor(
    readonly name: string,
    readonly requests: Requests,
  ) {
    this.sdk = loadSdk(this.pathOf(""));
  }

  pathOf(key: string): string {
    return `s3://${this.name}/${key}`;
  }

  /** `action` and `key` are for the message, should it fail. */
  async send<T>(action: string, key: string, call: Call<T>, options?: RequestOptions): Promise<T> {
    checkRemoteName(this.pathOf(key));
    const attempt = async (abortSignal: AbortSignal): Promise<T> => {
      const s3 = await (this.client ??= connect(this.sdk));
      return call(s3, { Bucket: this.name, Key: key }, { abortSignal });
    };
    return this.requests.run(async (signal) => {
      try {
        return await untilAborted(attempt(signal), signal);
      } catch (cause) {
        throw s3Failure(action, this.pathOf(key), cause);
      }
    }, options);
  }

  async head(action: string, key: string): Promise<StoredObject> {
    const head = await this.send(action, key, (s3, target, http) => s3.headObject(target, http)).catch(
      async (error: unknown) => {
        // An answer to HEAD has no body to say why: a missing bucket looks like a missing file. One to GET has.
        if (wasAnswered(error, 400, 403, 404)) await this.send(action, key, getFirstByte);
        throw error;
      },
    );
    if (head.ContentLength === undefined) {
      throw new ArchiveError("BALE_IO", `Cannot ${action}: The server gave no size`, { path: this.pathOf(key) });
    }
    return { key, size: head.ContentLength, etag: head.ETag, metadata: head.Metadata ?? {} };
  }

  async close(): Promise<void> {
    const s3 = await this.client?.catch(() => undefined);
    s3?.destroy();
  }
}

const getFirstByte: Call<unknown> = async (s3, target, http) => {
  const { Body } = await s3.getObject({ ...target, Range: "bytes=0-0" }, http);
  return Body?.transformToWebStream().cancel();
};

/** The SDK heeds a signal once it is sending, but not while it looks for credentials. */
function untilAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const stop = (): void => reject(new Error("stopped"));
    signal.addEventListener("abort", stop);
    void work.then(resolve, reject).finally(() => signal.removeEventListener("abort", stop));
  });
}
