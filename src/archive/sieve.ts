// Copying an archive without some of its members, byte for byte.
import { concatBytes, NO_BYTES } from "../format/bytes.js";
import type { ByteSource } from "../format/stream.js";

/**
 * Passes on to `keep` those stretches of a source that its reader chooses after reading them. It holds only what
 * is not yet decided: the headers in hand.
 */
export class Sieve {
  private held = NO_BYTES;
  private position = 0;
  private readonly decisions: { end: number; isKept: boolean }[] = [];

  constructor(private readonly keep: (bytes: Uint8Array) => Promise<void>) {}

  /** The source to read the archive from. It cannot seek, since every byte may have to be kept. */
  tap(source: ByteSource): ByteSource {
    return { read: () => this.read(source), close: () => source.close() };
  }

  /** Decides on everything up to `end` that was not decided before. */
  decide(end: number, isKept: boolean): void {
    const last = this.decisions.at(-1);
    if (last?.isKept === isKept) last.end = end;
    else this.decisions.push({ end, isKept });
  }

  private async read(source: ByteSource): Promise<Uint8Array | undefined> {
    await this.flush();
    const undecided = concatBytes([this.held]);
    const bytes = await source.read();
    this.held = undecided.length === 0 && bytes ? bytes : concatBytes([undecided, bytes ?? NO_BYTES]);
    return bytes;
  }

  /** Acts on the decisions so far. */
  async flush(): Promise<void> {
    for (let decision = this.decisions[0]; decision && this.held.length > 0; decision = this.decisions[0]) {
      const part = this.held.subarray(0, Math.max(0, decision.end - this.position));
      if (decision.isKept) await this.keep(part);
      this.held = this.held.subarray(part.length);
      this.position += part.length;
      if (this.position >= decision.end) this.decisions.shift();
    }
  }
}
