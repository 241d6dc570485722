import type { AttributeChoice } from "../../disk/attributes.js";
import { wildcard } from "./options/values.js";
import type { Settings } from "./settings.js";

type Direction = "store" | "extract";

/** Unless asked, only a user's own attributes are extracted: the others can grant rights. */
export function xattrFilter(settings: Settings, direction: Direction): ((name: string) => boolean) | undefined {
  const { xattrs, xattrIncludes, xattrExcludes } = settings;
  if (!xattrs) return undefined;
  const includes = (xattrIncludes.length > 0 ? xattrIncludes : [direction === "store" ? "*" : "user.*"]).map(wildcard);
  const excludes = xattrExcludes.map(wildcard);
  return (name) => includes.some((matches) => matches(name)) && !excludes.some((matches) => matches(name));
}

export function attributeChoice(settings: Settings, direction: Direction): AttributeChoice {
  const { acls, selinux, numericOwner } = settings;
  return {
    xattrs: xattrFilter(settings, direction),
    xattrsAsListed: true,
    acls,
    selinux,
    aclNames: numericOwner ? "numbers" : "names",
  };
}
