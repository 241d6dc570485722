// The questions that pax asks on /dev/tty, since standard input and output may be the archive.
import { openSync, readSync } from "node:fs";
import type { Entry } from "../../format/entry.js";
import { ArchiveError } from "../../format/error.js";
import { decodeName, encodeName } from "../../format/names.js";
import { describeError, failure } from "../../os/errors.js";
import { writeFullySync } from "../../os/io.js";
import { formatDate, formatTypeAndMode } from "./listing.js";
import { escapeForTerminal } from "./printer.js";

const DEVICE = "/dev/tty";
const NEWLINE = 0x0a;

export class Terminal {
  private readonly fd: number;

  /** Throws if the process has no terminal. */
  constructor() {
    try {
      this.fd = openSync(DEVICE, "r+");
    } catch (cause) {
      throw failure("open", cause, { path: DEVICE });
    }
  }

  /** The entry's new name, or `undefined` to skip it. */
  askForName(entry: Entry): string | undefined {
    const facts = `${formatTypeAndMode(entry)} ${formatDate(entry.mtime)} ${escapeForTerminal(entry.path)}`;
    const answer = this.ask(`\n${facts}\nType a new name, "." to keep this one, or nothing to skip the file.\nName > `);
    if (answer === undefined) throw new ArchiveError("BALE_ABORTED", "Stopped: the terminal gave no answer");
    if (answer.trim() === "") return undefined;
    return answer === "." ? entry.path : answer;
  }

  /** Asks until `open` succeeds with the answer. `undefined` if the user gives up. */
  async askForVolume<T>(number: number, open: (path: string) => T | Promise<T>): Promise<T | undefined> {
    this.tell(`\nReady for archive volume ${number}.\n`);
    for (;;) {
      const answer = this.ask('Type its name, or "." to quit.\nArchive name > ');
      if (answer === undefined || answer === ".") return undefined;
      try {
        if (answer !== "") return await open(answer);
      } catch (error) {
        this.tell(`${escapeForTerminal(`${answer}: ${describeError(error)}`)}\n`);
      }
    }
  }

  private tell(text: string): void {
    writeFullySync(this.fd, encodeName(text));
  }

  /** One byte at a time, so that answers that were typed ahead stay for their own questions. */
  private ask(question: string): string | undefined {
    this.tell(question);
    const line: number[] = [];
    for (const byte = Buffer.alloc(1); readSync(this.fd, byte) === 1; line.push(byte.readUInt8())) {
      if (byte.readUInt8() === NEWLINE) return decodeName(Uint8Array.from(line));
    }
    return undefined;
  }
}

let opened: Terminal | undefined;

export function terminal(): Terminal {
  return (opened ??= new Terminal());
}

export function terminalIfAny(): Terminal | undefined {
  try {
    return terminal();
  } catch {
    return undefined;
  }
}
