// Opens the archive, and each further volume of it: the next -f, or what a script or the user says.
import { closeSync, fstatSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { ArchiveError } from "../../format/error.js";
import { decodeName } from "../../format/names.js";
import { type Drive, type DriveMode, openLocalDrive } from "../../medium/drive.js";
import { openRemoteDrive, parseRemoteName } from "../../medium/rmt.js";
import type { Mismatch } from "../../medium/volume-source.js";
import { failure, hasErrno } from "../../os/errors.js";
import { readFullySync } from "../../os/io.js";
import { childProcess, nodeTty } from "../../os/on-need.js";
import { systemPath } from "../../os/paths.js";
import { openScratchFile } from "../../os/scratch.js";
import { CURRENT_DIRECTORY } from "../../os/system.js";
import { makeBackup } from "./backups.js";
import { commonVariables, runCommand } from "./children.js";
import { Fatal } from "./errors.js";
import { toCount } from "./options/values.js";
import type { Invocation } from "./invocation.js";

/** A script that keeps offering a volume that will not do would otherwise run for ever. */
const MOST_REFUSALS = 16;
const REPLY_FD = 3;

const MENU = ` n NAME        Use NAME for this volume and the following ones
 y or newline  Go on: the volume is ready
 q             Give up
`;

export class Volumes {
  /** Counts the volumes of this run, for labels; `number` goes on from --volno-file, for people and scripts. */
  ordinal = 1;
  number = 1;
  private readonly names: string[];
  private cursor = 0;
  /** Whether every -f has had its turn. */
  private mustAsk = false;
  private refusals = 0;

  constructor(private readonly invocation: Invocation) {
    const { archives } = invocation.settings;
    this.names = archives.length === 0 ? ["-"] : [...archives];
    this.readNumber();
  }

  private get name(): string {
    return this.names[this.cursor] ?? "-";
  }

  /** Opens the volume in hand. */
  async open(mode: DriveMode): Promise<Drive> {
    const { name, invocation } = this;
    const { forceLocal, rsh, rmt, backup } = invocation.settings;
    invocation.monitor.archive = name;
    const remote = forceLocal ? undefined : parseRemoteName(name);
    if (remote) return openRemoteDrive(name, remote, mode, { rsh, rmt });
    if (name === "-") refuseTerminal(mode);
    else if (mode === "write" && backup && statSync(systemPath(name), { throwIfNoEntry: false })?.isFile()) {
      makeBackup(invocation, { directory: CURRENT_DIRECTORY, name }, name);
    }
    return openLocalDrive(name, mode);
  }

  /** Moves on to the next volume, or after a mismatch, to another try at this one. */
  async next(mode: DriveMode, mismatch?: Mismatch): Promise<Drive> {
    const { output } = this.invocation;
    if (mismatch) output.say(this.describe(mismatch));
    else [this.ordinal, this.number, this.refusals] = [this.ordinal + 1, this.number + 1, 0];
    this.cursor = (this.cursor + 1) % this.names.length;
    this.mustAsk ||= this.cursor === 0;
    for (let asks = this.mustAsk; ; asks = true) {
      if (asks) this.names[this.cursor] = this.ask(mode) ?? this.name;
      try {
        return await this.open(mode);
      } catch (error) {
        if (!(error instanceof ArchiveError)) throw error;
        output.say(output.about(this.name, `Warning: ${error.reason}`));
      }
    }
  }

  saveNumber(): void {
    const { volumeNumberFile: path } = this.invocation.settings;
    try {
      if (path !== undefined) writeFileSync(systemPath(path), `${this.number}\n`);
    } catch (cause) {
      this.invocation.output.report(failure("open", cause, { path }));
    }
  }

  private readNumber(): void {
    const { settings, output } = this.invocation;
    const { volumeNumberFile: path } = settings;
    if (path === undefined) return;
    try {
      const number = toCount(/^\s*\d*/.exec(readFileSync(systemPath(path), "latin1"))?.[0] ?? "");
      if (number === undefined) throw new Fatal(output.about(path, "contains invalid volume number"));
      this.number = number;
    } catch (cause) {
      if (cause instanceof Fatal) throw cause;
      if (!hasErrno(cause, "ENOENT")) output.report(failure("open", cause, { path }));
    }
  }

  /** Returns the volume's new name, if it gets one. */
  private ask(mode: DriveMode): string | undefined {
    const { volumeScript } = this.invocation.settings;
    this.invocation.output.flush();
    return volumeScript === undefined ? this.askUser(mode) : this.askScript(volumeScript);
  }

  private askScript(script: string): string | undefined {
    const { settings, output } = this.invocation;
    const quoted = output.quote.inSentence(script);
    if (++this.refusals > MOST_REFUSALS)
      throw new Fatal(`${quoted} command brought no usable volume in ${MOST_REFUSALS} tries`);
    this.saveNumber();
    // A file, since /dev/fd cannot open the sockets that Node gives a child for pipes.
    const reply = openScratchFile();
    try {
      const variables = { ...commonVariables(settings, this.name), TAR_VOLUME: this.number, TAR_FD: REPLY_FD };
      const { status } = runCommand(script, variables, ["inherit", "inherit", "inherit", reply]);
      if (status !== 0) throw new Fatal(`${quoted} command failed`);
      const bytes = new Uint8Array(fstatSync(reply).size);
      readFullySync(reply, bytes, 0, bytes.length, 0);
      const [name = ""] = decodeName(bytes).split("\n", 1);
      return name === "" ? undefined : name;
    } finally {
      closeSync(reply);
    }
  }

  private askUser(mode: DriveMode): string | undefined {
    const { settings, output, terminal } = this.invocation;
    const incomplete = mode === "read" ? [] : ["WARNING: Archive is incomplete"];
    for (;;) {
      output.tell(`\x07Prepare volume #${this.number} for ${output.quote.inSentence(this.name)} and hit return: `);
      const reply = terminal.readLine();
      if (reply === undefined) throw new Fatal("EOF where user reply was expected", ...incomplete);
      const name = reply.slice(1).replace(/^[ \t]+/, "");
      if (/^([yY]|$)/.test(reply)) return undefined;
      if (reply.startsWith("q")) throw new Fatal("No new volume; exiting.\n", ...incomplete);
      if (reply.startsWith("n") && name !== "") return name;
      if (reply.startsWith("n")) output.tell("File name not specified. Try again.\n");
      else if (reply.startsWith("?"))
        output.tell(
          `${MENU}${settings.restricted ? "" : " !             Run a shell\n"} ?             Show this list\n`,
        );
      else if (reply.startsWith("!") && !settings.restricted) runShell();
      else output.tell("Invalid input. Type ? for help.\n");
    }
  }

  private describe(mismatch: Mismatch): string {
    const { inSentence } = this.invocation.output.quote;
    if (mismatch.kind === "empty") return "This does not look like a tar archive";
    if (mismatch.kind === "label") return labelMismatch(this.invocation, mismatch.label);
    const { name, offset, left } = mismatch.wanted;
    if (mismatch.kind === "name") return `${inSentence(name)} is not continued on this volume`;
    const { found } = mismatch;
    if (mismatch.kind === "size")
      return `${inSentence(name)} is the wrong size (${offset + left} != ${found.left} + ${found.offset})`;
    return `This volume is out of sequence (${offset + left} - ${left} != ${found.offset})`;
  }
}

export function labelMismatch({ settings, output }: Invocation, found: string | undefined): string {
  const wanted = output.quote.inSentence(settings.label ?? "");
  return found === undefined
    ? `Archive not labeled to match ${wanted}`
    : `Volume ${output.quote.inSentence(found)} does not match ${wanted}`;
}

function runShell(): void {
  childProcess().spawnSync(process.env.SHELL ?? "/bin/sh", ["-i"], { argv0: "-sh", stdio: "inherit" });
}

function refuseTerminal(mode: DriveMode): void {
  const fd = mode === "write" ? 1 : 0;
  if (!fstatSync(fd).isCharacterDevice()) return;
  // Loaded only here, because it brings all of Node's networking with it.
  if (!nodeTty().isatty(fd)) return;
  const action = mode === "write" ? "write archive contents to" : "read archive contents from";
  throw new Fatal(`Refusing to ${action} terminal (missing -f option?)`);
}
