import { paddingFor } from "../bytes.js";
import { BLOCK } from "./layout.js";

/** A run of blocks that is built anew for each member, in the same memory. */
export class Blocks {
  private bytes = new Uint8Array(8 * BLOCK);
  private first = this.bytes.subarray(0, BLOCK);
  private length = 0;

  clear(): void {
    this.length = 0;
  }

  /** Adds zeroed blocks for `size` bytes. What is returned must be filled before the next call. */
  add(size = BLOCK): Uint8Array {
    const start = this.length;
    this.length += size + paddingFor(size, BLOCK);
    if (this.length > this.bytes.length) {
      const larger = new Uint8Array(2 * this.length);
      larger.set(this.bytes);
      this.bytes = larger;
      this.first = larger.subarray(0, BLOCK);
    }
    return this.from(start).fill(0);
  }

  /** All the blocks so far. */
  get all(): Uint8Array {
    return this.from(0);
  }

  private from(start: number): Uint8Array {
    // Most members have one block, and then no view needs to be made.
    return this.length === BLOCK ? this.first : this.bytes.subarray(start, this.length);
  }
}
