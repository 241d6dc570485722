// The two codecs that are ours, and the parts of gzip and zstd that bale reads itself or hands to native code.
import { gzipSync } from "node:zlib";
import { codecNamed } from "../../../src/filter/codecs.js";
import { openFrameCodec } from "../../../src/filter/frames.js";
import { Input } from "../../../src/filter/input.js";
import { OutputRing } from "../../../src/filter/read-ahead.js";
import { libzstd, nodeZstd } from "../../../src/filter/zstd/back-ends.js";
import { headerSize, isOneFrame, parseHeader, storedFrameSize, storeFrame } from "../../../src/filter/zstd/layout.js";
import { noise, prose } from "../../support/data.js";
import { mutate, overwrite, Random, rearrange } from "../random.js";
import { check, chunked, outcomeOf, type Target } from "../target.js";

const CONTENTS = [Buffer.alloc(0), Buffer.alloc(300), prose(200), noise(60)];

/** A new buffer of megabytes would cost far more than a case, and the cases take each chunk at once. */
function shareOneOutputBuffer() {
  const value = new OutputRing().current;
  Object.defineProperty(OutputRing.prototype, "current", { value });
}

async function decode(name: string, bytes: Buffer, chunkSize: number) {
  const parts = [];
  let outcome = "decoded";
  const context = { threads: 1, maxWindow: 2 ** 23, signal: undefined, report: () => (outcome = "trailing garbage") };
  try {
    for await (const part of codecNamed(name).decode(new Input(chunked(bytes, chunkSize)), context)) {
      check(part.length < OutputRing.prototype.current.length, "the output fits its buffer");
      parts.push(Buffer.from(part));
    }
  } catch (error) {
    outcome = outcomeOf(error);
  }
  return { outcome, data: Buffer.concat(parts) };
}

async function decodeAnyWay(random: Random, name: string, bytes: Buffer) {
  const whole = await decode(name, bytes, Infinity);
  if (random.oneIn(16)) {
    const { outcome, data } = await decode(name, bytes, 50 + random.below(100));
    check(outcome === whole.outcome && data.equals(whole.data), `chunks make no difference: ${outcome}`);
  }
  return whole.outcome;
}

/** A valid .Z file of `count` random codes. */
function makeZ(random: Random, count: number) {
  const [largestWidth, blockMode] = [random.pick([9, 9, 10, 11, 12, 16]), !random.oneIn(4)];
  const bytes = [0x1f, 0x9d, largestWidth | (blockMode ? 0x80 : 0)];
  let [width, size, isFirst] = [9, blockMode ? 257 : 256, true];
  for (let left = count; left > 0;) {
    const groupWidth = width;
    let [group, codes, isOver] = [0n, 0, false];
    for (; codes < 8 && left > 0 && !isOver; codes++, left--) {
      const code = isFirst ? random.below(256) : random.below(Math.min(size + 1, 1 << largestWidth));
      group |= BigInt(code) << BigInt(codes * width);
      const clears = blockMode && code === 256;
      if (!isFirst && size < 1 << largestWidth) size++;
      isOver = clears || (size >= 1 << width && (width < largestWidth || width === 9));
      [width, size, isFirst] = clears ? [9, 257, true] : [isOver ? width + 1 : width, size, false];
    }
    const length = left > 0 ? groupWidth : Math.ceil((codes * groupWidth) / 8);
    for (let i = 0; i < length; i++, group >>= 8n) bytes.push(Number(group & 0xffn));
  }
  return Buffer.from(bytes);
}

const UU_LINES = [
  ["From: ann", "begin 644 name", `M${"86)C".repeat(15)}`, "#86)C", "`", "end"],
  ["begin 0644 trimmed", "M", "!80", "", "end", "text"],
  ["begin-base64 644 name", "YWJjZGVm", "Z2hpa", "mtsbQ==", "===="],
];

async function framesOf(name: string) {
  const codec = openFrameCodec(name, { threads: 1 });
  const samples = [];
  for (const data of CONTENTS) {
    samples.push({ data, frame: Buffer.from(await codec.encode(data, Buffer.alloc(codec.bound(data.length)))) });
  }
  return { codec, samples };
}

/** Frames have checksums, so whatever decodes must be right. The bytes around the output must stay as they are. */
function frameTarget(name: string, shallow: RegExp, cases?: number): Target {
  return {
    cases,
    shallow,
    reaches: [/^decoded/, /DAMAGED/],
    async prepare() {
      const { codec, samples } = await framesOf(name);
      const memory = Buffer.alloc(400);
      return async (random) => {
        const { data, frame } = random.pick(samples);
        const size = random.oneIn(10) ? random.below(320) : data.length;
        const changed = random.oneIn(5) ? mutate(random, frame, 2) : Buffer.from(frame);
        if (!random.oneIn(8)) overwrite(random, changed.subarray(random.oneIn(2) ? 4 : 10));
        try {
          const decoded = await codec.decode(changed, memory.fill(0xee).subarray(16, 16 + size));
          check(size !== data.length || data.equals(decoded), "a frame that decodes is right");
          return "decoded";
        } finally {
          check(memory[15] === 0xee && memory[16 + size] === 0xee, "nothing is written beyond the output");
        }
      };
    },
  };
}

function streamTarget(name: string, others: Buffer[], cases: number): Target {
  return {
    cases,
    shallow: /wrong header|header check/,
    reaches: [/^decoded/, /DAMAGED/, /TRUNCATED/],
    async prepare() {
      shareOneOutputBuffer();
      const members = (await framesOf(name)).samples.map(({ frame }) => frame);
      return async (random) => {
        const parts = [random.pick(members), random.pick(others), random.pick(members)];
        return (await decode(name, mutate(random, Buffer.concat(parts), 1), random.pick([100, Infinity]))).outcome;
      };
    },
  };
}

const GZIP_WITH_FIELDS = Buffer.concat([
  Buffer.from("1f8b081c000000000003" + "0400424c0000" + "6e616d6500" + "6e6f746500", "hex"),
  gzipSync("text").subarray(10),
]);
const SKIPPABLE_FRAME = Buffer.from("5b2a4d18" + "03000000" + "010203", "hex");

/** The program would take a process for each case. */
const hasZstdWithin = Boolean(libzstd() ?? nodeZstd());

export const FILTERS: Record<string, Target> = {
  compress: {
    shallow: /codes of N bits/,
    reaches: [/^decoded/, /not in the table/, /TRUNCATED/],
    async prepare() {
      shareOneOutputBuffer();
      const random = new Random(0);
      const files = random.several(200, 200, () => makeZ(random, random.pick([3, 30, 30, 300, 300, 900])));
      for (const file of files) check((await decode("compress", file, 100)).outcome === "decoded", "a sample decodes");
      return (random) => decodeAnyWay(random, "compress", mutate(random, random.pick(files), 2));
    },
  },
  uuencode: {
    shallow: /no "begin"/,
    reaches: [/^decoded/, /not valid/, /TRUNCATED/],
    prepare() {
      shareOneOutputBuffer();
      return (random) => {
        const lines = random.several(1, 2, () => random.pick(UU_LINES)).flat();
        const changed = random.oneIn(3) ? rearrange(random, lines, UU_LINES.flat()) : lines;
        const text = Buffer.from([...changed, ""].join(random.pick(["\n", "\r\n"])));
        return decodeAnyWay(random, "uuencode", mutate(random, text, 2));
      };
    },
  },
  "zstd-layout": {
    shallow: /^no magic/,
    reaches: [/^one frame/, /^not one frame/],
    prepare() {
      const frames = CONTENTS.map((data) => ({
        size: data.length,
        frame: storeFrame(data, noise(4), Buffer.alloc(storedFrameSize(data.length))),
      }));
      return (random) => {
        const { size, frame } = random.pick(frames);
        const bytes = mutate(random, frame, 2);
        if (random.oneIn(2)) overwrite(random, bytes.subarray(4, 12));
        check(parseHeader(bytes).window >= 0 && headerSize(bytes) <= 18, "a header's numbers make sense");
        if (isOneFrame(bytes, size)) return "one frame";
        return bytes.subarray(0, 4).equals(frame.subarray(0, 4)) ? "not one frame" : "no magic";
      };
    },
  },
  "gzip-frames": frameTarget("gzip", /wrong header/),
  "gzip-stream": streamTarget("gzip", [GZIP_WITH_FIELDS, Buffer.alloc(5)], 100_000),
  ...(hasZstdWithin && {
    "zstd-frames": frameTarget("zstd", /not of the size/),
    "zstd-stream": streamTarget("zstd", [SKIPPABLE_FRAME, Buffer.alloc(5)], 50_000),
  }),
};
