import { isatty } from "node:tty";
import { ArchiveError } from "../../format/error.js";
import { encodeName } from "../../format/names.js";
import { describeError, failure } from "../../os/errors.js";
import { writeFullySync } from "../../os/io.js";
import { createQuoter } from "../quoting.js";

const STDOUT = 1;
const STDERR = 2;
const MOST_HELD = 1 << 15;

/** Makes text from an archive harmless to a terminal. */
export function escapeForTerminal(text: string): string {
  const { LC_ALL, LC_CTYPE, LANG } = process.env;
  const locale = [LC_ALL, LC_CTYPE, LANG].find(Boolean) ?? "";
  return createQuoter({ utf8: /utf-?8/i.test(locale) }).name(text);
}

const asItIs = (text: string): string => text;

/** All that bale-pax says on standard output and standard error, and the exit status that follows from it. */
export class Printer {
  status = 0;
  /** Names go to pipes and files as they are, so that programs can use them. */
  readonly forListing = isatty(STDOUT) ? escapeForTerminal : asItIs;
  private readonly forMessage = isatty(STDERR) ? escapeForTerminal : asItIs;
  private held = "";
  private isLineOpen = false;

  /** Standard output, which is held back until `flush`. */
  print(text: string): void {
    this.held += text;
    if (this.held.length > MOST_HELD) this.flush();
  }

  flush(): void {
    const { held } = this;
    if (held === "") return;
    this.held = "";
    try {
      writeFullySync(STDOUT, encodeName(held));
    } catch (cause) {
      throw failure("write", cause, { path: "standard output" });
    }
  }

  /** -v names a file when work on it begins, and ends the line when that is done. */
  begin(path: string): void {
    this.end();
    writeToStderr(this.forMessage(path));
    this.isLineOpen = true;
  }

  end(): void {
    if (this.isLineOpen) writeToStderr("\n");
    this.isLineOpen = false;
  }

  /** A line on standard error. */
  say(line: string): void {
    this.flush();
    this.end();
    writeToStderr(`${this.forMessage(line)}\n`);
  }

  warn(message: string): void {
    this.say(`pax: ${message}`);
  }

  fail(message: string): void {
    this.status = 1;
    this.warn(message);
  }

  /** Fails if there are any names, and gives each a line below the heading. */
  failFor(heading: string, names: readonly string[]): void {
    if (names.length > 0) this.fail(heading);
    for (const name of names) this.say(name);
  }

  /** A file that changed while it was read may not be stored as it ever was, so in pax that is a failure too. */
  readonly report = (problem: unknown): void => {
    if (!(problem instanceof ArchiveError)) return this.fail(describeError(problem));
    if (problem.severity === "warn" && problem.code !== "BALE_FILE_CHANGED") this.warn(problem.message);
    else this.fail(problem.message);
    if (problem.nextStep !== undefined) this.say(problem.nextStep);
  };
}

function writeToStderr(text: string): void {
  try {
    writeFullySync(STDERR, encodeName(text));
  } catch {
    // There is nowhere left to tell of it.
  }
}
