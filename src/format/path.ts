// Member names always use "/", whatever the platform, so node:path does not apply.
import { compareNames } from "./names.js";

/** The names along a path, without the empty ones and ".". */
export function components(path: string): string[] {
  return path.split("/").filter((name) => name !== "" && name !== ".");
}

/** The path without a leading, doubled or trailing "/" and without "." components; "." if nothing is left. */
export function normalize(path: string): string {
  return components(path).join("/") || ".";
}

/** The path without its trailing slashes; "/" stays. */
export function trimSlashes(path: string): string {
  let end = path.length;
  while (end > 1 && path[end - 1] === "/") end--;
  return path.slice(0, end);
}

/** The folder part, which is "" for a bare name and otherwise ends in "/", and the last name. */
export function splitPath(path: string): [folder: string, name: string] {
  const trimmed = trimSlashes(path);
  const cut = trimmed.lastIndexOf("/") + 1;
  return [trimmed.slice(0, cut), trimmed.slice(cut)];
}

export function joinPath(folder: string, name: string): string {
  return folder === "" || folder.endsWith("/") ? folder + name : `${folder}/${name}`;
}

/** Whether `path` is `folder` or lies below it. Both must be spelled alike. */
export function isWithin(path: string, folder: string): boolean {
  return path === folder || path.startsWith(joinPath(folder, ""));
}

/** Name order, with a folder's content right after it. */
export function compareInTree(a: string, b: string): number {
  const key = (path: string): string => (path === "." ? "" : path.replaceAll("/", "\0"));
  return compareNames(key(a), key(b));
}

/** The start of a path that makes it absolute or lets it climb: everything through its last "..", and slashes. */
export function unsafePrefix(path: string): string {
  const climb = `/${path}/`.lastIndexOf("/../");
  let end = climb < 0 ? 0 : climb + 2;
  while (path[end] === "/") end++;
  return path.slice(0, end);
}
