import { ArchiveError, type Report } from "../format/error.js";

/** What every operation on a set takes. */
export interface SetOptions {
  signal?: AbortSignal;
  /** How many frames are worked on at once. The default is one for each core. */
  threads?: number;
  /**
   * Hears of each file that is left out, changed or damaged, while the work goes on. Without it, an operation that
   * left something out does all else that it can, and then fails.
   */
  onProblem?: (problem: ArchiveError) => void;
  onProgress?: (progress: Progress) => void;
}

export interface Progress {
  /** How many bytes of the work are done, and how many there are. */
  readonly bytes: number;
  readonly totalBytes: number;
  /** The number of the volume in hand. */
  readonly volume: number;
}

/** Gathers the problems of one operation. */
export class Problems {
  readonly all: ArchiveError[] = [];

  constructor(private readonly listener: SetOptions["onProblem"]) {}

  readonly report: Report = (problem) => {
    this.all.push(problem);
    this.listener?.(problem);
  };

  /** Fails if something was left out and nobody was told. */
  throwIfUnheard(): void {
    const errors = this.listener ? [] : this.all.filter((problem) => problem.severity !== "warn");
    const [first] = errors;
    if (!first) return;
    if (errors.length === 1) throw first;
    const cause = new AggregateError(errors, "all that went wrong");
    throw new ArchiveError(first.code, `${first.reason} (and ${errors.length - 1} more)`, { path: first.path, cause });
  }
}

const PROGRESS_MILLISECONDS = 50;

/** Counts bytes, and tells of them now and then. */
export class Meter {
  totalBytes = 0;
  private bytes = 0;
  private volume = 1;
  private nextTime = 0;

  constructor(private readonly listener: SetOptions["onProgress"]) {}

  get isWatched(): boolean {
    return this.listener !== undefined;
  }

  add(bytes: number, volume: number): void {
    if (!this.listener) return;
    this.bytes += bytes;
    const isNewVolume = volume !== this.volume;
    this.volume = volume;
    if (isNewVolume || performance.now() >= this.nextTime) this.tell();
  }

  finish(): void {
    this.bytes = this.totalBytes = Math.max(this.bytes, this.totalBytes);
    this.tell();
  }

  private tell(): void {
    this.nextTime = performance.now() + PROGRESS_MILLISECONDS;
    // Files can grow after they were counted.
    this.listener?.({ bytes: this.bytes, totalBytes: Math.max(this.bytes, this.totalBytes), volume: this.volume });
  }
}
