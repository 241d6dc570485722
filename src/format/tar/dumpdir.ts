// What an incremental dump stores with a directory: its names, each after a letter and before a NUL, and one more NUL.
import { decodeName, encodeName } from "../names.js";

/** In pax, the list is a record; in the GNU formats, it is the directory's data. */
export const DUMPDIR_KEYWORD = "GNU.dumpdir";

/** More names than one directory has. Each takes far more memory than bytes of the list. */
const MOST_ITEMS = 2 ** 24;

export interface DumpItem {
  /**
   * `Y`: a file in this dump. `N`: one that is not. `D`: a directory. `R` and then `T`: a directory's old and new
   * path, of which one may be empty for the spare directory that the last `X` asked for in the named folder.
   */
  code: string;
  name: string;
}

export function formatDumpdir(items: readonly DumpItem[]): Uint8Array {
  return encodeName(`${items.map(({ code, name }) => `${code}${name}\0`).join("")}\0`);
}

/** The items, or `undefined` if the list has no proper end: a list that was cut short must not be acted on. */
export function parseDumpdir(bytes: Uint8Array): DumpItem[] | undefined {
  const parts = decodeName(bytes).split("\0", MOST_ITEMS);
  const end = parts.indexOf("");
  if (end < 0 || end === parts.length - 1) return undefined;
  return parts.slice(0, end).map((part) => ({ code: part.charAt(0), name: part.slice(1) }));
}

/** What is wrong with the renames in a list, in GNU tar's words, if anything is. */
export function findDumpdirFault(items: readonly DumpItem[]): string | undefined {
  let hasSpare = false;
  for (const [i, { code, name }] of items.entries()) {
    if (items[i - 1]?.code === "R" && code !== "T") return `expected 'T' but found '${code}'`;
    if (code === "T" && items[i - 1]?.code !== "R") return "'T' not preceded by 'R'";
    if (code === "X" && hasSpare) return "'X' duplicated";
    if (code === "X") hasSpare = true;
    if ((code === "R" || code === "T") && name === "" && !hasSpare) return `empty name in '${code}'`;
    if (code === "R" && name === "") hasSpare = false;
  }
  return items.at(-1)?.code === "R" ? "expected 'T' but found end of data" : undefined;
}
