// All that can be done with sets, as one module that is loaded when it is first needed.
export { list } from "./list.js";
export { mirror } from "./mirror/mirror.js";
export { pack } from "./pack/pack.js";
export { runPlan } from "./plan/run.js";
export { repair } from "./repair.js";
export { restore } from "./restore/restore.js";
export { split } from "./split/split.js";
export { verify } from "./verify/verify.js";
