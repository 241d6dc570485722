// The files of GNU tar's --owner-map and --group-map: lines of `OLD NEW[:ID]`, where a name may also be `+ID`.
import { ArchiveError, invalid } from "../format/error.js";

const MAX_ID = 2 ** 32 - 1;

export interface MappedOwner {
  id: number;
  /** Undefined if the line gives a number alone: GNU tar then stores the name that the system has for it. */
  name: string | undefined;
}

export interface OwnerMap {
  /** The new owner for each old id. */
  owners: Map<number, MappedOwner>;
  /** One message for each wrong line, as `FILE:LINE: cause`. After them GNU tar says "errors reading map file". */
  problems: string[];
}

export interface OwnerMapSource {
  fileName: string;
  /** The word for a number in messages. */
  kind: "UID" | "GID";
  /** Looks a name up among the system's users or groups. */
  idOf: (name: string) => number | undefined;
}

export function parseOwnerMap(text: string, source: OwnerMapSource): OwnerMap {
  const map: OwnerMap = { owners: new Map(), problems: [] };
  text.split("\n").forEach((line, i) => {
    try {
      const [old, replacement, ...extra] = splitWords(line);
      if (old === undefined) return;
      if (replacement === undefined || extra.length > 0) throw invalid("malformed line");
      const oldId = old.startsWith("+") ? parseId(old.slice(1), source) : lookUp(old, source);
      const owner = parseOwner(replacement, source);
      if (!map.owners.has(oldId)) map.owners.set(oldId, owner);
    } catch (error) {
      if (!(error instanceof ArchiveError)) throw error;
      map.problems.push(`${source.fileName}:${i + 1}: ${error.reason}`);
    }
  });
  return map;
}

/** Words up to a comment; quotes and backslashes protect spaces. */
function splitWords(line: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  let quote = "";
  for (let at = 0; at < line.length; at++) {
    const character = line.charAt(at);
    if (quote === "" && character === "#") break;
    if (quote === "" && " \t\r".includes(character)) {
      if (word !== undefined) words.push(word);
      word = undefined;
      continue;
    }
    word ??= "";
    if (character === quote) quote = "";
    else if (quote === "" && `"'`.includes(character)) quote = character;
    else word += character === "\\" && quote !== "'" ? line.charAt(++at) : character;
  }
  if (quote !== "") throw invalid("cannot split line: missing closing quote");
  return word === undefined ? words : [...words, word];
}

function parseOwner(word: string, source: OwnerMapSource): MappedOwner {
  const colon = word.indexOf(":");
  if (colon >= 0) return { name: word.slice(0, colon) || undefined, id: parseId(word.slice(colon + 1), source) };
  return word.startsWith("+")
    ? { name: undefined, id: parseId(word, source) }
    : { name: word, id: lookUp(word, source) };
}

function parseId(text: string, { kind }: OwnerMapSource): number {
  if (!/^([-+]?\d+)?$/.test(text)) throw invalid(`invalid ${kind}: ${text}`);
  const id = Number(text);
  if (id < 0 || id > MAX_ID) throw invalid(`${kind} out of range: ${text}`);
  return Math.abs(id);
}

function lookUp(name: string, { kind, idOf }: OwnerMapSource): number {
  const id = idOf(name);
  if (id === undefined) throw invalid(`can't obtain ${kind} of ${name}`);
  return id;
}
