// What reading and writing share about an archive's volumes.
import { fstatSync, openSync, type Stats } from "node:fs";
import type { WritableFormat } from "../../format/encoders.js";
import { failure } from "../../os/errors.js";
import { systemPath } from "../../os/paths.js";
import type { Printer } from "./printer.js";
import { type Settings, wordFor } from "./settings.js";

export interface OpenVolume {
  readonly fd: number;
  /** Absent for standard input and output, which are not ours to close. */
  readonly path: string | undefined;
  readonly owned: boolean;
  /** What to call it in messages. */
  readonly name: string;
  readonly stat: Stats;
}

/** Without a path, standard input for "r", and otherwise standard output. */
export function openVolume(path: string | undefined, flags: "r" | "r+" | "w"): OpenVolume {
  const [standardFd, standardName] = flags === "r" ? [0, "standard input"] : [1, "standard output"];
  const name = path ?? standardName;
  try {
    const fd = path === undefined ? standardFd : openSync(systemPath(path), flags);
    return { fd, path, owned: path !== undefined, name, stat: fstatSync(fd) };
  } catch (cause) {
    throw failure("open", cause, { path: name });
  }
}

/** Counts volumes and files, for the line with which -v closes each volume. */
export class Tally {
  volume = 0;
  files = 0;
  private toldOf = 0;

  constructor(
    private readonly settings: Settings,
    private readonly printer: Printer,
  ) {}

  startVolume(): void {
    this.volume++;
  }

  tell(format: WritableFormat | undefined, bytes: number): void {
    const { isVerbose, mode } = this.settings;
    if (!isVerbose || this.toldOf === this.volume) return;
    const [read, written] = mode === "write" ? [0, bytes] : [bytes, 0];
    const counts = `${this.files} files, ${read} bytes read, ${written} bytes written`;
    const line = `pax: ${wordFor(format)} vol ${this.volume}, ${counts}.`;
    if (mode === "list") this.printer.print(`${line}\n`);
    else this.printer.say(line);
    this.toldOf = this.volume;
    this.files = 0;
  }
}
