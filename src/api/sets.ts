// The functions for sets, as a program calls them. A misspelt option must not switch a safeguard off unseen, so every
// one is checked here, and the work is left to set/.
import type * as Sets from "../set/index.js";
import type { WriteOptions } from "../set/write/options.js";
import { checkExactShape, checkValue, invalid, type Shape } from "./arguments.js";
import { READ_LIMITS_SHAPE } from "./options.js";

/** Has a line for each option, so that none can be added without its check. */
type WholeShape<Options> = Required<Shape<Options>>;

const [TEXT, TEXTS] = ["a string without NUL", "an array of strings"] as const;
const [FLAG, FUNCTION, COUNT] = ["true or false", "a function", "a whole number, 0 or more"] as const;
const SIZE = "a number or a string";

const COMMON = { signal: "an AbortSignal", threads: COUNT, onProblem: FUNCTION, onProgress: FUNCTION } as const;
const KEYS = { ...COMMON, identities: TEXTS, passphrase: "a string or a function" } as const;

const DESTINATION: WholeShape<Sets.Destination> = { to: TEXT, quota: SIZE };
const WRITING: WholeShape<WriteOptions> = {
  ...KEYS,
  to: "a string or an array",
  maxSize: SIZE,
  compress: TEXT,
  level: "a whole number",
  noSplit: FLAG,
  force: FLAG,
  parity: COUNT,
  encryptTo: TEXTS,
  onVolume: FUNCTION,
  now: FUNCTION,
};
const SPLIT: WholeShape<Sets.SplitOptions> = { ...WRITING, limits: "an object" };
const PACK: WholeShape<Sets.PackOptions> = {
  ...WRITING,
  directory: TEXT,
  exclude: TEXTS,
  since: TEXT,
  resume: FLAG,
  dryRun: FLAG,
  onFile: FUNCTION,
};
const REPAIR: WholeShape<Sets.RepairOptions> = { ...KEYS, also: TEXTS, limits: "an object" };
const LIST: WholeShape<Sets.ListOptions> = { ...REPAIR, patterns: TEXTS };
const VERIFY: WholeShape<Sets.VerifyOptions> = { ...REPAIR, against: TEXT };
const RESTORE: WholeShape<Sets.RestoreOptions> = {
  ...LIST,
  directory: TEXT,
  dryRun: FLAG,
  owners: TEXT,
  samePermissions: FLAG,
  noAttributes: FLAG,
  onMissingVolume: FUNCTION,
};
const MIRROR: WholeShape<Sets.MirrorOptions> = { ...COMMON, delete: FLAG, quick: FLAG, also: TEXTS, filter: FUNCTION };
const RUN_PLAN: WholeShape<Sets.RunPlanOptions> = {
  ...COMMON,
  level: COUNT,
  host: TEXT,
  dryRun: FLAG,
  commandOutput: COUNT,
  now: FUNCTION,
};

/** Loaded on need: a program that only reads and writes archives starts sooner without it. */
function operations(): Promise<typeof import("../set/operations.js")> {
  return import("../set/operations.js");
}

function checkCall<Options extends object>(paths: object, options: Options, shape: Shape<Options>): void {
  for (const [what, path] of Object.entries(paths)) checkValue(what, path, TEXT);
  checkExactShape("the options", options, shape);
  if ("limits" in options && options.limits) checkExactShape("limits", options.limits, READ_LIMITS_SHAPE);
}

function checkDestinations({ to }: WriteOptions): void {
  for (const each of typeof to === "object" ? to : []) {
    if (typeof each !== "string") checkExactShape("a destination", each, DESTINATION);
    checkValue("to", typeof each === "string" ? each : each.to, TEXT);
  }
}

/**
 * Packs files and folders into a set of volumes, none of them larger than `maxSize`.
 *
 * @example
 * await pack(["photos"], { to: "/mnt/usb/photos", maxSize: "4G" });
 */
export async function pack(paths: string | readonly string[], options: Sets.PackOptions): Promise<Sets.PackResult> {
  const all = typeof paths === "string" ? [paths] : paths;
  checkValue("paths", all, TEXTS);
  checkCall({}, options, PACK);
  checkDestinations(options);
  return (await operations()).pack(all, options);
}

/**
 * Turns an archive into a set, without unpacking it. `archive` is its path, that of the first of its parts, or "-" for
 * standard input. If it cannot be read to its end, no set is made.
 */
export async function split(archive: string, options: Sets.SplitOptions): Promise<Sets.SplitResult> {
  checkCall({ archive }, options, SPLIT);
  checkDestinations(options);
  return (await operations()).split(archive, options);
}

/** The files of a set, or of any archive. For a set, only its manifest is read, or else the ends of its volumes. */
export async function list(set: string, options: Sets.ListOptions = {}): Promise<Sets.ListedFile[]> {
  checkCall({ set }, options, LIST);
  return (await operations()).list(set, options);
}

/**
 * Restores a set, one of its volumes, or any archive. All that can be had is restored, whatever is missing.
 *
 * @example
 * await restore("/mnt/usb/photos", { directory: "restored", patterns: ["photos/2013"] });
 */
export async function restore(set: string, options: Sets.RestoreOptions = {}): Promise<Sets.RestoreResult> {
  checkCall({ set }, options, RESTORE);
  if (![undefined, "by-name", "by-number", "none"].includes(options.owners)) {
    throw invalid('owners must be "by-name", "by-number" or "none"');
  }
  return (await operations()).restore(set, options);
}

/**
 * Checks every digest and frame of a set; of an encrypted one without its key, every digest. What is wrong is in the
 * result: it fails only if it cannot check.
 */
export async function verify(set: string, options: Sets.VerifyOptions = {}): Promise<Sets.VerifyResult> {
  checkCall({ set }, options, VERIFY);
  return (await operations()).verify(set, options);
}

/**
 * Rebuilds missing and damaged volumes from parity, and then the parity, the manifest and the digests from the volumes.
 * If any volume is beyond repair, nothing is changed.
 */
export async function repair(set: string, options: Sets.RepairOptions = {}): Promise<Sets.RepairResult> {
  checkCall({ set }, options, REPAIR);
  return (await operations()).repair(set, options);
}

/**
 * Copies a set, with those beside it that it builds on, or all the sets in a folder. Only files that are missing or
 * differ are written. As with `cp`, one set goes into `to` if that is a folder or ends in "/", and otherwise becomes
 * it.
 */
export async function mirror(from: string, to: string, options: Sets.MirrorOptions = {}): Promise<Sets.MirrorResult> {
  checkCall({ from, to }, options, MIRROR);
  return (await operations()).mirror(from, to, options);
}

/** Runs the jobs of the plan in a TOML file. One that fails does not stop the rest. */
export async function runPlan(plan: string, options: Sets.RunPlanOptions = {}): Promise<Sets.RunPlanResult> {
  checkCall({ plan }, options, RUN_PLAN);
  return (await operations()).runPlan(plan, options);
}
