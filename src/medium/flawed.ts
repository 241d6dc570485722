// Reading on past the bad spots of a disk or a tape.
import { amend, ArchiveError } from "../format/error.js";
import type { ByteSource } from "../format/stream.js";
import { hasErrno } from "../os/errors.js";

/** The system reads, and fails, by the page. */
const PAGE = 4096;
/** Not zeros, which would read as the end of a tar archive. */
const FILLER = 0xff;

/**
 * Where the source can seek, an unreadable page is replaced by filler, so that all after it stays in its place;
 * otherwise the read is tried again. `onFault` is told how many reads in a row have failed, and throws to give up.
 */
export function tolerateFaults(source: ByteSource, onFault: (fault: ArchiveError, inARow: number) => void): ByteSource {
  let position = 0;
  let inARow = 0;

  async function skip(length: number): Promise<number> {
    const count = (await source.skip?.(length)) ?? 0;
    position += count;
    return count;
  }

  async function read(): Promise<Uint8Array | undefined> {
    for (;;) {
      try {
        const bytes = await source.read();
        position += bytes?.length ?? 0;
        inARow = 0;
        return bytes;
      } catch (error) {
        if (!(error instanceof ArchiveError && hasErrno(error, "EIO"))) throw error;
        onFault(amend(error, { offset: position, severity: "retry" }), ++inARow);
      }
      const lost = await skip(PAGE - (position % PAGE));
      if (lost > 0) return new Uint8Array(lost).fill(FILLER);
    }
  }

  return { read, skip, close: () => source.close() };
}
