// -x: to disk, to standard output or to a command.
import type { ArchiveReader } from "../../archive/reader.js";
import { unsafe } from "../../disk/resolver.js";
import type { Member } from "../../format/codec.js";
import type { Entry } from "../../format/entry.js";
import type { Awaitable } from "../../format/stream.js";
import { SPECIAL_TYPEFLAGS } from "../../format/tar/layout.js";
import { Folders } from "./folders.js";
import { readMembers } from "./list.js";
import { hasUnknownType } from "./listing.js";
import { sendToCommand, sendToStdout } from "./piping.js";
import type { Invocation } from "./invocation.js";
import { Unpacker } from "./unpacker.js";

export function extract(invocation: Invocation): Promise<void> {
  const { settings, output, naming, terminal } = invocation;
  const isPiped = settings.toStdout || settings.toCommand !== undefined;
  let hasToldOfContiguous = false;

  function warnOfType({ tar }: Member, entry: Entry): void {
    if (hasUnknownType(entry, tar?.typeflag)) {
      const flag = output.withoutControls(tar?.typeflag ?? "");
      output.warn("unknown-cast", output.about(entry.path, `Unknown file type '${flag}', extracted as normal file`));
    } else if (tar?.typeflag === SPECIAL_TYPEFLAGS.contiguous && !hasToldOfContiguous && !isPiped) {
      hasToldOfContiguous = true;
      output.warn("contiguous-cast", "Extracting contiguous files as regular files");
    }
  }

  function pipe(reader: ArchiveReader, member: Member, entry: Entry): Awaitable<void> {
    // In cpio, a further name of a file may be the one that brings its data.
    if (entry.type !== "file" && !(entry.type === "hardlink" && entry.size > 0)) return undefined;
    return settings.toStdout
      ? sendToStdout(invocation, reader, entry)
      : sendToCommand(invocation, reader, member, entry);
  }

  return readMembers(invocation, (input) => {
    const unpackers = new Folders((directory) => new Unpacker(invocation, input, directory));
    let unpacker: Unpacker | undefined;
    return {
      take(member, folder) {
        const entry = naming.extracted(member.entry);
        unpacker = unpackers.at(folder);
        if (!settings.absoluteNames && climbs(member.entry)) {
          throw unsafe(member.entry.path, "Member name contains '..'");
        }
        if (entry.path === "" || !terminal.confirms("extract", entry.path)) return unpacker.passOver(entry);
        if (settings.verbose > 0) input.show(member, entry);
        if (entry.type === "label") return undefined;
        warnOfType(member, entry);
        // The extractor is the one to refuse the rest of a file from another volume.
        return isPiped && entry.type !== "continuation"
          ? pipe(input.reader, member, entry)
          : unpacker.unpack(member, entry);
      },
      leave: ({ entry }) => unpacker?.passOver(entry),
      finish: () => unpackers.close(),
    };
  });
}

function climbs({ path, type }: Entry): boolean {
  return type !== "label" && path.includes("..") && `/${path}/`.includes("/../");
}
