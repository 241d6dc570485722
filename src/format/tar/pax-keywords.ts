// What the keywords of pax records mean for an entry. Those of sparse files are in sparse.ts.
import type { PaxRecord } from "../codec.js";
import { parseCount } from "../count.js";
import type { Entry } from "../entry.js";
import { beforeNul, decodeName } from "../names.js";
import { parseSeconds } from "../time.js";
import { textRecord } from "./pax-records.js";

const XATTR_PREFIX = "SCHILY.xattr.";

const TEXT_KEYWORDS = { path: "path", linkpath: "linkTarget", uname: "uname", gname: "gname" } as const;
const COUNT_KEYWORDS = {
  size: "size",
  uid: "uid",
  gid: "gid",
  "SCHILY.devmajor": "deviceMajor",
  "SCHILY.devminor": "deviceMinor",
} as const;
const TIME_KEYWORDS = { mtime: "mtime", atime: "atime", ctime: "ctime" } as const;
const SECURITY_KEYWORDS = {
  "RHT.security.selinux": "selinuxContext",
  "SCHILY.acl.access": "accessAcl",
  "SCHILY.acl.default": "defaultAcl",
} as const;

/** Sets one field from a record's text, and says whether the text was valid. */
type Setter = (entry: Entry, text: string) => boolean;

function setters<Field extends keyof Entry>(
  keywords: Readonly<Record<string, Field>>,
  parse: (text: string) => Entry[Field] | undefined,
): [string, Setter][] {
  return Object.entries(keywords).map(([key, field]) => [
    key,
    (entry, text) => {
      const value = parse(text);
      if (value !== undefined) entry[field] = value;
      return value !== undefined;
    },
  ]);
}

const SETTERS = new Map([
  ...setters({ ...TEXT_KEYWORDS, ...SECURITY_KEYWORDS }, beforeNul),
  ...setters(COUNT_KEYWORDS, parseCount),
  ...setters(TIME_KEYWORDS, parseSeconds),
]);

/** Keywords that mean something to other parts of the codec, or that need nothing done. */
const OTHER_KEYWORDS = /^(comment|charset|GNU\.(dumpdir|sparse\.\w+|volume\.\w+)|SCHILY\.xattr\..*)$/s;

export function isKnownKeyword(key: string): boolean {
  return SETTERS.has(key) || OTHER_KEYWORDS.test(key);
}

/** Applies the records, of which the last for a keyword counts. Returns the keyword of one whose value is invalid. */
export function applyRecords(entry: Entry, records: readonly PaxRecord[]): string | undefined {
  const xattrs = new Map<string, Uint8Array>();
  for (const [key, value] of new Map(records.map((record) => [record.key, record.value]))) {
    const set = SETTERS.get(key);
    if (key.startsWith(XATTR_PREFIX)) xattrs.set(unescapeXattrName(key.slice(XATTR_PREFIX.length)), value);
    // An empty value takes back a global record, and so leaves the header's own field.
    else if (set && value.length > 0 && !set(entry, decodeName(value))) return key;
  }
  if (xattrs.size > 0) entry.xattrs = xattrs;
  return undefined;
}

/** The records for an entry's security context, ACLs and extended attributes. */
export function attributeRecords(entry: Entry): PaxRecord[] {
  const records: PaxRecord[] = [];
  for (const [key, field] of Object.entries(SECURITY_KEYWORDS)) {
    const text = entry[field];
    if (text !== undefined) records.push(textRecord(key, text));
  }
  for (const [name, value] of entry.xattrs ?? []) records.push({ key: XATTR_PREFIX + escapeXattrName(name), value });
  return records;
}

// A keyword ends at "=", so GNU tar escapes that and the escape character.
function escapeXattrName(name: string): string {
  return name.replaceAll("%", "%25").replaceAll("=", "%3D");
}

function unescapeXattrName(name: string): string {
  return name.replace(/%25|%3D/g, (escape) => (escape === "%25" ? "%" : "="));
}
