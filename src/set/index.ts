// The public face of sets.
export { list, type ListedFile, type ListOptions } from "./list.js";
export { pack, type PackOptions, type PackResult } from "./pack/pack.js";
export type { Progress } from "./problems.js";
export { repair, type RepairOptions, type RepairResult } from "./repair.js";
export { restore, type RestoreOptions, type RestoreResult } from "./restore/restore.js";
export { verify, type VerifyOptions, type VerifyResult } from "./verify/verify.js";
