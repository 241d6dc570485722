// A request costs a round trip, or a whole process. So scattered reads fetch just what they ask for, and once reads
// prove sequential they are served from windows that are fetched ahead of them and grow with the run.
import { ArchiveError } from "../../format/error.js";
import type { StoredFile } from "../store.js";
import type { Requests } from "./requests.js";

/** Fills `target` from `position`, or fails. */
export type Fetch = (target: Uint8Array, position: number, signal?: AbortSignal) => Promise<void>;

const READS_BEFORE_WINDOWS = 4;
const SMALLEST_WINDOW = 128 << 10;
const LARGEST_WINDOW = 16 << 20;
/** A read may skip or repeat this much, or its own length, and still continue the run. */
const SLACK = 128 << 10;

interface Window {
  readonly start: number;
  readonly end: number;
  /** Undefined if the fetch failed or was cancelled. */
  readonly bytes: Promise<Uint8Array | undefined>;
}

/** Reads that follow one another. */
class Run {
  reads = 0;
  /** How many bytes they asked for. */
  asked = 0;
  /** In order, and without gaps. */
  windows: Window[] = [];
  readonly cancel = new AbortController();

  constructor(public end: number) {}

  continuesAt(position: number, length: number): boolean {
    const slack = Math.max(SLACK, length);
    const from = Math.min(this.end - length - slack, this.windows[0]?.start ?? Infinity);
    return position >= from && position <= Math.max(this.end + slack, this.windows.at(-1)?.end ?? 0);
  }
}

export class RemoteFile implements StoredFile {
  private run = new Run(0);
  private readonly fetching = new Set<Promise<unknown>>();

  constructor(
    private readonly path: string,
    readonly size: number,
    private readonly requests: Requests,
    private readonly fetch: Fetch,
  ) {}

  async read(target: Uint8Array, position: number): Promise<void> {
    this.requests.throwIfAborted();
    if (target.length === 0) return;
    if (position + target.length > this.size) throw cutShort(this.path);
    this.follow(position, target.length);
    // A window's fault may lie in bytes that nobody wants, so a read only ever fails by a fetch of its own.
    if (!(await this.readFromWindows(target, position))) await this.fetch(target, position);
  }

  async close(): Promise<void> {
    this.restart(0);
    await Promise.all(this.fetching);
  }

  private restart(position: number): void {
    this.run.cancel.abort();
    this.run = new Run(position);
  }

  private follow(position: number, length: number): void {
    if (!this.run.continuesAt(position, length)) this.restart(position);
    const { run } = this;
    const end = position + length;
    run.reads++;
    run.asked += length;
    if (end <= run.end) return;
    run.end = end;
    if (run.reads < READS_BEFORE_WINDOWS || length > LARGEST_WINDOW) return;

    // Less than two steps are fetched beyond the read: at worst, the run wastes as much as it has used.
    const step = Math.min(LARGEST_WINDOW, Math.max(SMALLEST_WINDOW, Math.floor(run.asked / 2)));
    const isBeyond = position > (run.windows.at(-1)?.end ?? 0);
    run.windows = isBeyond ? [] : run.windows.filter((window) => window.end > position - Math.max(SLACK, length));
    for (let start = run.windows.at(-1)?.end ?? position; start < Math.min(this.size, end + step);) {
      const window = this.openWindow(start, Math.min(this.size, Math.max(start + step, end)));
      run.windows.push(window);
      start = window.end;
    }
  }

  private openWindow(start: number, end: number): Window {
    const target = Buffer.allocUnsafe(end - start);
    const bytes = this.fetch(target, start, this.run.cancel.signal).then(
      () => target,
      () => undefined,
    );
    this.fetching.add(bytes);
    void bytes.then(() => this.fetching.delete(bytes));
    return { start, end, bytes };
  }

  private async readFromWindows(target: Uint8Array, position: number): Promise<boolean> {
    const { run } = this;
    const end = position + target.length;
    const windows = run.windows.filter((window) => window.end > position && window.start < end);
    if ((windows[0]?.start ?? Infinity) > position || (windows.at(-1)?.end ?? 0) < end) return false;
    for (const { start, bytes } of windows) {
      const held = await bytes;
      if (held === undefined) {
        if (run === this.run) this.restart(end);
        return false;
      }
      target.set(held.subarray(Math.max(0, position - start), end - start), Math.max(0, start - position));
    }
    return true;
  }
}

export function cutShort(path: string): ArchiveError {
  return new ArchiveError("BALE_TRUNCATED", "the file is cut short", { path });
}

/** Copies a stream into `target`, and says how many bytes came. If that is more than fit, it stopped there. */
export async function receive(stream: AsyncIterable<Uint8Array>, target: Uint8Array): Promise<number> {
  let count = 0;
  for await (const chunk of stream) {
    if (count + chunk.length > target.length) return count + chunk.length;
    target.set(chunk, count);
    count += chunk.length;
  }
  return count;
}
