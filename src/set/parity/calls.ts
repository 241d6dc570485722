// What runs in a parity thread; see `CallingThread`.
import type * as Crypto from "node:crypto";
import type * as Fs from "node:fs";
import type * as Zlib from "node:zlib";
import type { VolumeDigests } from "./packets.js";

/** A sum, in a scratch file that counts as zeros past its end, and the factor by which an input adds to it. */
export interface Term {
  fd: number;
  /** The factor times each bit of a word. Multiplying is linear, so these give every product. */
  products: number[];
}

export interface ParityCalls {
  /** Starts an input. With `headSize`, this thread also takes its digests. */
  begin(terms: Term[], headSize: number | undefined): void;
  /** The first `size` bytes of the block are the input's next, and zeros fill it to a multiple of four. */
  add(block: Uint8Array, size: number): void;
  /** Of the inputs since the last call. */
  digests(sliceSize: number): VolumeDigests[];
  md5OfSum(fd: number, prefix: Uint8Array, size: number): string;
  clear(fd: number): void;
}

export function parityCalls(loadModule: NodeJS.Require): ParityCalls {
  const crypto = loadModule("node:crypto") as typeof Crypto;
  const fs = loadModule("node:fs") as typeof Fs;
  const zlib = loadModule("node:zlib") as typeof Zlib;
  const buffer = new Uint8Array(256 << 10);
  const tables: Uint16Array[] = [];
  const inputs: { whole: Crypto.Hash; head: Crypto.Hash; headSize: number; crc: number; size: number }[] = [];
  let current: (typeof inputs)[number] | undefined;
  let sums: { fd: number; table: Uint16Array | undefined }[] = [];
  let position = 0;

  function tableFor(products: number[], slot: number): Uint16Array | undefined {
    if (products[0] === 1) return undefined;
    const table = (tables[slot] ??= new Uint16Array(1 << 16));
    products.forEach((product, bit) => {
      for (let word = 0; word < 1 << bit; word++) table[word | (1 << bit)] = (table[word] ?? 0) ^ product;
    });
    return table;
  }

  function addPlain(sum: DataView, input: DataView): void {
    for (let at = 0, end = input.byteLength; at < end; at += 4) {
      sum.setInt32(at, sum.getInt32(at, true) ^ input.getInt32(at, true), true);
    }
  }

  function addMultiple(sum: DataView, input: DataView, table: Uint16Array): void {
    for (let at = 0, end = input.byteLength; at < end; at += 4) {
      const words = input.getInt32(at, true);
      const products = (table[words & 0xffff] ?? 0) | ((table[words >>> 16] ?? 0) << 16);
      sum.setInt32(at, sum.getInt32(at, true) ^ products, true);
    }
  }

  function load(fd: number, from: number, wanted: number): Uint8Array {
    const part = buffer.subarray(0, wanted);
    for (let done = 0; done < part.length;) {
      const count = fs.readSync(fd, part, done, part.length - done, from + done);
      if (count === 0) return part.fill(0, done);
      done += count;
    }
    return part;
  }

  function addTo({ fd, table }: (typeof sums)[number], block: Uint8Array): void {
    for (let at = 0; at < block.length; at += buffer.length) {
      const part = load(fd, position + at, block.length - at);
      const input = new DataView(block.buffer, block.byteOffset + at, part.length);
      if (table) addMultiple(new DataView(part.buffer), input, table);
      else addPlain(new DataView(part.buffer), input);
      for (let done = 0; done < part.length;) {
        done += fs.writeSync(fd, part, done, part.length - done, position + at + done);
      }
    }
  }

  return {
    begin(terms, headSize) {
      sums = terms.map(({ fd, products }, slot) => ({ fd, table: tableFor(products, slot) }));
      position = 0;
      if (headSize === undefined) return;
      current = { whole: crypto.createHash("md5"), head: crypto.createHash("md5"), headSize, crc: 0, size: 0 };
      inputs.push(current);
    },
    add(block, size) {
      if (current) {
        const bytes = block.subarray(0, size);
        current.whole.update(bytes);
        if (position < current.headSize) current.head.update(bytes.subarray(0, current.headSize - position));
        current.crc = zlib.crc32(bytes, current.crc);
        current.size += size;
      }
      for (const sum of sums) addTo(sum, block);
      position += size;
    },
    digests(sliceSize) {
      buffer.fill(0);
      return inputs.splice(0).map(({ whole, head, crc, size }) => {
        const md5 = whole.copy().digest("hex");
        for (let at = size; at < sliceSize; at += buffer.length) {
          const zeros = buffer.subarray(0, sliceSize - at);
          whole.update(zeros);
          crc = zlib.crc32(zeros, crc);
        }
        return { md5, headMd5: head.digest("hex"), sliceMd5: whole.digest("hex"), sliceCrc: crc };
      });
    },
    md5OfSum(fd, prefix, size) {
      const hash = crypto.createHash("md5").update(prefix);
      for (let at = 0; at < size; at += buffer.length) hash.update(load(fd, at, size - at));
      return hash.digest("hex");
    },
    clear: (fd) => fs.ftruncateSync(fd),
  };
}
