// Archives without an index: other programs', and volumes that have lost their ends.
import { limitOptions } from "../../archive/limits.js";
import { openReader } from "../../archive/open.js";
import type { ArchiveReader } from "../../archive/reader.js";
import { unlessAborted } from "../../filter/waiting.js";
import type { Member } from "../../format/codec.js";
import { amend, ArchiveError, isRecoverable, type Report, throwIfAborted } from "../../format/error.js";
import type { ByteSource } from "../../format/stream.js";
import { BLOCK } from "../../format/tar/layout.js";
import { Pace } from "../../os/pace.js";
import { chunksOf } from "../../store/files.js";
import { untilDamaged } from "../age/index.js";
import { ArchiveFile } from "./archive-file.js";
import type { DataOptions } from "./reading.js";
import { asTrouble, isEncryptedName, openStored, pathOf, type Volume } from "./stored-set.js";

export type Visit = (member: Member, reader: ArchiveReader) => void | Promise<void>;

/** `path` is an archive, the first of its parts, or "-" for standard input. */
export function openArchiveFile(path: string): ArchiveFile {
  return new ArchiveFile(path);
}

/** Visits each member. Those that cannot be read, or for which `visit` fails with a `retry` error, are reported. */
export function visitArchive(
  source: ByteSource,
  path: string,
  options: DataOptions,
  report: Report,
  visit: Visit,
): Promise<void> {
  return withArchive(source, path, options, report, (visitAll) => visitAll(visit));
}

/** Like {@link visitArchive}, in two steps: `use` runs once the source is known to be an archive. */
export async function withArchive<T>(
  source: ByteSource,
  given: string,
  options: DataOptions,
  report: Report,
  use: (visitAll: (visit: Visit) => Promise<void>) => Promise<T>,
): Promise<T> {
  const file = source instanceof ArchiveFile ? source : undefined;
  const path = file?.name ?? given;
  const explain = (error: ArchiveError): ArchiveError => (error.path === path && file ? file.explain(error) : error);
  let reader: ArchiveReader | undefined;
  try {
    const readerOptions = { ...limitOptions(options.limits), path, threads: options.threads, report };
    const opened = (reader = (await openReader(abortable(source, options.signal), readerOptions)).reader);
    await opened.start();
    return await use((visit) => visitMembers(opened, path, options, (problem) => report(explain(problem)), visit));
  } catch (error) {
    throw error instanceof ArchiveError ? explain(error) : error;
  } finally {
    await reader?.close();
  }
}

/** A pipe may stay silent for ever. */
function abortable(source: ByteSource, signal: AbortSignal | undefined): ByteSource {
  if (!signal) return source;
  const read = (): Promise<Uint8Array | undefined> =>
    unlessAborted(source.read(), signal).finally(() => throwIfAborted(signal));
  return { read, skip: source.skip?.bind(source), close: () => source.close() };
}

async function visitMembers(
  reader: ArchiveReader,
  path: string,
  { signal }: DataOptions,
  report: Report,
  visit: Visit,
): Promise<void> {
  const pace = new Pace(signal);
  for (;;) {
    if (pace.due) await pace.rest();
    try {
      const member = await reader.next();
      if (!member) break;
      if (member.entry.type !== "label") await visit(member, reader);
    } catch (error) {
      if (!isRecoverable(error) || error.code === "BALE_NO_SPACE") throw error;
      report(error);
    }
  }
  await reader.drain();
  const { marker, offset = 0 } = reader.end ?? {};
  if (marker === "missing")
    throw new ArchiveError("BALE_TRUNCATED", "the archive has no end: it is cut short", { path });
  // One block of zeros with more after it is a header that was wiped, not an end.
  if (marker === "partial" && reader.position >= offset + 2 * BLOCK) {
    throw new ArchiveError("BALE_BAD_HEADER", "a header is damaged: it is all zeros", { path, offset });
  }
}

/** Visits what can still be read of a volume that has no index. */
export async function salvage(volume: Volume, options: DataOptions, report: Report, visit: Visit): Promise<void> {
  const path = pathOf(volume);
  try {
    const stored = await openStored(volume);
    try {
      const chunks = isEncryptedName(volume.name)
        ? untilDamaged(await volume.set.keys.unwrap(stored, path), options.signal)
        : chunksOf(stored, options.signal);
      const source = { read: async () => (await chunks.next()).value ?? undefined, close: () => undefined };
      await visitArchive(source, path, options, report, visit);
    } finally {
      await stored.close();
    }
  } catch (error) {
    if (error instanceof ArchiveError && error.code === "BALE_NO_SPACE") throw error;
    report(amend(asTrouble(error, path), { nextStep: "What it held from there on is lost." }));
  }
}
