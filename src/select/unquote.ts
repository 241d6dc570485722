import { decodeName, encodeName } from "../format/names.js";
import { CONTROL_ESCAPES } from "./characters.js";

const ESCAPES = new Map([...CONTROL_ESCAPES, ["\\", "\\"], ["?", "\x7f"]]);

/**
 * Undoes the escapes of a listing, as GNU tar does to the names that it is given (--unquote): `\n` and its kin, `\\`,
 * `\?` for DEL, and up to three octal digits. Any other backslash stays, and a zero byte ends the name.
 */
export function unquoteName(name: string): string {
  if (!name.includes("\\")) return name;
  const unquoted = name.replace(/\\(?:([0-7]{1,3})|(.))/gs, (whole, octal?: string, letter?: string) =>
    octal === undefined ? (ESCAPES.get(letter ?? "") ?? whole) : decodeName(Uint8Array.of(parseInt(octal, 8))),
  );
  // Bytes that were written one by one may together be UTF-8.
  return decodeName(encodeName(unquoted.split("\0", 1).join("")));
}
