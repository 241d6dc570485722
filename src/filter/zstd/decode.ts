import { startsWith } from "../../format/bytes.js";
import type { DecodeContext } from "../codec.js";
import { damaged, outOfMemory, truncated, windowTooLarge } from "../errors.js";
import type { Input } from "../input.js";
import { agreesWith, eachMember, type MemberRules, need, takeAll } from "../members.js";
import { decodeMember, type Stepper } from "../native/engine.js";
import { NodeDecoder } from "../node-stream.js";
import { decodeWithProgram } from "../program.js";
import { OutputRing } from "../read-ahead.js";
import { dropSkippable, isSkippable } from "../skippable.js";
import { type Libzstd, libzstd, type NodeZstd, nodeZstd, PARAMETER, streamCall, zstdProgram } from "./back-ends.js";
import { BLOCK_HEADER_SIZE, CHECKSUM_SIZE, HEADER_START_SIZE, headerSize } from "./layout.js";
import { parseBlockHeader, parseHeader, ZSTD_MAGIC } from "./layout.js";

const RULES: MemberRules = { name: "zstd", startsMember: (head) => agreesWith(head, ZSTD_MAGIC) || isSkippable(head) };
/** The back ends are given their widest limit, since ours is checked before they see a frame. */
const LARGEST_WINDOW_LOG = 31;
const BLOCK_SIZE = 128 * 1024;

/** Decodes one frame, whose header is next in the input. */
type FrameReader = (header: Uint8Array) => AsyncIterable<Uint8Array>;

export function decodeZstd(input: Input, context: DecodeContext): AsyncGenerator<Uint8Array> {
  const lib = libzstd();
  if (lib) return decodeWithLibrary(lib, input, context);
  const node = nodeZstd();
  if (node) return eachFrame(input, context, (header) => decodeWithNode(node, framePieces(input, header)));
  const frames = eachFrame(input, context, (header) => framePieces(input, header));
  return decodeWithProgram(zstdProgram("-d", `--long=${LARGEST_WINDOW_LOG}`), frames, context);
}

function eachFrame(input: Input, { maxWindow }: DecodeContext, readFrame: FrameReader): AsyncGenerator<Uint8Array> {
  return eachMember(input, RULES, async function* () {
    if (await dropSkippable("zstd", input)) return;
    const start = await need("zstd", input, HEADER_START_SIZE);
    if (!startsWith(start, ZSTD_MAGIC)) throw damaged("zstd", "a frame has a wrong header");
    const header = await need("zstd", input, headerSize(start));
    if (parseHeader(header).window > maxWindow) throw windowTooLarge("zstd", maxWindow);
    yield* readFrame(header);
  });
}

/** The bytes of one frame, block by block. */
async function* framePieces(input: Input, header: Uint8Array): AsyncGenerator<Uint8Array> {
  const { hasChecksum } = parseHeader(header);
  yield* takeAll("zstd", input, header.length);
  for (let last = false; !last;) {
    const block = parseBlockHeader(await need("zstd", input, BLOCK_HEADER_SIZE));
    yield* takeAll("zstd", input, block.size);
    last = block.last;
  }
  if (hasChecksum) yield* takeAll("zstd", input, CHECKSUM_SIZE);
}

/** Some versions of Node stop after the first frame, so each frame gets a decoder of its own. */
async function* decodeWithNode(node: NodeZstd, pieces: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const params = { [PARAMETER.windowLogMax]: LARGEST_WINDOW_LOG };
  const decoder = new NodeDecoder("zstd", node.createZstdDecompress({ chunkSize: BLOCK_SIZE, params }));
  try {
    for await (const piece of pieces) yield* decoder.write(piece);
  } finally {
    decoder.free();
  }
}

/** When libzstd fails it does not say how much it wrote before. Filling the output with this first shows it. */
const UNWRITTEN = 0xa5;

function writtenLength(output: Uint8Array): number {
  const blank = Buffer.alloc(8192, UNWRITTEN);
  let end = output.length;
  while (end >= blank.length && blank.equals(output.subarray(end - blank.length, end))) end -= blank.length;
  while (output[end - 1] === UNWRITTEN) end--;
  return end;
}

async function* decodeWithLibrary(lib: Libzstd, input: Input, context: DecodeContext): AsyncGenerator<Uint8Array> {
  const decompressor: unknown = lib.newDecompressor();
  if (!decompressor) throw outOfMemory("zstd");
  const call = streamCall(lib, lib.decompressStream, decompressor);
  const ring = new OutputRing();

  const step: Stepper = async (bytes, output, finish) => {
    const { fault, ...progress } = await call(bytes, output.fill(UNWRITTEN));
    if (fault === undefined) {
      const stuck = finish && !progress.ended && progress.produced === 0;
      return { ...progress, error: stuck ? truncated("zstd") : undefined };
    }
    return { consumed: 0, produced: writtenLength(output), ended: false, error: damaged("zstd", fault) };
  };

  try {
    lib.setDecompressor(decompressor, PARAMETER.windowLogMax, LARGEST_WINDOW_LOG);
    yield* eachFrame(input, context, async function* (header) {
      // Given a whole frame at once, libzstd would use the output as its work space and leave bad data there.
      const { fault } = await call(header, ring.current);
      if (fault !== undefined) throw damaged("zstd", fault);
      input.consume(header.length);
      yield* decodeMember(step, input, ring);
    });
  } finally {
    lib.freeDecompressor(decompressor);
  }
}
