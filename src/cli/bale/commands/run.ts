import { formatSize } from "../../../select/size.js";
import type { JobResult } from "../../../set/plan/job.js";
import type { Command } from "../command.js";
import { formatDuration } from "../words.js";

export const runCommand: Command = {
  name: "run",
  usage: "PLAN.toml [--level N] [OPTION]...",
  summary: "run the backup jobs of a plan",
  description:
    "Each job packs a set, prunes its old sets, mirrors them, and keeps a log. A job that fails does not stop the " +
    "rest, and one that was interrupted goes on where it was. docs/backups.md lists a plan's keys.",
  groups: [
    {
      title: "Running",
      options: [
        { long: ["level"], value: "N", help: "run only the jobs of level N and below; the default is all" },
        { long: ["dry-run"], short: "n", help: "check the plan, show what each job would pack, and write nothing" },
      ],
    },
  ],
  examples: [
    ["bale run plan.toml --dry-run", "try a plan out"],
    ["bale run ~/backup/plan.toml --level 1 --quiet", "from cron, which mails whatever is printed"],
  ],

  async run(args, screen) {
    const { runPlan } = await import("../../../set/operations.js");
    args.refuseOperandsAfter(1);
    const dryRun = args.has("dry-run");
    const result = await runPlan(args.operand(0, "the plan"), {
      ...screen.options,
      level: args.number("level"),
      dryRun,
      // Their output must not get into the JSON.
      commandOutput: screen.isJson ? 2 : 1,
    });
    // Even a quiet run shows which jobs the messages were about.
    if (screen.isQuiet && screen.status === 0) return result;
    for (const line of formatTable(result.jobs, dryRun)) screen.print(line);
    if (dryRun) screen.note("This was a dry run: nothing was written.");
    return result;
  },
};

interface Column {
  readonly title: string;
  readonly of: (job: JobResult) => string | number;
  readonly isNumber?: boolean;
  /** Whether a dry run has nothing to show in it. */
  readonly needsWriting?: boolean;
}

const COLUMNS: readonly Column[] = [
  { title: "Job", of: ({ job }) => job },
  { title: "Result", of: ({ outcome }) => outcome },
  { title: "Kind", of: ({ set, since }) => (set === undefined ? "-" : since === undefined ? "full" : "increment") },
  { title: "Items", of: ({ files }) => files, isNumber: true },
  { title: "Volumes", of: ({ volumes }) => volumes, isNumber: true, needsWriting: true },
  { title: "Size", of: ({ size }) => formatSize(size), isNumber: true, needsWriting: true },
  { title: "Pruned", of: ({ pruned }) => pruned.length, isNumber: true, needsWriting: true },
  { title: "Time", of: ({ seconds }) => formatDuration(seconds), isNumber: true, needsWriting: true },
  { title: "Set", of: ({ set }) => set ?? "-" },
];

function formatTable(jobs: readonly JobResult[], dryRun: boolean): string[] {
  const columns = COLUMNS.filter(({ needsWriting }) => !(dryRun && needsWriting)).map(({ title, of, isNumber }) => {
    const cells = [title, ...jobs.map((job) => of(job).toLocaleString("en"))];
    const width = Math.max(...cells.map((cell) => cell.length));
    return cells.map((cell) => (isNumber ? cell.padStart(width) : cell.padEnd(width)));
  });
  const line = (row: number): string => columns.map((cells) => cells[row]).join("  ");
  return Array.from({ length: jobs.length + 1 }, (_, row) => line(row).trimEnd());
}
