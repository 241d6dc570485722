import { ArchiveError } from "../format/error.js";
import { chooseLevel, wrongFrameSize } from "./errors.js";
import type { FrameCodec, FrameCodecOptions, FrameCoder, FrameCompression } from "./frame-codec.js";
import { GZIP_FRAME_LEVELS, gzipFrames } from "./gzip/frames.js";
import { checkThreads, JobPool } from "./pool.js";
import { ZSTD_LEVELS, zstdFrames } from "./zstd/frames.js";

const PLAIN_FRAMES: FrameCoder = {
  suffix: "",
  bound: (size) => size,
  encode: (data) => Promise.resolve(data),
  decode: (frame, scratch) =>
    frame.length === scratch.length ? Promise.resolve(frame) : Promise.reject(wrongFrameSize("tar")),
  free: () => undefined,
};

function openCoder(name: FrameCompression, level: number | undefined): FrameCoder {
  switch (name) {
    case "zstd":
      return zstdFrames(chooseLevel(name, ZSTD_LEVELS, level));
    case "gzip":
      return gzipFrames(chooseLevel(name, GZIP_FRAME_LEVELS, level));
    case "none":
      chooseLevel(name, undefined, level);
      return PLAIN_FRAMES;
    default:
      throw new ArchiveError("BALE_INVALID_ARGUMENT", `compression must be zstd, gzip or none, not "${String(name)}"`);
  }
}

/** Picks the first back end that this system has. Threads and native memory are taken only once frames come. */
export function openFrameCodec(name: FrameCompression, options: FrameCodecOptions): FrameCodec {
  const pool = new JobPool(checkThreads(options.threads));
  const coder = openCoder(name, options.level);
  let closed = false;

  function submit(job: () => Promise<Uint8Array>, urgent?: boolean): Promise<Uint8Array> {
    return closed ? refuse("the codec is closed") : pool.run(job, urgent);
  }

  return {
    name,
    suffix: coder.suffix,
    bound: (size) => coder.bound(size),
    encode(data, scratch, urgent) {
      const room = coder.bound(data.length);
      if (coder !== PLAIN_FRAMES && scratch.length < room)
        return refuse(`a frame needs ${room} bytes of scratch space`);
      return submit(() => coder.encode(data, scratch.subarray(0, room)), urgent);
    },
    decode: (frame, scratch) => submit(() => coder.decode(frame, scratch)),
    async close() {
      closed = true;
      await pool.idle();
      coder.free();
    },
  };
}

function refuse(reason: string): Promise<never> {
  return Promise.reject(new ArchiveError("BALE_INVALID_ARGUMENT", reason));
}
