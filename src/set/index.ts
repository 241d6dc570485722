// The public types of sets. Their functions are in api/sets.ts.
export type { ListedFile, ListOptions } from "./list.js";
export type { MirroredSet, MirrorOptions, MirrorResult } from "./mirror/mirror.js";
export type { PackOptions, PackResult } from "./pack/pack.js";
export type { JobResult } from "./plan/job.js";
export type { RunPlanOptions, RunPlanResult } from "./plan/run.js";
export type { Progress } from "./problems.js";
export type { WantedVolume } from "./read/volume-access.js";
export type { RepairOptions, RepairResult } from "./repair.js";
export type { LostFile } from "./restore/losses.js";
export type { NeededVolume, RestoreOptions, RestoreResult } from "./restore/restore.js";
export type { SplitOptions, SplitResult } from "./split/split.js";
export type { VerifiedVolume, VerifyOptions, VerifyResult } from "./verify/verify.js";
export type { Destination, Size } from "./write/options.js";
export type { FinishedVolume } from "./write/set-writer.js";
