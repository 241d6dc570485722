// Extended attributes, and the ACLs and security contexts that Linux keeps in them: between a file and an entry.
import { ACL_XATTRS, aclFromText, aclToText } from "../format/acl.js";
import type { Attributes } from "../format/entry.js";
import { beforeNul, compareNames, decodeName, encodeName } from "../format/names.js";
import { hasErrno } from "../os/errors.js";
import { system } from "../os/index.js";
import type { Target, Xattrs } from "../os/system.js";

const SELINUX_XATTR = "security.selinux";

/** Which attributes count. Without a field, none of its kind do. */
export interface AttributeChoice {
  xattrs?: (name: string) => boolean;
  acls?: boolean;
  selinux?: boolean;
  /** Whether `xattrs` come as the system lists them: unsorted, and with those that count as ACLs or contexts too. */
  xattrsAsListed?: boolean;
  /** How ACLs name people; see {@link aclToText}. The default is by name alone. */
  aclNames?: "names" | "names-and-numbers" | "numbers";
}

/** Adds a file's chosen attributes to `into`. Adds none where the system back end cannot see them. */
export function readAttributes(target: Target, choice: AttributeChoice, into: Attributes): void {
  const { xattrs } = system();
  if (!xattrs || !(choice.xattrs || choice.acls || choice.selinux)) return;
  const names = xattrs.list(target);
  if (names.length === 0) return;
  const plain = new Map<string, Uint8Array>();
  for (const name of choice.xattrsAsListed ? names : names.sort(compareNames)) {
    const aclField = name === ACL_XATTRS.accessAcl ? "accessAcl" : name === ACL_XATTRS.defaultAcl ? "defaultAcl" : "";
    const isAcl = aclField !== "" && choice.acls;
    const isContext = name === SELINUX_XATTR && choice.selinux;
    const value = isAcl || isContext || choice.xattrs?.(name) ? getIfThere(xattrs, target, name) : undefined;
    if (!value) continue;
    if (isAcl) into[aclField] = describeAcl(value, choice);
    else if (isContext) into.selinuxContext = beforeNul(decodeName(value));
    if (!(isAcl || isContext) || (choice.xattrsAsListed && choice.xattrs?.(name))) plain.set(name, value);
  }
  if (plain.size > 0) into.xattrs = plain;
}

function getIfThere(xattrs: Xattrs, target: Target, name: string): Uint8Array | undefined {
  try {
    return xattrs.get(target, name);
  } catch (error) {
    if (hasErrno(error, "ENODATA")) return undefined;
    throw error;
  }
}

function describeAcl(value: Uint8Array, { aclNames }: AttributeChoice): string {
  const { accounts } = system();
  const nameOf = (who: string, id: number): string | undefined =>
    aclNames === "numbers" ? undefined : who === "user" ? accounts.userName(id) : accounts.groupName(id);
  return aclToText(value, nameOf, aclNames === "names-and-numbers");
}

/**
 * An entry's chosen attributes as the system keeps them. The value is `undefined` for an ACL that makes no sense here.
 */
export function attributesToSet(entry: Attributes, choice: AttributeChoice): [string, Uint8Array | undefined][] {
  const { accounts } = system();
  const idOf = (who: string, name: string): number | undefined =>
    who === "user" ? accounts.userId(name) : accounts.groupId(name);
  const chosen: [string, Uint8Array | undefined][] = [...(entry.xattrs ?? [])].filter(([name]) =>
    choice.xattrs?.(name),
  );
  if (choice.selinux && entry.selinuxContext) chosen.push([SELINUX_XATTR, encodeName(`${entry.selinuxContext}\0`)]);
  if (choice.acls && entry.defaultAcl) chosen.push([ACL_XATTRS.defaultAcl, aclFromText(entry.defaultAcl, idOf)]);
  if (choice.acls && entry.accessAcl) chosen.push([ACL_XATTRS.accessAcl, aclFromText(entry.accessAcl, idOf)]);
  return chosen;
}
