// Node's modules that cost start-up time are loaded when they are first used.
import type * as ChildProcess from "node:child_process";
import { createRequire } from "node:module";
import type * as Tty from "node:tty";
import type * as V8 from "node:v8";
import type * as Threads from "node:worker_threads";
import type * as Zlib from "node:zlib";
import { lazy } from "../format/lazy.js";

const load = (name: string): unknown => createRequire(import.meta.url)(name);

export const childProcess = lazy(() => load("node:child_process") as typeof ChildProcess);
export const nodeTty = lazy(() => load("node:tty") as typeof Tty);
export const nodeV8 = lazy(() => load("node:v8") as typeof V8);
export const nodeZlib = lazy(() => load("node:zlib") as typeof Zlib);
export const workerThreads = lazy(() => load("node:worker_threads") as typeof Threads);
