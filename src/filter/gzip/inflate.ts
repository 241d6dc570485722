// Reads gzip members with the quickest back end that is there.
import type { Awaitable } from "../../format/stream.js";
import { nodeZlib } from "../../os/on-need.js";
import type { Input } from "../input.js";
import { NodeDecoder } from "../node-stream.js";
import { peekSome, skipHeader } from "./header.js";
import { isalInflater } from "./isal/inflater.js";
import { zlibInflater } from "./libz.js";
import { Tally } from "./tally.js";

export interface Inflater {
  member(): AsyncGenerator<Uint8Array>;
  free(): Awaitable<void>;
}

export function openInflater(input: Input, threads: number): Inflater {
  return (
    isalInflater(input, threads) ??
    zlibInflater(input) ?? { member: () => inflateWithNode(input), free: () => undefined }
  );
}

/** node:zlib drops the chunk in which it meets damage. This much is what the gzip program loses too. */
const NODE_CHUNK_SIZE = 32 * 1024;

/** Node's gunzip would drop good data over a wrong checksum or trailing garbage, so it gets the deflate data alone. */
async function* inflateWithNode(input: Input): AsyncGenerator<Uint8Array> {
  await skipHeader(input);
  const stream = nodeZlib().createInflateRaw({ chunkSize: NODE_CHUNK_SIZE });
  const decoder = new NodeDecoder("gzip", stream);
  const tally = new Tally(nodeZlib().crc32);
  try {
    // The deflate data has ended once some input is left over.
    do {
      const before = stream.bytesWritten;
      for await (const chunk of decoder.write(await peekSome(input))) {
        tally.add(chunk);
        yield chunk;
      }
      input.consume(stream.bytesWritten - before);
    } while (input.buffered.length === 0);
  } finally {
    decoder.free();
  }
  await tally.checkTrailer(input);
}
