import { createHash } from "node:crypto";
import { byteLength, decodeName, encodeName } from "../../format/names.js";
import { splitPath } from "../../format/path.js";

const NAME_MAX = 255;
const MARK = ".bale-part.";
const DIGITS = 16;
const TAG_LENGTH = 9;

/** The name of the member that holds a cut file from `offset` on. Such names sort in the order of their offsets. */
export function pieceName(path: string, offset: number): string {
  const [folder, name] = splitPath(path);
  return folder + leaveRoom(name, NAME_MAX - MARK.length - DIGITS) + MARK + String(offset).padStart(DIGITS, "0");
}

/** A name so long that tar could not create its pieces is shortened, and kept apart from others by a digest. */
function leaveRoom(name: string, room: number): string {
  if (byteLength(name) <= room) return name;
  const bytes = encodeName(name);
  let end = room - TAG_LENGTH;
  while (end > 0 && ((bytes[end] ?? 0) & 0xc0) === 0x80) end--;
  const tag = createHash("sha256").update(bytes).digest("hex");
  return `${decodeName(bytes.subarray(0, end))}~${tag.slice(0, TAG_LENGTH - 1)}`;
}
