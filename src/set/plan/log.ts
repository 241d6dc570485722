import { appendFileSync } from "node:fs";
import { posix } from "node:path";
import type { Report } from "../../format/error.js";
import { encodeName } from "../../format/names.js";
import { failure } from "../../os/errors.js";
import { makeFolders } from "../../os/make-folders.js";
import { systemPath } from "../../os/paths.js";

/** A job's log. Each line is on disk at once, so that a killed run leaves its trace. */
export class Log {
  /** Without a path, nothing is written. If the log cannot be, that is reported once, and the job goes on. */
  constructor(
    private path: string | undefined,
    private readonly now: () => Date,
    private readonly report: Report,
  ) {}

  write(text: string): void {
    const { path } = this;
    if (path === undefined) return;
    // A file's name must not be able to forge a line, or to drive the terminal that shows the log.
    const line = text.replace(/\p{Cc}/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, "0")}`);
    try {
      makeFolders(posix.dirname(path));
      // It names files, which an encrypted set keeps secret.
      appendFileSync(systemPath(path), encodeName(`${this.now().toISOString()} ${line}\n`), { mode: 0o600 });
    } catch (cause) {
      this.path = undefined;
      this.report(failure("write the log", cause, { path, severity: "retry", nextStep: "Set log to another path." }));
    }
  }
}
