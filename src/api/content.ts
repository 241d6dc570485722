// The content that a caller gives for a member.
import { NO_BYTES } from "../format/bytes.js";
import { amend } from "../format/error.js";
import type { ByteSource } from "../format/stream.js";
import { asBytes, streamSource } from "../medium/streams.js";
import { failure } from "../os/errors.js";
import { Spool } from "../os/spool.js";
import { invalid } from "./arguments.js";
import type { Bytes } from "./source.js";

/** A string stands for its UTF-8. Node's readable streams are async iterables. */
export type EntryContent =
  | string
  | Bytes
  | Blob
  | ReadableStream<Uint8Array | string>
  | AsyncIterable<Uint8Array | string>
  | Iterable<Uint8Array | string>;

const MOST_IN_MEMORY = 8 * 2 ** 20;

export function openContent(content: EntryContent | undefined, path: string | undefined): Uint8Array | ByteSource {
  const opened =
    typeof content === "string"
      ? Buffer.from(content)
      : (asBytes(content ?? NO_BYTES) ?? streamSource(content, { path, takesText: true }));
  if (opened) return opened;
  throw invalid("content must be a string, bytes, a stream or an iterable of those");
}

/** For a stream whose length or checksum must be known before it is written. `path` is the member's, for errors. */
export function openSpool(path: string): Spool {
  return new Spool(MOST_IN_MEMORY, (action, cause) =>
    amend(failure(`${action} a scratch file`, cause, {}), { path, severity: "retry" }),
  );
}
