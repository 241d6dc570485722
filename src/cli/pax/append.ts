// -a: finds where the archive ends, and how it was written.
import { isCpio, type WritableFormat } from "../../format/encoders.js";
import type { Entry } from "../../format/entry.js";
import { ArchiveError } from "../../format/error.js";
import { Input } from "./input.js";
import type { Start } from "./output.js";
import type { Printer } from "./printer.js";
import { FORMATS, type FormatWord, type Settings, wordFor } from "./settings.js";
import { guessBlockSize } from "./values.js";

/** Reads the whole archive, and shows `hear` each entry. Throws unless it can be added to without losing anything. */
export async function findEnd(settings: Settings, printer: Printer, hear: (entry: Entry) => void): Promise<Start> {
  const input = new Input(settings, printer);
  const refuse = (reason: string): ArchiveError =>
    new ArchiveError("BALE_UNSUPPORTED", `Cannot append: ${reason}`, { path: input.volume.name });
  const checkVolume = (): void => {
    const { stat } = input.volume;
    if (!stat.isFile() && !stat.isBlockDevice()) throw refuse("it is neither a regular file nor a disk");
    if (input.isCompressed) throw refuse("it is compressed");
  };
  try {
    checkVolume();
    for (let member = await input.next(); member; member = await input.next()) {
      checkVolume();
      hear(member.entry);
    }
    checkVolume();
  } finally {
    await input.reader.close();
  }

  const { reader, volume, volumeStart, tally } = input;
  if (reader.end?.marker !== "whole") throw refuse("the archive ends without its trailer");
  if (reader.end.offset < volumeStart) throw refuse("its trailer starts on the volume before");
  const format = chooseFormat(input.format, settings.format);
  const blockSize = volume.stat.isFile() ? guessBlockSize(volume.stat.size) : FORMATS[wordFor(format)].blockSize;
  const resume = { volume: tally.volume, position: reader.end.offset - volumeStart };
  return { format, blockSize, path: volume.path, resume };
}

function chooseFormat(found: WritableFormat | undefined, asked: FormatWord | undefined): WritableFormat {
  if (asked === undefined) return found ?? "ustar";
  const { format } = FORMATS[asked];
  // A pax archive shows as one only where it needs an extended header, so it cannot be told from ustar.
  const family = (word: FormatWord): FormatWord => (word === "pax" ? "ustar" : word);
  if (family(wordFor(found)) === family(asked)) return found && isCpio(found) ? found : format;
  if (found === undefined && asked === "tar") return format;
  throw new ArchiveError("BALE_INVALID_ARGUMENT", `Cannot mix the archive's format ${wordFor(found)} with ${asked}`);
}
