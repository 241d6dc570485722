import { describe } from "../../disk/describe.js";
import { isRecoverable, type Report } from "../../format/error.js";
import { BLOCK } from "../../format/tar/layout.js";
import { SECOND } from "../../format/time.js";
import { Pace } from "../../os/pace.js";
import type { Stat } from "../../os/system.js";
import type { Baseline } from "./baseline.js";
import { type Counts, groupIdOf } from "./feeder.js";
import type { Sources } from "./sources.js";

export interface Survey extends Counts {
  /** About how much tar data there will be. */
  tarSize: number;
  /** The length of all the names. */
  nameSize: number;
}

export interface SurveyOptions {
  readonly baseline?: Baseline | undefined;
  /** Whether to find out which files cannot be opened. */
  readonly opens?: boolean;
  readonly report?: Report;
  readonly onFile?: ((path: string) => void) | undefined;
  readonly signal: AbortSignal | undefined;
}

/** About what a file takes in tar data. */
function tarSizeOf({ type, size, allocated, mtime }: Stat): number {
  // A time with a fraction takes a pax header.
  const headers = mtime % SECOND === 0n ? BLOCK : 3 * BLOCK;
  return headers + (type === "file" ? Math.ceil(Math.min(size, allocated) / BLOCK) * BLOCK : 0);
}

/** What a pack would store, found without reading any file. */
export async function survey(sources: Sources, options: SurveyOptions): Promise<Survey> {
  const { baseline, opens, onFile, report = () => undefined } = options;
  const pace = new Pace(options.signal);
  const found: Survey = { files: 0, bytes: 0, unchanged: 0, renamed: 0, deleted: 0, tarSize: 0, nameSize: 0 };
  for (const [file, name] of sources.files({ reads: false, report })) {
    if (pace.due) await pace.rest();
    const { stat } = file;
    try {
      baseline?.meet(name);
      const entry = baseline && describe(file, name, { allTimes: true, report });
      const verdict = entry && baseline.judge(entry, groupIdOf(entry)).kind;
      if (verdict === "unchanged" || verdict === "moved") {
        found[verdict === "moved" ? "renamed" : "unchanged"]++;
        continue;
      }
      if (opens && stat.type === "file") file.open();
    } catch (error) {
      if (!isRecoverable(error)) throw error;
      report(error);
      continue;
    }
    found.files++;
    found.bytes += stat.type === "file" ? stat.size : 0;
    found.tarSize += tarSizeOf(stat);
    found.nameSize += name.length;
    onFile?.(stat.type === "directory" ? `${name}/` : name);
  }
  const gone = baseline?.gone(new Set());
  while (gone?.next().done === false) found.deleted++;
  baseline?.forgetMeetings();
  return found;
}
