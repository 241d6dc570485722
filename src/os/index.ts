import { openLibcSystem } from "./libc/system.js";
import { nodeSystem } from "./node/system.js";
import type { System } from "./system.js";

let chosen: System | undefined;

/** The best back end that works here. The first call loads it. */
export function system(): System {
  return (chosen ??= openLibcSystem() ?? nodeSystem);
}

/** Closes what the back end opened, if nothing was written to it. A failure then loses nothing, and is not told. */
export function release(fd: number): void {
  try {
    system().close(fd);
  } catch {
    // The descriptor is gone all the same.
  }
}
