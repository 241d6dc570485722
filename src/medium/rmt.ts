// A drive on another machine: a remote shell runs rmt there, which answers each request with "A" and a number, or
// with "E", an error number and a line of text.
import type { ChildProcessByStdio } from "node:child_process";
import type { Readable, Writable } from "node:stream";
import { concatBytes } from "../format/bytes.js";
import { ArchiveError } from "../format/error.js";
import { decodeName, encodeName } from "../format/names.js";
import { splitPath } from "../format/path.js";
import { BLOCK } from "../format/tar/layout.js";
import { failure, systemError } from "../os/errors.js";
import { childProcess } from "../os/on-need.js";
import { type Drive, type DriveMode, isMediumFull, OPEN_FLAGS } from "./drive.js";

export interface RemoteName {
  user: string | undefined;
  host: string;
  file: string;
}

export interface RemoteCommands {
  /** The remote shell, a program on this machine, and the command that it is to run on the other. */
  rsh: string;
  rmt: string;
}

/** The numbers of the flags differ between systems, so their names go too. */
const FLAG_NAMES: Readonly<Record<DriveMode, string>> = {
  read: "O_RDONLY",
  write: "O_WRONLY|O_CREAT|O_TRUNC",
  update: "O_RDWR|O_CREAT",
};
const NEWLINE = 0x0a;
const LONGEST_LINE = 4096;

/** The parts of `[user@]host:file`. A name with a slash before its first colon is local. */
export function parseRemoteName(name: string): RemoteName | undefined {
  const [, user, host, file = ""] = /^(?:([^/:@]*)@)?([^/:]+):(.*)$/s.exec(name) ?? [];
  return host === undefined ? undefined : { user: user === "" ? undefined : user, host, file };
}

export async function openRemoteDrive(
  path: string,
  { user, host, file }: RemoteName,
  mode: DriveMode,
  { rsh, rmt }: RemoteCommands,
): Promise<Drive> {
  // The shell would take the one for an option, and rmt the other for a further request.
  if (host.startsWith("-") || file.includes("\n")) {
    throw new ArchiveError("BALE_INVALID_ARGUMENT", "Cannot open: not a valid remote name", { path });
  }
  const args = [host, ...(user === undefined ? [] : ["-l", user]), rmt];
  const child = childProcess().spawn(rsh, args, { argv0: splitPath(rsh)[1], stdio: ["pipe", "pipe", "inherit"] });
  try {
    await new Promise((resolve, reject) => child.on("spawn", resolve).on("error", reject));
  } catch (cause) {
    throw failure(`execute remote shell ${rsh}`, cause, { path, code: "BALE_MISSING_PROGRAM" });
  }
  const drive = new RemoteDrive(path, child);
  try {
    await drive.request("open", `O${file}\n${OPEN_FLAGS[mode]} ${FLAG_NAMES[mode]}\n`);
    return drive;
  } catch (error) {
    drive.hangUp();
    throw error;
  }
}

class RemoteDrive implements Drive {
  readonly kind = "device";
  private readonly replies: AsyncIterator<Uint8Array, undefined>;
  private unread: Uint8Array = new Uint8Array(0);
  private isOpen = true;

  constructor(
    readonly path: string,
    private readonly child: ChildProcessByStdio<Writable, Readable, null>,
  ) {
    // A broken pipe shows as a reply that never comes.
    child.stdin.on("error", () => undefined);
    this.replies = child.stdout[Symbol.asyncIterator]() as AsyncIterator<Uint8Array, undefined>;
  }

  async read(target: Uint8Array): Promise<number> {
    const count = await this.request("read", `R${target.length}\n`);
    if (count > target.length) throw this.lost("read");
    while (this.unread.length < count) await this.receive("read");
    target.set(this.take(count));
    return count;
  }

  async write(bytes: Uint8Array, mayFill = false): Promise<number> {
    let count: number;
    try {
      count = await this.request("write", `W${bytes.length}\n`, bytes);
    } catch (error) {
      if (mayFill && isMediumFull(error)) return 0;
      throw error;
    }
    if (count === bytes.length || (mayFill && count < bytes.length && count % BLOCK === 0)) return count;
    throw new ArchiveError("BALE_NO_SPACE", `Wrote only ${count} of ${bytes.length} bytes`, { path: this.path });
  }

  async seek(position: number): Promise<void> {
    if ((await this.request("seek", `L${position}\n0\n`)) !== position) throw this.lost("seek");
  }

  async close(): Promise<void> {
    if (!this.isOpen) return;
    try {
      await this.request("close", "C\n");
    } finally {
      this.hangUp();
    }
  }

  hangUp(): void {
    this.isOpen = false;
    this.child.stdin.destroy();
    this.child.stdout.destroy();
    this.child.unref();
  }

  async request(action: string, command: string, data: Uint8Array = new Uint8Array(0)): Promise<number> {
    this.child.stdin.write(concatBytes([encodeName(command), data]));
    const [, kind, number] = /^\s*([AEF])(\d{1,16})$/.exec(await this.readLine(action)) ?? [];
    if (kind === "A") return Number(number);
    if (kind === undefined) throw this.lost(action);
    await this.readLine(action);
    throw failure(action, systemError(Number(number), action), { path: this.path });
  }

  private async readLine(action: string): Promise<string> {
    while (!this.unread.includes(NEWLINE)) {
      if (this.unread.length > LONGEST_LINE) throw this.lost(action);
      await this.receive(action);
    }
    return decodeName(this.take(this.unread.indexOf(NEWLINE) + 1)).trimEnd();
  }

  private take(count: number): Uint8Array {
    const bytes = this.unread.subarray(0, count);
    this.unread = this.unread.subarray(count);
    return bytes;
  }

  private async receive(action: string): Promise<void> {
    const { value } = await this.replies.next().catch(() => ({ value: undefined }));
    if (!value) throw this.lost(action);
    this.unread = this.unread.length === 0 ? value : concatBytes([this.unread, value]);
  }

  private lost(action: string): ArchiveError {
    this.hangUp();
    const reason = `Cannot ${action}: Input/output error (no valid answer from rmt)`;
    return new ArchiveError("BALE_IO", reason, { path: this.path });
  }
}
