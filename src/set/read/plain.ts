// Archives without an index: other programs', and volumes that have lost their ends.
import { statSync } from "node:fs";
import { openReader } from "../../archive/open.js";
import type { ArchiveReader } from "../../archive/reader.js";
import type { Member } from "../../format/codec.js";
import { amend, ArchiveError, isRecoverable, type Report } from "../../format/error.js";
import type { ByteSource } from "../../format/stream.js";
import { openFileSource } from "../../medium/file.js";
import { Pace } from "../../os/pace.js";
import { systemPath } from "../../os/paths.js";
import { chunksOf } from "../../store/files.js";
import { notFound } from "../location.js";
import type { SetOptions } from "../problems.js";
import { asTrouble, isEncryptedName, openStored, pathOf, type Volume } from "./stored-set.js";

export type Visit = (member: Member, reader: ArchiveReader) => void | Promise<void>;

export function openArchiveFile(path: string): ByteSource {
  const stat = statSync(systemPath(path), { throwIfNoEntry: false });
  if (!stat || stat.isDirectory()) throw notFound(path);
  return openFileSource(path);
}

/** Visits each member. Those that cannot be read, or for which `visit` fails with a `retry` error, are reported. */
export async function visitArchive(
  source: ByteSource,
  path: string,
  options: SetOptions,
  report: Report,
  visit: Visit,
): Promise<void> {
  const pace = new Pace(options.signal);
  const { reader } = await openReader(source, { path, threads: options.threads, report });
  try {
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
    if (reader.end?.marker === "missing")
      throw new ArchiveError("BALE_TRUNCATED", "the archive has no end: it is cut short", { path });
  } finally {
    await reader.close();
  }
}

/** Visits what can still be read of a volume that has no index. */
export async function salvage(volume: Volume, options: SetOptions, report: Report, visit: Visit): Promise<void> {
  const path = pathOf(volume);
  try {
    const stored = await openStored(volume);
    try {
      const chunks = chunksOf(
        isEncryptedName(volume.name) ? await volume.set.keys.unwrap(stored, path) : stored,
        options.signal,
      );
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
