// The memory that the extractor shares with its second thread: a ring of jobs, and a ring of their content.

/** How many files may wait, each with its descriptor open. */
export const SLOTS = 128;
export const CONTENT_SIZE = 4 * 2 ** 20;

/** Where things are in a board, and what its numbers mean. The thread cannot import, so it is sent this too. */
const LAYOUT = {
  /** In `state`. The two counts run on past `SLOTS`, and stand apart so that they do not share a cache line. */
  state: { posted: 0, phase: 1, done: 32, length: 64 },
  phases: { starting: 0, running: 1, stopped: 2 },
  /** In each job. An owner or a mode that is to stay as it is, is -1. */
  job: { fd: 0, start: 1, size: 2, uid: 3, gid: 4, mode: 5, outcome: 6, length: 8 },
  /** A job that failed is left open, to be done again. Any negative outcome is the errno of a failed `close`. */
  outcomes: { done: 0, failed: 1 },
  /** For a time that is to stay as it is. */
  noTime: -(2n ** 63n),
  slots: SLOTS,
} as const;

export type Board = ReturnType<typeof makeBoard>;

export function makeBoard(): typeof LAYOUT & {
  counters: Int32Array;
  jobs: Float64Array;
  /** The access and the modification time of each job, in nanoseconds. */
  times: BigInt64Array;
  content: Uint8Array;
} {
  return {
    ...LAYOUT,
    counters: new Int32Array(new SharedArrayBuffer(4 * LAYOUT.state.length)),
    jobs: new Float64Array(new SharedArrayBuffer(8 * LAYOUT.job.length * SLOTS)),
    times: new BigInt64Array(new SharedArrayBuffer(8 * 2 * SLOTS)),
    content: new Uint8Array(new SharedArrayBuffer(CONTENT_SIZE)),
  };
}
