// Asking the user.
import { openSync } from "node:fs";
import { decodeName } from "../../format/names.js";
import { readSomeSync } from "../../os/blocking.js";
import { failure } from "../../os/errors.js";
import type { Output } from "./output.js";
import type { Settings } from "./settings.js";

const NEWLINE = 0x0a;

export class Terminal {
  private fd: number | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly output: Output,
  ) {}

  /** With -w, asks whether to do this to the file. */
  confirms(action: string, path: string): boolean {
    if (!this.settings.interactive) return true;
    const { output } = this;
    output.list(`${action} ${output.quote.inSentence(path)}?`);
    output.flush();
    const reply = this.readLine();
    if (reply === undefined) output.list("\n");
    return /^[yY]/.test(reply ?? "");
  }

  /** A line without its end, or `undefined` if there are no more. Nothing beyond it is taken from the input. */
  readLine(): string | undefined {
    const line: number[] = [];
    const byte = new Uint8Array(1);
    try {
      this.fd ??= this.isStdinTaken() ? openSync("/dev/tty", "r") : 0;
      while (readSomeSync(this.fd, byte) > 0) {
        if (byte[0] === NEWLINE) return decodeName(Uint8Array.from(line));
        line.push(byte[0] ?? 0);
      }
    } catch (cause) {
      throw failure("open", cause, { path: "/dev/tty" });
    }
    return line.length === 0 ? undefined : decodeName(Uint8Array.from(line));
  }

  private isStdinTaken(): boolean {
    const { operation, archives, operands } = this.settings;
    const readsArchive = operation !== "create" && (archives.length === 0 || archives.includes("-"));
    return readsArchive || operands.some(({ option, value }) => option?.names === "list" && value === "-");
  }
}
