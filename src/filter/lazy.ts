// What costs start-up time is loaded when it is first used.
import type * as ChildProcess from "node:child_process";
import { createRequire } from "node:module";
import type * as Zlib from "node:zlib";
import { lazy } from "../format/lazy.js";

export { lazy };

export const nodeZlib = lazy(() => createRequire(import.meta.url)("node:zlib") as typeof Zlib);

export const childProcess = lazy(() => createRequire(import.meta.url)("node:child_process") as typeof ChildProcess);
