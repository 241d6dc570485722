// All that the command prints, and the exit status that goes with it.
import { closeSync, openSync } from "node:fs";
import type { ArchiveError } from "../../format/error.js";
import { encodeName } from "../../format/names.js";
import { describeError, failure, hasErrno } from "../../os/errors.js";
import { writeFullySync } from "../../os/io.js";
import { systemPath } from "../../os/paths.js";
import { resetSignal } from "../../os/process.js";
import { isUtf8Locale } from "./locale.js";
import { createQuoter, type Quoter } from "../quoting.js";
import type { Settings, Warning } from "./settings.js";

export const STDOUT = 1;
export const STDERR = 2;
const BUFFERED_CHARACTERS = 1 << 15;

/** Ends the process as a closed pipe ends a C program. */
export function dieOfBrokenPipe(): void {
  resetSignal("SIGPIPE");
  process.kill(process.pid, "SIGPIPE");
}

export class Output {
  /** 1 once a file differs or has changed, and 2 after an error. */
  status = 0;
  quote: Quoter = createQuoter({ utf8: isUtf8Locale() });

  private listingFd = STDOUT;
  private listingName = "stdout";
  private pending = "";

  constructor(
    /** The name that the command was called by. */
    readonly program: string,
    private readonly settings: Settings,
  ) {}

  /** Call it once the options are read. */
  configure(): void {
    const { quotingStyle: style, quoteChars, indexFile, toStdout, operation, archives } = this.settings;
    this.quote = createQuoter({ style, quoteChars, utf8: isUtf8Locale() });
    const writesStdout = operation === "create" && (archives.length === 0 || archives.includes("-"));
    if (toStdout || writesStdout) this.listingFd = STDERR;
    try {
      if (indexFile !== undefined)
        [this.listingFd, this.listingName] = [openSync(systemPath(indexFile), "w"), indexFile];
    } catch (cause) {
      throw failure("open", cause, { path: indexFile });
    }
  }

  /** Adds to the listing. It is written in large pieces, but before anything else can print or wait. */
  list(text: string): void {
    if (this.pending === "") setImmediate(() => this.flush());
    this.pending += text;
    if (this.pending.length >= BUFFERED_CHARACTERS) this.flush();
  }

  flush(): void {
    const text = this.pending;
    this.pending = "";
    try {
      if (text !== "") writeFullySync(this.listingFd, encodeName(text));
    } catch (cause) {
      if (hasErrno(cause, "EPIPE")) dieOfBrokenPipe();
      if (this.listingName !== "") this.error(`${this.listingName}: write error: ${describeError(cause)}`);
      this.listingName = "";
    }
  }

  close(): void {
    this.flush();
    if (this.listingFd > STDERR) closeSync(this.listingFd);
  }

  /** Writes to standard error as it is. */
  tell(text: string): void {
    this.flush();
    try {
      writeFullySync(STDERR, encodeName(text));
    } catch {
      // There is nowhere left to say so.
    }
  }

  say(message: string): void {
    this.tell(`${this.program}: ${message}\n`);
  }

  warn(kind: Warning, message: string): void {
    if (this.settings.warnings.has(kind)) this.say(message);
  }

  error(message: string): void {
    this.say(message);
    this.status = 2;
  }

  /** Something differs, or changed while it was read. */
  noteDifference(): void {
    this.status ||= 1;
  }

  /** `path: text`, with the path quoted. */
  about(path: string, text: string): string {
    return `${this.quote.beforeColon(path)}: ${text}`;
  }

  /** For text from an archive that is no name, and so has no quoting style: it must still not drive a terminal. */
  withoutControls(text: string): string {
    return text.replace(/\p{Cc}/gu, (control) => this.quote.inSentence(control).slice(1, -1));
  }

  describe({ path, reason, nextStep }: ArchiveError): string {
    const text = this.withoutControls(reason);
    return (path === undefined ? text : this.about(path, text)) + (nextStep === undefined ? "" : `. ${nextStep}`);
  }

  /** Hears of problems from the library. */
  readonly report = (problem: ArchiveError): void => {
    if (problem.severity === "warn") this.say(this.describe(problem));
    else this.error(this.describe(problem));
  };
}
