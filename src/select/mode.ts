// Modes as chmod(1) reads them and ls(1) shows them.
import type { EntryType } from "../format/entry.js";

const ALL = 0o7777;
const SET_IDS = 0o6000;
const EXECUTE = 0o111;

/** The bits that each class of users owns. */
const CLASS_BITS: Record<string, number> = { u: 0o4700, g: 0o2070, o: 0o1007, a: ALL };
const PERMISSION_BITS: Record<string, number> = { r: 0o444, w: 0o222, x: EXECUTE, s: SET_IDS, t: 0o1000 };
const CLASS_SHIFTS: Record<string, number> = { u: 6, g: 3, o: 0 };

/** Gives the new permission bits (at most 0o7777) of a file that has `mode`. */
export type ModeChange = (mode: number, isDirectory: boolean) => number;

/**
 * Reads an octal or symbolic mode such as `644` or `u=rwX,g=u,o-rwx`; undefined if it is neither. A clause that names
 * no class of users leaves out the bits of `umask`. A directory keeps its set-id bits unless the mode names them: with
 * `s`, with five octal digits, or with an operator before the digits.
 */
export function parseMode(text: string, umask: number): ModeChange | undefined {
  if (/^[0-7]+$/.test(text)) {
    const bits = parseInt(text, 8);
    const kept = text.length < 5 ? SET_IDS : 0;
    return bits > ALL ? undefined : (mode, isDirectory) => bits | (isDirectory ? mode & kept : 0);
  }
  const changes: ModeChange[] = [];
  for (const clause of text.split(",")) {
    const [classes = "", ...actions] = ` ${clause}`.split(/(?=[-+=])/);
    if (!/^ [ugoa]*$/.test(classes) || actions.length === 0) return undefined;
    const affected = union(classes, CLASS_BITS);
    for (const [i, action] of actions.entries()) {
      const mayBeOctal = affected === 0 && i === actions.length - 1;
      const change = (mayBeOctal ? octalAction(action) : undefined) ?? symbolicAction(action, affected, umask);
      if (!change) return undefined;
      changes.push(change);
    }
  }
  return (mode, isDirectory) => changes.reduce((bits, change) => change(bits, isDirectory), mode & ALL);
}

function union(letters: string, table: Record<string, number>): number {
  return Array.from(letters).reduce((bits, letter) => bits | (table[letter] ?? 0), 0);
}

/** `cleared` is what "=" takes away first. */
function operate(action: string, mode: number, bits: number, cleared: number): number {
  if (action.startsWith("-")) return mode & ~bits;
  return (action.startsWith("=") ? mode & ~cleared : mode) | bits;
}

function octalAction(action: string): ModeChange | undefined {
  const bits = parseInt(action.slice(1), 8);
  return /^.[0-7]+$/.test(action) && bits <= ALL ? (mode) => operate(action, mode, bits, ALL) : undefined;
}

function symbolicAction(action: string, affected: number, umask: number): ModeChange | undefined {
  const letters = action.slice(1);
  if (!/^([rwxXst]*|[ugo])$/.test(letters)) return undefined;
  const named = union(letters, PERMISSION_BITS);
  const copiedFrom = CLASS_SHIFTS[letters];
  return (mode, isDirectory) => {
    let bits = copiedFrom === undefined ? named : ((mode >> copiedFrom) & 0o7) * EXECUTE;
    if (letters.includes("X") && (isDirectory || mode & EXECUTE)) bits |= EXECUTE;
    const kept = isDirectory ? SET_IDS & ~named : 0;
    return operate(action, mode, bits & (affected || ~umask), (affected || ALL) & ~kept);
  };
}

const TRIPLES = ["---", "--x", "-w-", "-wx", "r--", "r-x", "rw-", "rwx"];

/** The nine permission letters, such as "rwxr-sr-T", without the letter for the type. */
export function formatMode(mode: number): string {
  return (
    triple(mode >> 6, mode & 0o4000, "s") + triple(mode >> 3, mode & 0o2000, "s") + triple(mode, mode & 0o1000, "t")
  );
}

function triple(bits: number, special: number, letter: string): string {
  const plain = TRIPLES[bits & 0o7] ?? "";
  return special ? plain.slice(0, 2) + (bits & 1 ? letter : letter.toUpperCase()) : plain;
}

/** What `ls -l` shows before the mode, for all but a regular file. */
export const TYPE_LETTERS: Readonly<Partial<Record<EntryType, string>>> = {
  directory: "d",
  symlink: "l",
  fifo: "p",
  "character-device": "c",
  "block-device": "b",
  socket: "s",
};
