import { decodeName } from "../../format/names.js";
import type { Report } from "../../format/error.js";
import { readWhole } from "../../store/files.js";
import { damaged } from "../layout/json.js";
import { digestsName } from "../layout/names.js";
import { Location, pathOfSpot } from "../location.js";
import type { StoredSet } from "../read/stored-set.js";

export interface ListedDigest {
  readonly sha256: string;
  /** The file that says so. */
  readonly path: string;
}

/** What the set's .sha256 files say, in all its folders, by the name of the volume. */
export async function readDigests({ location, facts }: StoredSet, report: Report): Promise<Map<string, ListedDigest>> {
  const digests = new Map<string, ListedDigest>();
  for (const store of location.stores) {
    const files = await new Location(location.name, [store]).scan(facts?.id);
    for (
      let part = 1, spot = files.get(digestsName(location.name));
      spot;
      spot = files.get(digestsName(location.name, ++part))
    ) {
      const path = pathOfSpot(spot);
      const lines = decodeName(await readWhole(store, spot.name)).split(/\r?\n/);
      for (const line of lines.filter((each) => each !== "")) {
        const [, sha256, name] = /^([0-9a-f]{64}) [ *](.+)$/.exec(line) ?? [];
        if (sha256 && name) digests.set(name, { sha256, path });
        else report(damaged("a line of it is damaged", path));
      }
    }
  }
  return digests;
}
