import { ArchiveError, type Report } from "../../format/error.js";
import type { Item } from "../read/items.js";
import type { VolumeTrouble } from "../read/members.js";
import { pathOf } from "../read/stored-set.js";

/** A file that could not be had, and the volume that is to blame. */
export interface LostFile {
  readonly path: string;
  readonly volume: number;
}

export function inPart({ row, parts }: Item): ArchiveError {
  const reason = parts.length === 0 ? "its content is in a set that is not here" : "only part of this file is here";
  return new ArchiveError("BALE_LOST", reason, { path: row.path, severity: "retry" });
}

/** Tells of each fault in a volume once, and of each file that it costs. */
export class Losses {
  readonly files: LostFile[] = [];
  private readonly told = new Set<string>();

  constructor(private readonly report: Report) {}

  tellOf(fault: ArchiveError): void {
    if (this.told.size < this.told.add(fault.message).size) this.report(fault);
  }

  add(path: string, { volume, cause }: VolumeTrouble, what = "lost"): void {
    this.tellOf(cause);
    this.files.push({ path, volume: volume.number });
    const reason = `${what} with volume ${volume.number} (${pathOf(volume)})`;
    this.report(new ArchiveError("BALE_LOST", reason, { path, severity: "retry", cause }));
  }
}
