// -O and --to-command: a member's content as a stream, with its holes as zeros.
import { closeSync } from "node:fs";
import { constants } from "node:os";
import type { ArchiveReader } from "../../archive/reader.js";
import { type DataSink, pourData } from "../../disk/data-sink.js";
import { ownerOf } from "../../disk/metadata.js";
import type { Member } from "../../format/codec.js";
import type { Entry } from "../../format/entry.js";
import type { Awaitable } from "../../format/stream.js";
import { TAR_FORMATS } from "../../format/tar/layout.js";
import { formatSeconds, timeFromDate } from "../../format/time.js";
import { failure, hasErrno } from "../../os/errors.js";
import { writeFullySync } from "../../os/io.js";
import { childProcess } from "../../os/on-need.js";
import { endPipe, openPipe } from "../../os/pipe.js";
import { commonVariables, shellCommand, type Variables } from "./children.js";
import { dieOfBrokenPipe, STDOUT } from "./output.js";
import type { Invocation } from "./invocation.js";

const ZEROS_AT_ONCE = 1 << 16;

const FORMAT_NAMES = new Map<unknown, string>([
  [TAR_FORMATS.v7, "v7"],
  [TAR_FORMATS.ustar, "ustar"],
  [TAR_FORMATS.pax, "posix"],
  [TAR_FORMATS.gnu, "gnu"],
]);

function streamSink(size: number, write: (bytes: Uint8Array) => void): DataSink {
  let end = 0;
  function fillTo(offset: number): void {
    for (; end < offset; end += ZEROS_AT_ONCE) write(new Uint8Array(Math.min(ZEROS_AT_ONCE, offset - end)));
  }
  return {
    write(data, offset) {
      fillTo(offset);
      write(data);
      end = offset + data.length;
    },
    finish: () => fillTo(size),
    abort: () => undefined,
  };
}

export function sendToStdout({ output }: Invocation, reader: ArchiveReader, { path, size }: Entry): Awaitable<void> {
  output.flush();
  const sink = streamSink(size, (bytes) => {
    try {
      writeFullySync(STDOUT, bytes);
    } catch (cause) {
      if (hasErrno(cause, "EPIPE")) dieOfBrokenPipe();
      throw failure("write", cause, { path, severity: "retry" });
    }
  });
  return pourData(reader, sink);
}

export async function sendToCommand(
  invocation: Invocation,
  reader: ArchiveReader,
  member: Member,
  entry: Entry,
): Promise<void> {
  const { settings, output } = invocation;
  const [shell, args, options] = shellCommand(settings.toCommand ?? "", variablesOf(invocation, member, entry));
  const [readEnd, writeEnd] = openPipe();
  output.flush();
  const child = childProcess().spawn(shell, args, {
    ...options,
    stdio: [readEnd, "inherit", "inherit"],
  });
  closeSync(readEnd);
  const ending = new Promise<string | undefined>((resolve) => {
    child.on("error", (cause) => resolve(failure("exec", cause, { path: shell }).message));
    child.on("exit", (status, signal) => {
      if (signal) resolve(`${String(child.pid)}: Child terminated on signal ${constants.signals[signal]}`);
      else
        resolve(
          status === 0 || settings.ignoreCommandError
            ? undefined
            : `${String(child.pid)}: Child returned status ${String(status)}`,
        );
    });
  });
  let isListening = true;
  const sink = streamSink(entry.size, (bytes) => {
    try {
      if (isListening) writeFullySync(writeEnd, bytes);
    } catch {
      // A command need not read all its input: its status says whether it is content.
      isListening = false;
    }
  });
  try {
    await pourData(reader, sink);
  } finally {
    const complaint = await endPipe(writeEnd, ending);
    if (complaint !== undefined) output.error(complaint);
  }
}

function variablesOf({ settings, monitor, volumes }: Invocation, member: Member, entry: Entry): Variables {
  const { uid, gid } = ownerOf(entry, settings.numericOwner ? "by-number" : "by-name");
  const now = timeFromDate(new Date());
  return {
    ...commonVariables(settings, monitor.archive),
    TAR_FORMAT: FORMAT_NAMES.get(member.format) ?? "cpio",
    TAR_VOLUME: volumes.number,
    TAR_FILETYPE: "f",
    TAR_MODE: `0${entry.mode.toString(8)}`,
    TAR_FILENAME: entry.path,
    TAR_REALNAME: entry.path,
    TAR_UNAME: entry.uname,
    TAR_GNAME: entry.gname,
    TAR_ATIME: formatSeconds(entry.atime ?? now),
    TAR_MTIME: formatSeconds(entry.mtime),
    TAR_CTIME: formatSeconds(entry.ctime ?? now),
    TAR_SIZE: entry.size,
    TAR_UID: uid,
    TAR_GID: gid,
  };
}
