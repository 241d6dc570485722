// Members, and archives of them. Nothing is checked or mended on the way, so that they can be hostile.
import { makeEntry } from "../../src/format/entry.js";
import { formatDumpdir } from "../../src/format/tar/dumpdir.js";
import { TarEncoder } from "../../src/format/tar/encoder.js";
import { END, padded } from "../api/archives.js";

export const file = (path, text = "new\n", fields = {}) => ({ path, size: text.length, text, mode: 0o666, ...fields });
export const folder = (path, fields = {}) => ({ path, type: "directory", mode: 0o777, ...fields });
export const symlink = (path, linkTarget, fields = {}) => ({ path, type: "symlink", linkTarget, ...fields });
export const hardlink = (path, linkTarget, fields = {}) => ({ path, type: "hardlink", linkTarget, ...fields });

/** A directory of an incremental dump. Each item is a code letter and a name. */
export const dumped = (path, ...items) =>
  folder(path, { dumpdir: formatDumpdir(items.map((item) => ({ code: item[0], name: item.slice(1) }))) });

/** A pax archive. Among the members may be blocks that go in as they are. */
export function archiveOf(members) {
  const encoder = new TarEncoder({ dialect: "pax" });
  const parts = members.flatMap((member) => {
    if (member instanceof Uint8Array) return [member];
    const { text = "", dumpdir, ...fields } = member;
    const { header } = encoder.encodeFile(makeEntry({ mtime: 10n ** 18n, ...fields }), fields.path, dumpdir);
    return [Buffer.from(header), padded(text)];
  });
  return Buffer.concat([...parts, END]);
}
