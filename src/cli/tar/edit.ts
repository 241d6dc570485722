// -r, -u, -A and --delete.
import { constants } from "node:fs";
import { Replacement } from "../../archive/replacement.js";
import { Sieve } from "../../archive/sieve.js";
import { ArchiveWriter } from "../../archive/writer.js";
import { paddingFor } from "../../format/bytes.js";
import type { Member } from "../../format/codec.js";
import { looksLikeArchive } from "../../format/detect.js";
import { writableFormatOf } from "../../format/encoders.js";
import { isRecoverable } from "../../format/error.js";
import { refuseForeign } from "../../format/foreign.js";
import type { ByteSink } from "../../format/stream.js";
import type { TarDialect } from "../../format/tar/dialects.js";
import { TarEncoder } from "../../format/tar/encoder.js";
import { BLOCK } from "../../format/tar/layout.js";
import { type Drive, openLocalDrive } from "../../medium/drive.js";
import { closeQuietly, driveSink, meteredSink } from "../../medium/records.js";
import { attempt } from "../../os/errors.js";
import { release, system } from "../../os/index.js";
import { openFolders, type Root, rootsOf, storeTrees, writeArchive } from "./create.js";
import { Destination } from "./destination.js";
import { dumpIncrementally } from "./dump.js";
import { Fatal } from "./errors.js";
import { Input } from "./input.js";
import { Operands, readChunk } from "./operands.js";
import type { Invocation } from "./invocation.js";
import { StoredMembers } from "./stored-members.js";
import { Wanted } from "./wanted.js";

const COPY_SIZE = 1 << 20;

function refuseCpio({ tar }: Member): void {
  if (!tar) throw new Fatal("Cannot update cpio archives");
}

/** Reads to the end of the archive, and stands there ready to write in the format of its last member. */
async function openAtEnd(invocation: Invocation, visit?: (member: Member) => void): Promise<Destination> {
  const { settings, volumes } = invocation;
  const first = await volumes.open("update");
  const input = await Input.open(invocation, first, { isForEditing: true });
  let dialect = settings.format ?? "gnu";
  try {
    await input.forEach((member) => {
      refuseCpio(member);
      if (member.entry.type !== "label" && member.entry.type !== "continuation")
        dialect = dialectAfter(member, settings.format);
      visit?.(member);
    });
    const { end } = input.reader;
    // Writing over what could not be read might destroy someone's only copy.
    if (!end || (input.isLost && !input.isEmpty))
      throw new Fatal("Cannot find the end of the archive; it is unchanged");
    const inVolume = end.offset + (input.volumes?.shift ?? 0);
    return await Destination.append(invocation, input.volumes?.drive ?? first, dialect, {
      offset: end.offset,
      inVolume,
    });
  } catch (error) {
    await closeQuietly(input.volumes?.drive ?? first);
    throw error;
  }
}

/** A pax archive whose last member needed no records looks like ustar. */
function dialectAfter(member: Member, asked: TarDialect | undefined): TarDialect {
  const found = writableFormatOf(member.format) as TarDialect;
  return (found === "ustar" && asked === "pax") || (found === "gnu" && asked === "oldgnu") ? asked : found;
}

export function create(invocation: Invocation): Promise<void> {
  return storeAll(invocation, () => Destination.create(invocation));
}

export function append(invocation: Invocation): Promise<void> {
  return storeAll(invocation, () => openAtEnd(invocation));
}

async function storeAll(invocation: Invocation, open: () => Promise<Destination>): Promise<void> {
  const operands = new Operands(invocation.settings.operands, invocation.output);
  if (invocation.settings.incremental) return dumpIncrementally(invocation, operands, open);
  const { exclusions } = operands.context;
  await writeArchive(invocation, await open(), operands, (storer) =>
    storeTrees(invocation, storer, rootsOf(operands), exclusions),
  );
}

export async function update(invocation: Invocation): Promise<void> {
  const operands = new Operands(invocation.settings.operands, invocation.output);
  const { exclusions } = operands.context;
  const stored = new StoredMembers(invocation.naming, exclusions);
  const destination = await openAtEnd(invocation, (member) => stored.add(member));
  await writeArchive(invocation, destination, operands, (storer) =>
    storeTrees(invocation, storer, stored.roots(rootsOf(operands)), exclusions, stored),
  );
}

export async function concatenate(invocation: Invocation): Promise<void> {
  const { settings, output, terminal } = invocation;
  const operands = new Operands(settings.operands, output);
  const destination = await openAtEnd(invocation);
  const folders = openFolders();
  const chunk = new Uint8Array(COPY_SIZE);

  async function copy({ folder, path }: Root): Promise<void> {
    const { directory } = folders.at(folder);
    const fd = attempt("open", path, () => system().open(directory, path, constants.O_RDONLY));
    try {
      // Only as much as it has now, since it may be the archive itself.
      const { size, type } = system().statOpen(fd);
      const limit = type === "file" ? size : Infinity;
      for (let done = 0; done < limit;) {
        const bytes = chunk.subarray(0, readChunk(fd, path, chunk.subarray(0, Math.min(limit - done, COPY_SIZE))));
        if (bytes.length === 0) break;
        if (done === 0 && !looksLikeArchive(bytes)) refuseForeign(bytes, path);
        await destination.writer.write(bytes);
        done += bytes.length;
      }
      await destination.writer.writeZeros(paddingFor(destination.writer.position, BLOCK));
    } finally {
      release(fd);
    }
  }

  await writeArchive(invocation, destination, operands, async (storer) => {
    for (const root of rootsOf(operands)) {
      if (operands.context.exclusions.skips(root.path, undefined) || !terminal.confirms("add", root.path)) continue;
      await copy(root).catch((error: unknown) => {
        if (!isRecoverable(error)) throw error;
        storer.report(error);
      });
    }
    folders.close();
  });
}

export async function remove(invocation: Invocation): Promise<void> {
  const { settings, output, monitor } = invocation;
  const wanted = new Wanted(settings, output);
  const drive = await invocation.volumes.open("update");
  const draft = drive.path === "-" ? undefined : Replacement.begin(drive.kind === "file" ? drive.path : undefined);
  const sink: ByteSink = draft
    ? { write: (bytes) => draft.write(bytes), close: () => undefined, abort: () => undefined }
    : driveSink(openLocalDrive("-", "write"), settings.recordSize);
  const meter = monitor.meter("write");
  const writer = new ArchiveWriter(meter ? meteredSink(sink, meter) : sink, new TarEncoder({ dialect: "gnu" }), {
    recordSize: settings.recordSize,
  });
  const stopWatching = draft && onInterruption(() => draft.discard());
  try {
    const removed = await copyWithout(invocation, drive, wanted, writer);
    await writer.close();
    if (removed > 0) await draft?.commit(drive, drive.kind === "file" ? undefined : settings.recordSize);
    await drive.close();
  } finally {
    await closeQuietly(drive);
    draft?.discard();
    stopWatching?.();
  }
  wanted.reportMissing();
}

/** Tidies up before a signal ends the process, unless the user has given that signal a meaning. Returns the undoing. */
function onInterruption(tidy: () => void): () => void {
  const signals = (["SIGINT", "SIGTERM", "SIGHUP"] as const).filter((signal) => process.listenerCount(signal) === 0);
  const stop = (): void => signals.forEach((signal) => process.off(signal, die));
  function die(signal: NodeJS.Signals): void {
    tidy();
    stop();
    process.kill(process.pid, signal);
  }
  for (const signal of signals) process.on(signal, die);
  return stop;
}

/** Says how many members were left out. */
async function copyWithout(
  invocation: Invocation,
  drive: Drive,
  wanted: Wanted,
  writer: ArchiveWriter,
): Promise<number> {
  const sieve = new Sieve((bytes) => writer.write(bytes));
  const input = await Input.open(invocation, drive, { isForEditing: true, tap: (source) => sieve.tap(source) });
  let removed = 0;
  await input.forEach((member) => {
    refuseCpio(member);
    const isRemoved = wanted.hasNames && wanted.includes(member.entry);
    if (isRemoved) removed++;
    sieve.decide(member.offset, true);
    sieve.decide(input.reader.position + member.dataSize + member.padding, !isRemoved);
  });
  const { end } = input.reader;
  if (!end) throw new Fatal("Cannot find the end of the archive; it is unchanged");
  sieve.decide(end.offset, true);
  await sieve.flush();
  await input.finish();
  return removed;
}
