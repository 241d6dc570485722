// All that a command prints, and the exit status that follows from it.
import { isatty } from "node:tty";
import { ArchiveError } from "../../format/error.js";
import { encodeName } from "../../format/names.js";
import { describeError, failure } from "../../os/errors.js";
import { writeFullySync } from "../../os/io.js";
import type { Progress, SetOptions } from "../../set/problems.js";
import { formatProgress } from "./progress.js";
import { oneLine, printable } from "./words.js";

const [STDOUT, STDERR] = [1, 2];
const FLUSH_LENGTH = 1 << 16;
const CLEAR_LINE = "\r\x1b[K";

/** 2 if something was left out or is damaged; 1 if a file changed or differs; otherwise 0. */
function statusOf({ severity, code }: ArchiveError): number {
  return severity !== "warn" ? 2 : code === "BALE_FILE_CHANGED" || code === "BALE_DIFFERS" ? 1 : 0;
}

/** One line: the path, the cause, and what to do. */
function sentenceOf({ message, nextStep }: ArchiveError): string {
  return printable(nextStep ? `${message.replace(/\.$/, "")}. ${nextStep}` : message);
}

export function asArchiveError(error: unknown): ArchiveError {
  return error instanceof ArchiveError ? error : new ArchiveError("BALE_IO", describeError(error), { cause: error });
}

function toJson(_: string, value: unknown): unknown {
  if (typeof value === "bigint") return value.toString();
  if (!(value instanceof ArchiveError)) return value;
  const { code, severity, path, message, nextStep } = value;
  return { code, severity, path, message, nextStep };
}

export class Screen {
  status = 0;
  isJson = false;
  isQuiet = false;
  threads: number | undefined;

  private readonly problems: ArchiveError[] = [];
  private readonly isTerminal = isatty(STDOUT);
  private pending = "";
  private hasListed = false;
  private barStart: number | undefined;
  private isBarShown = false;

  constructor(readonly signal: AbortSignal) {}

  /** What every operation is given. */
  get options(): SetOptions {
    const showsBar = !this.isQuiet && !this.isJson && isatty(STDERR) && process.env.TERM !== "dumb";
    const onProgress = showsBar ? (progress: Progress) => this.drawBar(progress) : undefined;
    return { signal: this.signal, threads: this.threads, onProblem: this.report, onProgress };
  }

  /** A line of what was asked for, such as a listing. */
  print(line: string): void {
    if (!this.isJson) this.write(`${this.isTerminal ? printable(line) : oneLine(line)}\n`);
  }

  /** A line of summary. */
  say(line: string): void {
    if (!this.isQuiet) this.print(line);
  }

  /** A line of summary beside output that a program may read. */
  note(line: string): void {
    this.flush();
    if (!this.isQuiet && !this.isJson) this.tell(`${printable(line)}\n`);
  }

  write(text: string): void {
    this.pending += text;
    if (this.isTerminal || this.pending.length >= FLUSH_LENGTH) this.flush();
  }

  readonly report = (problem: ArchiveError): void => {
    const status = statusOf(problem);
    this.status = Math.max(this.status, status);
    if (this.isJson) this.problems.push(problem);
    if (status > 0 || !this.isQuiet) this.tell(`bale: ${sentenceOf(problem)}\n`);
  };

  /** Writes to standard error. */
  tell(text: string): void {
    try {
      writeFullySync(STDERR, encodeName((this.isBarShown ? CLEAR_LINE : "") + text));
    } catch {
      // There is nowhere left to say so, and the work matters more.
    }
    this.isBarShown = false;
  }

  /** Adds to the result's `files` at once, since a million of them are too many to hold. */
  listAsJson(file: object): void {
    this.write((this.hasListed ? "," : '{"files":[') + JSON.stringify(file, toJson));
    this.hasListed = true;
  }

  finish(result: object): void {
    if (this.isJson) {
      const whole = { ...result, problems: this.problems, status: this.status };
      if (this.hasListed) this.write(`],${JSON.stringify({ ...whole, files: undefined }, toJson).slice(1)}\n`);
      else this.write(`${JSON.stringify(whole, toJson)}\n`);
    }
    this.flush();
  }

  flush(): void {
    const text = this.pending;
    this.pending = "";
    if (this.isBarShown) this.tell("");
    try {
      writeFullySync(STDOUT, encodeName(text));
    } catch (cause) {
      throw failure("write", cause, { path: "standard output" });
    }
  }

  private drawBar(progress: Progress): void {
    this.barStart ??= performance.now();
    const seconds = (performance.now() - this.barStart) / 1000;
    this.tell(formatProgress(progress, seconds, process.stderr.columns || 80));
    this.isBarShown = true;
  }
}
