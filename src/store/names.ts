/** Where files can be seen half written, a file is written as ".NAME.partial", and renamed when it is whole. */
const PARTIAL = /^\.(.*)\.partial$/s;

/** The subfolder with its slash, which may be "", and the rest. */
export function splitPrefix(prefix: string): [sub: string, start: string] {
  const cut = prefix.lastIndexOf("/") + 1;
  return [prefix.slice(0, cut), prefix.slice(cut)];
}

export function isWholeFile(name: string, start: string): boolean {
  return name.startsWith(start) && !PARTIAL.test(name);
}

export function isPartialOf(name: string, start: string, wanted?: (name: string) => boolean): boolean {
  const whole = PARTIAL.exec(name)?.[1];
  return whole !== undefined && whole.startsWith(start) && (wanted?.(whole) ?? true);
}
