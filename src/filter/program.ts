// Runs bytes through another program.
import type { ChildProcess } from "node:child_process";
import { accessSync, constants } from "node:fs";
import { delimiter, join } from "node:path";
import type { Readable, Writable } from "node:stream";
import { ArchiveError } from "../format/error.js";
import { failure } from "../os/errors.js";
import { childProcess } from "../os/on-need.js";
import type { DecodeContext, Encoder, ProgramSpec } from "./codec.js";
import { damaged, trailingGarbage, truncated } from "./errors.js";

export interface Program {
  /** What messages call it. */
  readonly name: string;
  readonly file: string;
  readonly args: readonly string[];
  /** Whether bale chose it, and so knows what its complaints mean. */
  readonly stock: boolean;
  /** A descriptor for its standard error. Without one, what it says there goes into the error when it fails. */
  readonly stderr?: number | undefined;
  /** An exit status that means "done, with a warning". */
  readonly warningStatus?: number;
}

/** The `cause` of the error when a program fails. */
export class ProgramExit extends Error {
  constructor(
    readonly status: number | null,
    readonly signal: NodeJS.Signals | null,
    /** The start of what it wrote to standard error, if that was not sent elsewhere. */
    readonly complaint: string,
  ) {
    super(signal ? `was killed by ${signal}` : `exited with status ${String(status)}`);
  }
}

type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

const LONGEST_COMPLAINT = 2000;
const SHELL_NOT_FOUND = 127;
/** Settings through which the environment would change what a stock program writes or accepts. */
const OPTION_VARIABLES = /^(XZ_OPT|XZ_DEFAULTS|BZIP2?|LZOP|LZ4_CLEVEL|ZSTD_CLEVEL|ZSTD_NBTHREADS)$/;

/** Finds a compressor on the PATH, or fails with the name of the Debian package that has it. */
export function stockProgram(name: string, debianPackage: string, args: string[]): Program {
  const folders = (process.env.PATH ?? "/usr/bin:/bin").split(delimiter).filter((folder) => folder !== "");
  const file = folders.map((folder) => join(folder, name)).find(isExecutable);
  if (file !== undefined) return { name, file, args, stock: true };
  throw new ArchiveError("BALE_MISSING_PROGRAM", `the ${name} program is not installed (package ${debianPackage})`, {
    nextStep: `Install it, on Debian or Ubuntu with "apt install ${debianPackage}".`,
  });
}

/** A command line of the user's, for the shell. */
export function shellProgram({ program, stderr }: ProgramSpec, ...flags: string[]): Program {
  if (program.trim() === "") throw new ArchiveError("BALE_INVALID_ARGUMENT", "the command line of a filter is empty");
  return { name: program, file: "/bin/sh", args: ["-c", [program.trim(), ...flags].join(" ")], stock: false, stderr };
}

export function programEncoder(program: Program): Encoder {
  return { run: (blocks, signal) => encodeWithProgram(program, blocks, signal) };
}

function isExecutable(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** The program must take all its input: one that stops early has lost data, whatever its status. */
export async function* encodeWithProgram(
  program: Program,
  input: Chunks,
  signal?: AbortSignal,
): AsyncGenerator<Uint8Array> {
  const { exit, tookAll } = yield* run(program, input, signal);
  if (exit.status !== 0) throw programFailed(program, exit);
  if (!tookAll)
    throw new ArchiveError("BALE_PROGRAM_FAILED", `${program.name} ${exit.message} before the end of its input`, {
      cause: exit,
    });
}

export async function* decodeWithProgram(
  program: Program,
  input: Chunks,
  context?: Pick<DecodeContext, "signal" | "report">,
): AsyncGenerator<Uint8Array> {
  const { exit } = yield* run(program, input, context?.signal);
  if (exit.status !== 0 && exit.status !== program.warningStatus) {
    throw (program.stock && !exit.signal ? diagnose(program, exit) : undefined) ?? programFailed(program, exit);
  }
  if (program.stock && exit.complaint.includes("trailing garbage")) context?.report(trailingGarbage(program.name));
}

// The programs have one status for all faults, so only their words tell cut data from damaged data.
// At an early end of its input, lzop prints whatever errno holds, then the name of the file.
const CUT = /unexpected end|ends unexpectedly|premature end|unfinished stream|truncated|^lzop: .*: <stdin>$/im;
const OVER_LIMIT = /memory usage limit|too much memory/i;
const DAMAGE =
  /corrupt|checksum|crc|integrity|decod|decompress|violation|header|magic|format|not a \w+ file|invalid|mismatch|support|version/i;

function diagnose({ name }: Program, exit: ProgramExit): ArchiveError | undefined {
  const { complaint } = exit;
  if (CUT.test(complaint)) return truncated(name, exit);
  if (OVER_LIMIT.test(complaint)) {
    return new ArchiveError("BALE_LIMIT", `the ${name} data needs a larger window than the limit`, { cause: exit });
  }
  return DAMAGE.test(complaint) ? damaged(name, firstLine(complaint), exit) : undefined;
}

function programFailed(program: Program, exit: ProgramExit): ArchiveError {
  const code = !program.stock && exit.status === SHELL_NOT_FOUND ? "BALE_MISSING_PROGRAM" : "BALE_PROGRAM_FAILED";
  const said = firstLine(exit.complaint);
  return new ArchiveError(code, `${program.name} ${exit.message}${said && `: ${said}`}`, { cause: exit });
}

function firstLine(text: string): string {
  return text.trim().split("\n", 1)[0]?.trim() ?? "";
}

/** Yields the program's output. If `input` fails, what the program made of the rest comes first, then that error. */
async function* run(
  program: Program,
  input: Chunks,
  signal: AbortSignal | undefined,
): AsyncGenerator<Uint8Array, { exit: ProgramExit; tookAll: boolean }> {
  signal?.throwIfAborted();
  const child = await start(program);
  const exited = waitForExit(child);
  const stop = (): void => {
    // A stock program has nothing to tidy up; a user's may have.
    child.kill(program.stock ? "SIGKILL" : "SIGTERM");
    setTimeout(() => child.kill("SIGKILL"), 1000).unref();
    for (const stream of child.stdio) stream?.destroy();
  };
  signal?.addEventListener("abort", stop);
  try {
    signal?.throwIfAborted();
    const feeding = feed(child.stdin, input);
    for await (const chunk of child.stdout) yield chunk as Uint8Array;
    const exit = await exited;
    if (feeding.failure) throw feeding.failure.error;
    return { exit, tookAll: feeding.complete };
  } finally {
    signal?.removeEventListener("abort", stop);
    if (child.exitCode === null && child.signalCode === null) stop();
    for (const stream of child.stdio) stream?.destroy();
    await exited;
  }
}

type Child = ChildProcess & { stdin: Writable; stdout: Readable };

async function start({ name, file, args, stock, stderr }: Program): Promise<Child> {
  const kept = Object.entries(process.env).filter(([variable]) => !OPTION_VARIABLES.test(variable));
  const env = stock ? { ...Object.fromEntries(kept), LC_ALL: "C" } : process.env;
  try {
    const child = childProcess().spawn(file, args, {
      env,
      argv0: stock ? name : "sh",
      stdio: ["pipe", "pipe", stderr ?? "pipe"],
    });
    await new Promise((resolve, reject) => child.on("spawn", resolve).on("error", reject));
    return child as Child;
  } catch (cause) {
    throw failure(`run ${name}`, cause, { code: "BALE_PROGRAM_FAILED" });
  }
}

function waitForExit(child: Child): Promise<ProgramExit> {
  let complaint = "";
  child.stderr?.on("error", () => undefined);
  child.stderr?.on("data", (text: Buffer) => {
    complaint = (complaint + text.toString()).slice(0, LONGEST_COMPLAINT);
  });
  return new Promise((resolve) => {
    child.on("close", (status, signal) => resolve(new ProgramExit(status, signal, complaint)));
  });
}

interface Feeding {
  complete: boolean;
  failure?: { error: unknown };
}

/** Writes the input in the background. Nobody waits for that: the program may end while the input is still silent. */
function feed(stdin: Writable, input: Chunks): Feeding {
  const feeding: Feeding = { complete: false };
  // A broken pipe shows in the callback of the write, and its reason in the exit status.
  stdin.on("error", () => undefined);
  async function writeAll(): Promise<void> {
    for await (const chunk of input) {
      if (await new Promise((done) => stdin.write(chunk, done))) return;
    }
    feeding.complete = true;
  }
  void writeAll()
    .catch((error: unknown) => (feeding.failure = { error }))
    .finally(() => stdin.end());
  return feeding;
}
