import { openLibcSystem } from "./libc/system.js";
import { nodeSystem } from "./node/system.js";
import type { System } from "./system.js";

let chosen: System | undefined;

/** The best back end that works here. The first call loads it. */
export function system(): System {
  return (chosen ??= openLibcSystem() ?? nodeSystem);
}
