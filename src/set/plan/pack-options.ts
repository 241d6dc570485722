import { posix } from "node:path";
import type { Report } from "../../format/error.js";
import { isWithin, trimSlashes } from "../../format/path.js";
import { withHome } from "../../os/home.js";
import { parseExcludes } from "../../select/text-list.js";
import { parseKeyFile, parsePassphraseFile } from "../age/index.js";
import type { PackOptions } from "../pack/pack.js";
import { type HookOptions, volumeCommand } from "../write/hook.js";
import { type Job, readFile } from "./plan.js";

/** What a job asks of `pack`, whatever the set is called. Reads the files that the job names. */
export function packOptionsOf(job: Job, hook: HookOptions, report: Report): Omit<PackOptions, "to"> {
  const keysIn = (path: string): string[] => parseKeyFile(readFile(path), path);
  const { "on-volume": command, "passphrase-file": passphraseFile } = job;
  const patterns = [
    ...(job.exclude ?? []),
    ...(job["exclude-from"] ?? []).flatMap((path) => parseExcludes(readFile(path), path, report).map(withHome)),
  ];
  return {
    directory: job.directory,
    exclude: [...patterns, ...mirrorAmongPaths(job)].flatMap((pattern) => spellings(pattern, job.directory)),
    maxSize: job["max-size"],
    compress: job.compress,
    level: job["compress-level"],
    noSplit: job["no-split"],
    parity: job.parity,
    encryptTo: job["encrypt-to"]?.flatMap((each) => (each.startsWith("/") ? keysIn(each) : each)),
    identities: job.identity?.flatMap(keysIn),
    passphrase: passphraseFile && parsePassphraseFile(readFile(passphraseFile), passphraseFile),
    onVolume: command === undefined ? undefined : volumeCommand(command, { ...hook, directory: job.folder }),
  };
}

/** A full path, such as "~/work/tmp" has become, also means that file under its name in the set. */
function spellings(pattern: string, directory: string): string[] {
  const isInside = directory !== "/" && pattern !== directory && isWithin(pattern, directory);
  return isInside ? [pattern, `/${posix.relative(directory, pattern)}`] : [pattern];
}

/** Packed along with the rest, a mirror would double with each run. */
function mirrorAmongPaths({ mirror, paths, directory }: Job): string[] {
  const isAmong = mirror !== undefined && paths.some((path) => isWithin(mirror, posix.resolve(directory, path)));
  return isAmong ? [trimSlashes(mirror)] : [];
}
