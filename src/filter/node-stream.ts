import type { Transform } from "node:stream";
import { describeError } from "../os/errors.js";
import { damaged } from "./errors.js";
import { Bell } from "./waiting.js";

/** Drives one of node:zlib's decoders a write at a time, so that the caller knows where in its input it stands. */
export class NodeDecoder {
  private readonly changed = new Bell();
  private error: Error | undefined;

  constructor(
    private readonly codec: string,
    private readonly stream: Transform,
  ) {
    stream.on("readable", this.changed.ring).on("error", (error) => {
      this.error = error;
      this.changed.ring();
    });
  }

  /** Yields all that comes of these bytes. */
  async *write(bytes: Uint8Array): AsyncGenerator<Uint8Array> {
    const write = { done: false };
    this.stream.write(bytes, (error) => {
      this.error ??= error ?? undefined;
      write.done = true;
      this.changed.ring();
    });
    for (;;) {
      const chunk = this.stream.read() as Uint8Array | null;
      if (chunk) yield chunk;
      else if (this.error) throw damaged(this.codec, describeError(this.error));
      else if (write.done) return;
      else await this.changed.wait();
    }
  }

  free(): void {
    this.stream.destroy();
  }
}
