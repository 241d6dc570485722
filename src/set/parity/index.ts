export { GROUP_SIZE, type ParityChoice, parityGroupOf, volumeCapacity } from "./layout.js";
export { type Assessment, type AssessOptions, assessRepair, rebuild, type RebuildOptions } from "./repair.js";
export { type ParityOptions, type ParityTap, ParityWriter } from "./writer.js";
