import { Input } from "./input.js";
import { parseListFormat } from "./list-format.js";
import { formatLongLine } from "./listing.js";
import type { Printer } from "./printer.js";
import { Renamer } from "./renamer.js";
import { meetsCriteria, Patterns } from "./selection.js";
import type { Settings } from "./settings.js";

export async function list(settings: Settings, printer: Printer): Promise<void> {
  const { isVerbose, terminator, keywords } = settings;
  const show = printer.forListing;
  const format = keywords.listFormat === undefined ? undefined : parseListFormat(keywords.listFormat);
  const patterns = new Patterns(settings);
  const renamer = new Renamer(settings, printer);
  const input = new Input(settings, printer);
  try {
    for (let member; !patterns.areUsedUp && (member = await input.next());) {
      const stored = member.entry;
      const entry = patterns.select(stored, () => meetsCriteria(settings, stored)) && renamer.rename(stored);
      if (!entry) continue;
      if (isVerbose) printer.print(`${format?.({ ...member, entry }, show) ?? formatLongLine(entry, show)}\n`);
      else printer.print(show(entry.path) + terminator);
    }
    await input.finish();
  } finally {
    await input.reader.close();
  }
  printer.failFor("These patterns were not matched:", patterns.unmatched);
}
