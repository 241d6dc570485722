import { type ArchiveError, invalid } from "../../format/error.js";
import { Problems } from "../problems.js";
import { type JobOptions, type JobResult, JobRun } from "./job.js";
import { readPlan } from "./plan.js";

export interface RunPlanOptions extends JobOptions {
  /** Runs only the jobs up to this level. The default is all. */
  level?: number;
  /** What `{host}` stands for. The default is this machine's name, up to its first dot. */
  host?: string;
}

export interface RunPlanResult {
  /** In the plan's order. After an abort, those that had not started are not among them. */
  readonly jobs: readonly JobResult[];
  /** Those of all the jobs. */
  readonly problems: readonly ArchiveError[];
}

/** Runs the jobs of the plan in a TOML file. One that fails does not stop the rest. */
export async function runPlan(path: string, options: RunPlanOptions = {}): Promise<RunPlanResult> {
  const { level = Infinity } = options;
  const all = await readPlan(path, options.host);
  const chosen = all.filter((job) => job.level <= level);
  if (chosen.length === 0) {
    const lowest = Math.min(...all.map((job) => job.level));
    throw invalid(`no job has a level of ${level} or less`, `The lowest in the plan is ${lowest}.`, path);
  }
  const problems = new Problems(options.onProblem);
  const date = options.now?.() ?? new Date();
  const jobs: JobResult[] = [];
  for (const job of chosen) {
    if (jobs.at(-1)?.problems.at(-1)?.code === "BALE_ABORTED") break;
    jobs.push(await new JobRun(job, date, { ...options, onProblem: problems.report }).run());
  }
  problems.throwIfUnheard();
  return { jobs, problems: problems.all };
}
