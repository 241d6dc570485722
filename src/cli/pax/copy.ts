import { accessSync, constants } from "node:fs";
import { Copier } from "../../disk/copy.js";
import { closeFolder, openFolder } from "../../disk/folder.js";
import type { Found } from "../../disk/found.js";
import { joinPath } from "../../format/path.js";
import { attempt } from "../../os/errors.js";
import { systemPath } from "../../os/paths.js";
import { extractPolicyOf, mendName } from "./destination.js";
import type { Printer } from "./printer.js";
import { Renamer } from "./renamer.js";
import { isNewer } from "./selection.js";
import type { Settings } from "./settings.js";
import { Sources } from "./sources.js";

export async function copy(settings: Settings, printer: Printer): Promise<void> {
  const { operands, linksToSource, keepsExisting, keywords } = settings;
  const target = operands.at(-1) ?? "";
  const renamer = new Renamer(settings, printer);
  const sources = new Sources(settings, printer);
  const destination = openFolder(target);
  attempt("write", target, () => accessSync(systemPath(target), constants.W_OK));
  const copier = new Copier(destination, { ...extractPolicyOf(settings, printer), linksToSource, keepsExisting });

  /** In the manual's order: -u and -D; then -s and -i; then -Y and -Z. */
  function visit(found: Found): void {
    // With renaming, the destination may be among what is left out, so the copier stops only if it gets there.
    if (!found.parent && !found.isPruned && !renamer.isActive) copier.refuseIfAbove(found, settings.staysOnDevice);
    if (!isNewer(settings.newerBeforeRenaming, found.stat, () => copier.lookAt(found.path))) return;
    const described = sources.describe(found, { numericOwner: true, allTimes: true, holes: "seek" });
    keywords.applyTo(described);
    const renamed = renamer.rename(described);
    const entry = renamed && mendName(renamed, settings, renamer);
    if (!entry || !isNewer(settings.newerAfterRenaming, entry, () => copier.lookAt(entry.path))) return;
    if (settings.isVerbose) printer.begin(joinPath(target, entry.path.replace(/^\/+/, "")));
    copier.copy(found, entry);
  }

  try {
    await sources.forEach(operands.slice(0, -1), visit);
  } finally {
    copier.finish();
    closeFolder(destination);
  }
}
