import { promisify } from "node:util";
import { copyBytes } from "../../format/bytes.js";
import { nodeZlib } from "../../os/on-need.js";
import type { Blocks, Codec } from "../codec.js";
import { agreesWith, bidOn, eachMember } from "../members.js";
import { encodeInParallel } from "../parallel.js";
import { isIncompressible } from "../sample.js";
import { openInflater } from "./inflate.js";
import { DEFLATE_WINDOW, GZIP_HEADER, gzipTrailer, storeBlocks, storedSize } from "./member.js";

const MAGIC = GZIP_HEADER.subarray(0, 3);
/** An empty block with fixed codes, marked as the last. */
const FINAL_BLOCK = Uint8Array.of(0x03, 0x00);

export const gzip: Codec = {
  name: "gzip",
  code: 1,
  suffixes: [".gz", ".tgz", ".taz"],
  // Level 5 takes 30% less time than 6, for 2% more bytes.
  levels: { min: 1, max: 9, default: 5 },
  magic: MAGIC,
  alsoReads: ["compress"],
  bid: bidOn(MAGIC),
  async *decode(input, { report, threads }) {
    const inflater = openInflater(input, threads);
    try {
      yield* eachMember(input, { name: "gzip", startsMember: (head) => agreesWith(head, MAGIC), report }, () =>
        inflater.member(),
      );
    } finally {
      await inflater.free();
    }
  },
  encoder: (level, threads) => ({ run: (blocks) => deflateMember(blocks, level, threads) }),
};

/** Writes one member, because some readers stop after the first. Its bytes depend on the blocks alone. */
async function* deflateMember(blocks: Blocks, level: number, threads: number): AsyncGenerator<Uint8Array> {
  let crc = 0;
  let size = 0;
  let previous: Uint8Array | undefined;
  yield GZIP_HEADER;
  yield* encodeInParallel(blocks, threads, (block) => {
    const dictionary = previous;
    previous = copyBytes(block.subarray(-DEFLATE_WINDOW));
    crc = nodeZlib().crc32(block, crc);
    size += block.length;
    return deflateBlock(block, dictionary, level);
  });
  yield FINAL_BLOCK;
  yield gzipTrailer(crc, size);
}

/** Deflate blocks that end on a byte boundary and leave the stream open. */
async function deflateBlock(block: Uint8Array, dictionary: Uint8Array | undefined, level: number): Promise<Uint8Array> {
  if (isIncompressible(block)) {
    const stored = Buffer.allocUnsafeSlow(storedSize(block.length));
    storeBlocks(block, stored, false);
    return stored;
  }
  const { deflateRaw, constants } = nodeZlib();
  // With room for all the output, the block is a single job for the thread pool.
  const chunkSize = block.length + (block.length >> 8) + 64;
  return promisify(deflateRaw)(block, { level, dictionary, chunkSize, finishFlush: constants.Z_SYNC_FLUSH });
}
