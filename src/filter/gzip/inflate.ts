// Reads gzip members with the quickest back end that is there.
import { startsWith } from "../../format/bytes.js";
import { nodeZlib } from "../../os/on-need.js";
import { damaged } from "../errors.js";
import type { Input } from "../input.js";
import { need } from "../members.js";
import { NodeDecoder } from "../node-stream.js";
import { peekSome, skipHeader } from "./header.js";
import { isalInflater } from "./isal.js";
import { zlibInflater } from "./libz.js";
import { gzipTrailer, TRAILER_SIZE } from "./member.js";

export interface Inflater {
  readonly member: () => AsyncGenerator<Uint8Array>;
  free(): void;
}

export function openInflater(input: Input): Inflater {
  return isalInflater(input) ?? zlibInflater(input) ?? { member: () => inflateWithNode(input), free: () => undefined };
}

/** node:zlib drops the chunk in which it meets damage. This much is what the gzip program loses too. */
const NODE_CHUNK_SIZE = 32 * 1024;

/** Node's gunzip would drop good data over a wrong checksum or trailing garbage, so it gets the deflate data alone. */
async function* inflateWithNode(input: Input): AsyncGenerator<Uint8Array> {
  await skipHeader(input);
  const stream = nodeZlib().createInflateRaw({ chunkSize: NODE_CHUNK_SIZE });
  const decoder = new NodeDecoder("gzip", stream);
  let crc = 0;
  let size = 0;
  try {
    // The deflate data has ended once some input is left over.
    do {
      const before = stream.bytesWritten;
      for await (const chunk of decoder.write(await peekSome(input))) {
        crc = nodeZlib().crc32(chunk, crc);
        size += chunk.length;
        yield chunk;
      }
      input.consume(stream.bytesWritten - before);
    } while (input.buffered.length === 0);
  } finally {
    decoder.free();
  }
  if (!startsWith(await need("gzip", input, TRAILER_SIZE), gzipTrailer(crc, size)))
    throw damaged("gzip", "incorrect data check");
  input.consume(TRAILER_SIZE);
}
