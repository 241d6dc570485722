// The keys that a job, or the defaults, can have, and how the value of each is read.
import { posix } from "node:path";
import type { FrameCompression } from "../../filter/frame-codec.js";
import { invalid } from "../../format/error.js";
import { withHome } from "../../os/home.js";
import { nearest } from "../../select/nearest.js";
import { parseAddress } from "../../store/address.js";
import { readSize } from "../write/options.js";
import { isTable } from "./document.js";
import { type Constants, type Period, PERIODS, withConstants } from "./naming.js";

/** A folder that a job's sets go to. */
export interface Place {
  readonly folder: string;
  readonly quota?: number;
}

export interface Context extends Constants {
  /** The plan's folder, where relative paths start. */
  readonly folder: string;
}

type Reader<T> = (value: unknown, context: Context) => T;

function shown(value: unknown): string {
  return isTable(value) ? "a table" : Array.isArray(value) ? "a list" : JSON.stringify(value);
}

function wrong(expected: string, value: unknown): never {
  throw invalid(`it must be ${expected}, not ${shown(value)}`);
}

export function didYouMean(typed: string, words: readonly string[]): string {
  const guess = nearest(typed, words);
  return guess ? `Did you mean ${guess}?` : `The keys here are ${words.join(", ")}.`;
}

function text(value: unknown): string {
  const isText = typeof value === "string" && value.trim() !== "" && !value.includes("\0");
  if (!isText) return wrong("text in quotes", value);
  // An exclude in an old code page would match nothing, and nobody would notice.
  if (!value.isWellFormed()) throw invalid("the text is not in UTF-8", "Save the plan as UTF-8.");
  return value;
}

function flag(value: unknown): boolean {
  return typeof value === "boolean" ? value : wrong("true or false", value);
}

function wholeNumber(least = -Infinity): Reader<number> {
  const expected = least === -Infinity ? "a whole number" : `a whole number from ${least} up`;
  return (value) => (Number.isSafeInteger(value) && Number(value) >= least ? Number(value) : wrong(expected, value));
}

/** One value may stand for a list of one. */
function listOf<T>(read: Reader<T>): Reader<T[]> {
  return (value, context) => (Array.isArray(value) ? value : [value]).map((each) => read(each, context));
}

function size(value: unknown): number {
  // As text, a bare number that surely lacks its unit is told so.
  return readSize(typeof value === "number" ? `${value}` : text(value), "the size");
}

const path = (value: unknown): string => withHome(text(value));

const file: Reader<string> = (value, { folder }) => posix.resolve(folder, path(value));

/** A path, or an address in a remote store. */
const address: Reader<string> = (value, context) => {
  const given = withConstants(text(value), { job: context.job, host: context.host }, false);
  return parseAddress(given).kind === "folder" ? file(given, context) : given;
};

const folder: Reader<string> = (value, context) => address(value, context).replace(/(?<![/:])$/, "/");

const place: Reader<Place> = (value, context) => {
  if (!isTable(value)) return { folder: folder(value, context) };
  const known = ["folder", "quota"];
  const odd = Object.keys(value).find((key) => !known.includes(key));
  if (odd !== undefined) throw invalid(`there is no key "${odd}"`, didYouMean(odd, known));
  if (value.folder === undefined) throw invalid("a folder is missing", 'Write { folder = "/mnt/a", quota = "2G" }.');
  return { folder: folder(value.folder, context), quota: value.quota === undefined ? undefined : size(value.quota) };
};

const places: Reader<Place[]> = (value, context) => {
  const all = listOf(place)(value, context);
  if (all.length === 0) throw invalid("the list is empty");
  const unlimited = all.slice(0, -1).find(({ quota }) => quota === undefined);
  if (!unlimited) return all;
  const nextStep = 'Give it one, as in { folder = "/mnt/a", quota = "2G" }; for a second copy, use mirror.';
  throw invalid(`${unlimited.folder} has no quota, so the folders after it would never be used`, nextStep);
};

const template: Reader<string> = (value, { job, host }) => withConstants(text(value), { job, host }, true);

function compression(value: unknown): FrameCompression {
  return value === "zstd" || value === "gzip" || value === "none" ? value : wrong('"zstd", "gzip" or "none"', value);
}

function interval(value: unknown): number | Period {
  if (typeof value === "string" && Object.hasOwn(PERIODS, value)) return value as Period;
  if (Number.isSafeInteger(value) && Number(value) > 0) return Number(value);
  return wrong('a number of runs, or "day", "week", "month" or "year"', value);
}

/** A public key, or the path of a file of them. */
const recipient: Reader<string> = (value, context) =>
  /^(age1[^/.]*$|AGE-SECRET-KEY-|ssh-\S+ )/i.test(text(value)) ? text(value) : file(value, context);

const keyFile: Reader<string> = (value, context) => {
  if (/AGE-SECRET-KEY-/i.test(text(value))) throw invalid("this is a secret key", "Give the path of its file.");
  return file(value, context);
};

export const KEYS = {
  paths: listOf(path),
  level: wholeNumber(0),
  directory: file,
  exclude: listOf(path),
  "exclude-from": listOf(file),
  to: places,
  name: template,
  "max-size": size,
  compress: compression,
  "compress-level": wholeNumber(),
  "no-split": flag,
  threads: wholeNumber(1),
  "on-volume": text,
  parity: wholeNumber(0),
  "encrypt-to": listOf(recipient),
  "passphrase-file": file,
  identity: listOf(keyFile),
  "full-every": interval,
  since: address,
  keep: wholeNumber(1),
  log: (value, context) => file(template(value, context), context),
  mirror: folder,
  "mirror-delete": flag,
  "mirror-quick": flag,
} as const satisfies Record<string, Reader<unknown>>;

export type Key = keyof typeof KEYS;
export type Settings = { -readonly [K in Key]?: ReturnType<(typeof KEYS)[K]> };

/** What other tools, or the command line, call some of them. */
const OTHER_WORDS = new Map<string, Key>([
  ["destination", "to"],
  ["dest", "to"],
  ["target", "to"],
  ["quota", "to"],
  ["source", "paths"],
  ["sources", "paths"],
  ["include", "paths"],
  ["base", "directory"],
  ["cap", "max-size"],
  ["codec", "compress"],
  ["incremental", "full-every"],
]);

export function isKey(word: string): word is Key {
  return Object.hasOwn(KEYS, word);
}

export function adviceOnKey(typed: string): string {
  if (typed === "force" || typed === "resume") return "A run does that by itself: leave the key out.";
  const meant = OTHER_WORDS.get(typed.toLowerCase());
  return meant ? `Did you mean ${meant}?` : didYouMean(typed, Object.keys(KEYS));
}
