import { run } from "../support/programs.js";

export const MIB = 2 ** 20;
export const same = (a, b) => Buffer.compare(a, b) === 0;

/** The stock programs, as [compress, decompress]. */
export const STOCK = {
  gzip: ["gzip -c", "gzip -dc"],
  bzip2: ["bzip2 -1c", "bzip2 -dc"],
  xz: ["xz -0c", "xz -dc --format=xz"],
  lzma: ["xz -0c --format=lzma", "xz -dc --format=lzma"],
  lzip: ["lzip -0c", "lzip -dc"],
  lzop: ["lzop -c", "lzop -dc"],
  lz4: ["lz4 -c -B4", "lz4 -dc"],
  zstd: ["zstd -c", "zstd -dc"],
  compress: ["compress -cf", "compress -dc"],
  uuencode: ["uuencode name", "uudecode -o -"],
};

export const programOf = (name) => STOCK[name][0].split(" ")[0];

export function through(commandLine, input) {
  const { status, bytes, stderr } = run("sh", ["-c", commandLine], { input });
  if (status !== 0) throw new Error(`${commandLine}: ${stderr}`);
  return bytes;
}

/** A source that spoils each chunk as soon as it may. `atEnd` stands in for its last read. */
export function sourceOf(bytes, chunkSize = 65_536, atEnd = () => undefined) {
  const buffer = Buffer.alloc(chunkSize);
  let at = 0;
  return {
    reads: 0,
    closed: false,
    read() {
      this.reads++;
      buffer.fill(0xee);
      if (at >= bytes.length) return atEnd();
      const chunk = bytes.subarray(at, (at += chunkSize));
      buffer.set(chunk);
      return buffer.subarray(0, chunk.length);
    },
    close() {
      this.closed = true;
    },
  };
}

export function memorySink() {
  const parts = [];
  return {
    state: "open",
    bytes: () => Buffer.concat(parts),
    async write(bytes) {
      await null;
      parts.push(Buffer.from(bytes));
    },
    close() {
      this.state = "closed";
    },
    abort() {
      this.state = "aborted";
    },
  };
}

/** Decodes to the end or the first error, and closes. */
export async function decodeAll(layer, from, options = {}) {
  const result = { data: Buffer.of(), error: undefined, filters: [], warnings: [] };
  const parts = [];
  let source;
  try {
    const report = (warning) => result.warnings.push(warning);
    const raw = from instanceof Uint8Array ? sourceOf(from) : from;
    ({ source, filters: result.filters } = await layer.decodeFilters(raw, { report, ...options }));
    for (let chunk; (chunk = await source.read());) {
      // A slow reader: the chunk must stay whole while the decoder runs ahead.
      await new Promise(setImmediate);
      parts.push(Buffer.from(chunk));
    }
  } catch (error) {
    result.error = error;
  }
  await source?.close();
  return { ...result, data: Buffer.concat(parts) };
}

export async function encodeAll(layer, data, specs, { writeSize = 100_000, ...options } = {}) {
  const raw = memorySink();
  const { sink, filters } = layer.encodeFilters(raw, specs, options);
  const buffer = Buffer.alloc(writeSize);
  for (let at = 0; at < data.length; at += writeSize) {
    await sink.write(buffer.subarray(0, data.copy(buffer, 0, at)));
    buffer.fill(0xee);
  }
  await sink.close();
  return { bytes: raw.bytes(), filters, state: raw.state };
}
