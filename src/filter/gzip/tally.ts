import { concatBytes, NO_BYTES, startsWith } from "../../format/bytes.js";
import { damaged } from "../errors.js";
import type { Input } from "../input.js";
import { need } from "../members.js";
import { gzipTrailer, TRAILER_SIZE } from "./member.js";

/** The checksum and size of a member's data, for a back end that inflates and does no more. */
export class Tally {
  private crc = 0;
  private size = 0;

  constructor(private readonly crc32: (bytes: Uint8Array, crc: number) => number) {}

  add(bytes: Uint8Array): void {
    this.crc = this.crc32(bytes, this.crc);
    this.size += bytes.length;
  }

  /** Consumes the trailer, of which the back end may have taken the `start` already. */
  async checkTrailer(input: Input, start = NO_BYTES): Promise<void> {
    const rest = await need("gzip", input, TRAILER_SIZE - start.length);
    const isSound = startsWith(concatBytes([start, rest]), gzipTrailer(this.crc, this.size));
    if (!isSound) throw damaged("gzip", "incorrect data check");
    input.consume(rest.length);
  }
}
