import { backUp } from "../../disk/backup.js";
import { failure } from "../../os/errors.js";
import type { Place } from "../../os/system.js";
import type { Invocation } from "./invocation.js";

/** With --backup, moves aside the file that the user knows as `path`, and says whether it did. */
export function makeBackup({ settings, output }: Invocation, place: Place, path: string): boolean {
  const { backup: method, backupSuffix = process.env.SIMPLE_BACKUP_SUFFIX } = settings;
  if (method === undefined || method === "none" || method === "default") return false;
  const suffix = backupSuffix && !backupSuffix.includes("/") ? backupSuffix : "~";
  try {
    const added = backUp(place, { method, suffix });
    const { inSentence } = output.quote;
    if (settings.verbose > 0) output.list(`Renaming ${inSentence(path)} to ${inSentence(path + added)}\n`);
    return true;
  } catch (cause) {
    throw failure("rename to its backup", cause, { path, severity: "retry" });
  }
}
