// Runs the rclone program, and says what its failures mean.
import type { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { type Program, stockProgram } from "../../filter/program.js";
import { ArchiveError, type ErrorCode } from "../../format/error.js";
import { failure } from "../../os/errors.js";
import { childProcess } from "../../os/on-need.js";
import { checkRemoteName } from "../address.js";
import { PassingFault, type Requests } from "../remote/requests.js";

export interface Call {
  /** For the message, should it fail: "Cannot ACTION". It names the first of the `places`. */
  action: string;
  /** The subcommand and its flags. */
  command: string[];
  /** Each as "remote:path". */
  places: [string, ...string[]];
  signal: AbortSignal;
  input?: AsyncIterable<Uint8Array>;
}

/** Each takes tens of megabytes. */
const MOST_PROCESSES = 6;
const LONGEST_COMPLAINT = 8000;
const LONGEST_MESSAGE = 500;
/** Whole commands are tried again by us. A question would take the data on standard input for its answer. */
const COMMON_FLAGS = ["--retries=1", "--ask-password=false"];
/** Settings through which the environment would make rclone pass over files, print among data, or hide its errors. */
const UNWANTED_VARIABLES = [
  /^RCLONE_(DRY_RUN|INTERACTIVE|PROGRESS\w*|VERBOSE|QUIET|LOG_\w+|USE_JSON_LOG|SYSLOG|RC|UPDATE|IGNORE_EXISTING)$/,
  /^RCLONE_(IMMUTABLE|BACKUP_DIR|SUFFIX|(COMPARE|COPY)_DEST|(INCLUDE|EXCLUDE|FILTER|FILES_FROM)\w*)$/,
  /^RCLONE_(M(IN|AX)_(AGE|SIZE|DEPTH)|ERROR_ON_NO_TRANSFER)$/,
];

const NOT_FOUND_STATUSES = [3, 4];
const TEMPORARY_STATUS = 5;

// Most faults end in status 1, so only rclone's words tell them apart.
const KNOWN: readonly (readonly [words: RegExp, code: ErrorCode, nextStep: string])[] = [
  [/didn't find (section|backend)/, "BALE_INVALID_ARGUMENT", 'See "rclone listremotes", or run "rclone config".'],
  [/RCLONE_CONFIG_PASS|decrypt configuration/, "BALE_PROGRAM_FAILED", "Put its password in RCLONE_CONFIG_PASS."],
  [/no space left|disk quota|storageQuota|insufficient.(space|storage)/i, "BALE_NO_SPACE", "Free some space there."],
];
const PASSING = [
  /timeout|timed out|deadline exceeded|connection (reset|refused|closed|lost)|broken pipe|\bEOF\b/i,
  /unreachable|no route to host|no such host|temporar|too many requests|rate.?limit|slow.?down/i,
  /unavailable|bad gateway|internal.?(server )?error|corrupted on transfer/i,
  /(status|code|error):? (408|429|50[0234])\b/i,
];

function matchesAny(patterns: readonly RegExp[], text: string): boolean {
  return patterns.some((pattern) => pattern.test(text));
}

export class Rclone {
  private readonly program: Program = stockProgram("rclone", "rclone", COMMON_FLAGS);
  private running = 0;
  private readonly waiting: (() => void)[] = [];

  constructor(readonly requests: Requests) {}

  /** One try, which gives what rclone printed. */
  run(call: Call): Promise<string> {
    return this.stream(call, text);
  }

  /** One try, which gives what `consume` makes of the output. */
  async stream<T>(call: Call, consume: (output: Readable) => Promise<T>): Promise<T> {
    for (const place of call.places) checkRemoteName(addressOf(place));
    if (this.running < MOST_PROCESSES) this.running++;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    try {
      call.signal.throwIfAborted();
      return await runProcess(this.program, call, consume);
    } catch (cause) {
      throw failure("run rclone", cause, { code: "BALE_PROGRAM_FAILED", path: addressOf(call.places[0]) });
    } finally {
      // The place passes straight to the next in line.
      const next = this.waiting.shift();
      if (next) next();
      else this.running--;
    }
  }
}

export function addressOf(place: string): string {
  return `rclone:${place}`;
}

async function runProcess<T>(program: Program, call: Call, consume: (output: Readable) => Promise<T>): Promise<T> {
  const { command, places, input, signal } = call;
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !matchesAny(UNWANTED_VARIABLES, name)));
  const child = childProcess().spawn(program.file, [...command, ...program.args, "--", ...places], { env });
  await new Promise((resolve, reject) => child.on("spawn", resolve).on("error", reject));
  let complaint = "";
  child.stderr.setEncoding("utf8").on("data", (more: string) => {
    complaint = (complaint + more).slice(-LONGEST_COMPLAINT);
  });
  const exited = new Promise<number | null>((resolve) => child.on("close", resolve));
  const stop = (): void => {
    child.kill("SIGKILL");
    // A program that rclone started may still hold the pipes.
    for (const stream of child.stdio) stream?.destroy();
  };
  signal.addEventListener("abort", stop);
  if (signal.aborted) stop();
  const [fed, output] = await Promise.allSettled([pipeline(input ?? [], child.stdin), consume(child.stdout)]);
  const status = await exited;
  signal.removeEventListener("abort", stop);

  // A pipe breaks because rclone ended, and then its status says why. Only a fault of the input itself counts.
  if (fed.status === "rejected" && fed.reason instanceof ArchiveError) throw fed.reason;
  if (status !== 0) throw diagnose(call, status, complaint);
  if (output.status === "rejected") throw output.reason;
  return output.value;
}

function diagnose({ action, places, input }: Call, status: number | null, complaint: string): ArchiveError {
  const path = addressOf(places[0]);
  const cause = new Error(complaint.trim());
  if (NOT_FOUND_STATUSES.includes(status ?? 0) && input === undefined) {
    return new ArchiveError("BALE_NOT_FOUND", `Cannot ${action}: No such file`, { path, cause });
  }
  const said = lastWords(complaint) || (status === null ? "was killed" : `exited with status ${status}`);
  // A name such as "timeout.tar" must not pass for a diagnosis.
  const names = places.flatMap((place) => place.split(/[:/]/)).filter((name) => matchesAny(PASSING, name));
  const words = names.reduce((rest, name) => rest.replaceAll(name, ""), complaint);
  const [, code, nextStep] = KNOWN.find(([pattern]) => pattern.test(words)) ?? [];
  // A subfolder that has just been emptied may be removed under an upload into it.
  const lostFolder = input !== undefined && /no such file or directory|directory not found/.test(words);
  const mayPass = status === null || status === TEMPORARY_STATUS || lostFolder || matchesAny(PASSING, words);
  const Kind = code === undefined && mayPass ? PassingFault : ArchiveError;
  return new Kind(code ?? "BALE_PROGRAM_FAILED", `Cannot ${action}: rclone: ${said}`, { path, cause, nextStep });
}

/** The last entry of rclone's log, on one line and without its time. */
function lastWords(complaint: string): string {
  const entries = complaint.split(/^\d{4}\/\d\d\/\d\d \d\d:\d\d:\d\d (?:[A-Z]+ *: )?/m);
  return (entries.at(-1) ?? "").replace(/\s+/g, " ").trim().slice(0, LONGEST_MESSAGE);
}
