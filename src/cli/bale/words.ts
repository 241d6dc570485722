import { encodeName } from "../../format/names.js";

/** What could move a terminal's cursor, or turn its text around. */
const CONTROLS = /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu;
const STRAY_BYTES = /[\udc80-\udcff]/gu;
const SHORT_ESCAPES: Readonly<Record<string, string>> = { "\n": "\\n", "\t": "\\t", "\r": "\\r" };

function escapeCharacter(character: string): string {
  const octal = Array.from(encodeName(character), (byte) => `\\${byte.toString(8).padStart(3, "0")}`);
  return SHORT_ESCAPES[character] ?? octal.join("");
}

/** A name that takes one line. Bytes that are not UTF-8 stay as they are, for a program to read. */
export function oneLine(name: string): string {
  return name.replace(CONTROLS, escapeCharacter);
}

/** Text that is safe on a terminal. */
export function printable(text: string): string {
  return oneLine(text).replace(STRAY_BYTES, escapeCharacter);
}

export function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word.replace(/^-/, "./-") : `'${word.replaceAll("'", "'\\''")}'`;
}

/** Not `toLocaleString`, whose first call takes longer than a small restore. */
export function grouped(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function counted(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
}

export function formatDuration(seconds: number): string {
  const whole = Math.round(seconds);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const two = (number: number): string => String(number).padStart(2, "0");
  return `${hours > 0 ? `${hours}:${two(minutes)}` : minutes}:${two(whole % 60)}`;
}
