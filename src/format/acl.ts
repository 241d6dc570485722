// POSIX ACLs: the text that archives hold, and the bytes that Linux keeps in an extended attribute.
import { viewOf } from "./bytes.js";
import { parseCount } from "./count.js";

export const ACL_XATTRS = { accessAcl: "system.posix_acl_access", defaultAcl: "system.posix_acl_default" } as const;

const VERSION = 2;
const HEADER_SIZE = 4;
const RULE_SIZE = 8;
const NO_ID = 0xffffffff;
/** Far more than the 8,191 rules that Linux keeps would take. */
const LONGEST_TEXT = 2 ** 20;

/** In the order that the kernel demands. */
const KINDS = [
  { tag: 0x01, word: "user", named: false },
  { tag: 0x02, word: "user", named: true },
  { tag: 0x04, word: "group", named: false },
  { tag: 0x08, word: "group", named: true },
  { tag: 0x10, word: "mask", named: false },
  { tag: 0x20, word: "other", named: false },
] as const;

const PERMISSIONS = [
  ["r", 4],
  ["w", 2],
  ["x", 1],
] as const;

type Who = "user" | "group";

/**
 * One rule a line, such as "user:alice:rw-". With `withIds`, a rule that names someone ends in their number too, as
 * star and bsdtar write it, for machines that do not know the name.
 */
export function aclToText(
  bytes: Uint8Array,
  nameOf: (who: Who, id: number) => string | undefined,
  withIds = false,
): string {
  const view = viewOf(bytes);
  let text = "";
  for (let at = HEADER_SIZE; at + RULE_SIZE <= bytes.length; at += RULE_SIZE) {
    const kind = KINDS.find(({ tag }) => tag === view.getUint16(at, true));
    if (!kind) continue;
    const id = view.getUint32(at + 4, true);
    const letters = PERMISSIONS.map(([letter, bit]) => (view.getUint16(at + 2, true) & bit ? letter : "-")).join("");
    const name = kind.named ? nameOf(kind.word, id) : undefined;
    // A name with one of the separators in it could not be read back.
    const isUsable = name !== undefined && !/[\s:,#]/.test(name);
    text += `${kind.word}:${isUsable ? name : kind.named ? id : ""}:${letters}${isUsable && withIds ? `:${id}` : ""}\n`;
  }
  return text;
}

/** Returns `undefined` if a rule cannot be read, or names someone for whom there is no number. */
export function aclFromText(
  text: string,
  idOf: (who: Who, name: string) => number | undefined,
): Uint8Array | undefined {
  if (text.length > LONGEST_TEXT) return undefined;
  const lines = text.split(/[\n,]/).map((line) => (line.split("#", 1)[0] ?? "").trim());
  const wanted = lines.filter((line) => line !== "");
  const rules = wanted.flatMap((line) => parseRule(line, idOf) ?? []).sort((a, b) => a.tag - b.tag || a.id - b.id);
  if (rules.length < wanted.length) return undefined;
  const bytes = new Uint8Array(HEADER_SIZE + rules.length * RULE_SIZE);
  const view = viewOf(bytes);
  view.setUint32(0, VERSION, true);
  rules.forEach(({ tag, bits, id }, i) => {
    const at = HEADER_SIZE + i * RULE_SIZE;
    view.setUint16(at, tag, true);
    view.setUint16(at + 2, bits, true);
    view.setUint32(at + 4, id, true);
  });
  return bytes;
}

function parseRule(
  line: string,
  idOf: (who: Who, name: string) => number | undefined,
): { tag: number; bits: number; id: number } | undefined {
  const parts = line.split(":");
  // Solaris writes "mask:rwx" and "other:r--", without the empty name.
  if (parts.length === 2) parts.splice(1, 0, "");
  const [word = "", name = "", letters = "", number] = parts;
  const kind = KINDS.find((each) => (each.word === word || each.word[0] === word) && each.named === (name !== ""));
  if (!kind || !/^[rwx-]+$/.test(letters)) return undefined;
  const bits = PERMISSIONS.reduce((sum, [letter, bit]) => (letters.includes(letter) ? sum | bit : sum), 0);
  const id = kind.named ? (idOf(kind.word, name) ?? parseCount(number ?? name)) : NO_ID;
  return id !== undefined && id <= NO_ID ? { tag: kind.tag, bits, id } : undefined;
}
