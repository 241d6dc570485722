import { readFileSync } from "node:fs";
import { decodeName } from "../format/names.js";

function readProc(name: string): string | undefined {
  try {
    return decodeName(readFileSync(`/proc/self/${name}`));
  } catch {
    return undefined;
  }
}

/** The arguments after the script's name, with their exact bytes: `process.argv` spoils those that are not UTF-8. */
export function commandArguments(): string[] {
  const args = process.argv.slice(2);
  if (!args.some((argument) => argument.includes("\ufffd"))) return args;
  return readProc("cmdline")?.split("\0").slice(0, -1).slice(-args.length) ?? args;
}

export function currentUmask(): number {
  const [, mask] = /^Umask:\s*([0-7]+)/m.exec(readProc("status") ?? "") ?? [];
  // eslint-disable-next-line @typescript-eslint/no-deprecated -- it sets the mask for an instant, so it comes second
  return mask === undefined ? process.umask() : parseInt(mask, 8);
}

/** How many descriptors the process may have open, if that is known. */
export function descriptorLimit(): number | undefined {
  const [, limit] = /^Max open files\s+(\d+)/m.exec(readProc("limits") ?? "") ?? [];
  return limit === undefined ? undefined : Number(limit);
}

export function isSuperuser(): boolean {
  return process.geteuid?.() === 0;
}

/** Gives a signal back its usual effect. Node treats some in its own way until a listener has come and gone. */
export function resetSignal(signal: NodeJS.Signals): void {
  const listener = (): void => undefined;
  process.on(signal, listener).off(signal, listener);
}
