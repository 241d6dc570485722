import { readFileSync, readlinkSync } from "node:fs";
import { hostname } from "node:os";
import { hasErrno } from "./errors.js";

/** Enough to know a process again: its number alone may be given to another. What the system cannot tell is "". */
export interface ProcessIdentity {
  host: string;
  boot: string;
  namespace: string;
  pid: number;
  started: string;
}

/** In /proc/PID/stat, counted from the field after the name. */
const STAT_FIELDS = { state: 0, started: 19 } as const;

function orEmpty(read: () => string): string {
  try {
    return read().trim();
  } catch {
    return "";
  }
}

function statOf(pid: number): string[] {
  const stat = orEmpty(() => readFileSync(`/proc/${pid}/stat`, "latin1"));
  return stat.slice(stat.lastIndexOf(")") + 2).split(" ");
}

export function ownIdentity(): ProcessIdentity {
  return {
    host: hostname(),
    boot: orEmpty(() => readFileSync("/proc/sys/kernel/random/boot_id", "latin1")),
    namespace: orEmpty(() => readlinkSync("/proc/self/ns/pid")),
    pid: process.pid,
    started: statOf(process.pid)[STAT_FIELDS.started] ?? "",
  };
}

/** `undefined` for a process that cannot be seen from here: on another machine, or in another container. */
export function isRunning(other: ProcessIdentity): boolean | undefined {
  const own = ownIdentity();
  if (other.host !== own.host) return undefined;
  if (other.boot !== own.boot) return false;
  if (other.namespace !== own.namespace) return undefined;
  const stat = statOf(other.pid);
  const started = stat[STAT_FIELDS.started];
  if (started !== undefined) return started === other.started && stat[STAT_FIELDS.state] !== "Z";
  try {
    return process.kill(other.pid, 0);
  } catch (error) {
    return hasErrno(error, "EPERM");
  }
}
