import { type DataSink, pourData } from "../../disk/data-sink.js";
import { Extractor } from "../../disk/extractor.js";
import { makingHoles } from "../../disk/hole-making.js";
import type { Entry } from "../../format/entry.js";
import { isRecoverable } from "../../format/error.js";
import { joinPath } from "../../format/path.js";
import { CURRENT_DIRECTORY } from "../../os/system.js";
import { extractPolicyOf, mendName } from "./destination.js";
import { Input } from "./input.js";
import type { Printer } from "./printer.js";
import { Renamer } from "./renamer.js";
import { isNewer, meetsCriteria, Patterns } from "./selection.js";
import type { Settings } from "./settings.js";

export async function read(settings: Settings, printer: Printer): Promise<void> {
  await new Reading(settings, printer).run();
}

class Reading {
  private readonly patterns: Patterns;
  private readonly renamer: Renamer;
  private readonly extractor: Extractor;
  private readonly input: Input;
  private hasWarnedOfSlash = false;

  constructor(
    private readonly settings: Settings,
    private readonly printer: Printer,
  ) {
    this.patterns = new Patterns(settings);
    this.renamer = new Renamer(settings, printer);
    this.extractor = new Extractor(CURRENT_DIRECTORY, extractPolicyOf(settings, printer));
    this.input = new Input(settings, printer);
  }

  async run(): Promise<void> {
    const { input, patterns, printer } = this;
    try {
      for (let member = await input.next(); member; member = await input.next()) {
        await this.take(member.entry);
        // In cpio, the data of a file that was extracted may yet come with another of its names.
        if (patterns.areUsedUp && member.tar) break;
      }
      await input.finish();
    } finally {
      this.extractor.finish();
      await input.reader.close();
    }
    printer.failFor("These patterns were not matched:", patterns.unmatched);
  }

  private async take(stored: Entry): Promise<void> {
    const { extractor, printer } = this;
    const entry = this.choose(stored);
    try {
      if (entry && this.settings.isVerbose) printer.begin(entry.path);
      const sink = entry ? extractor.extract(this.localize(entry)) : extractor.passOver(stored);
      if (sink) await pourData(this.input.reader, this.keepingWhole(makingHoles(sink), stored.size));
    } catch (error) {
      if (!isRecoverable(error)) throw error;
      printer.report(error);
    }
    printer.end();
  }

  /** As in BSD pax, a file that has all its data is completed even if its checksum is wrong. */
  private keepingWhole(sink: DataSink, size: number): DataSink {
    let isWhole = false;
    return {
      write(data, offset) {
        sink.write(data, offset);
        isWhole = offset + data.length === size;
      },
      finish() {
        isWhole = false;
        sink.finish();
      },
      abort: () => {
        try {
          if (isWhole) sink.finish();
        } catch (error) {
          this.printer.report(error);
        }
        sink.abort();
      },
    };
  }

  /** In the manual's order: patterns with -U, -G, -T, -u and -D; then -s and -i; then -Y and -Z. */
  private choose(stored: Entry): Entry | undefined {
    const { settings, renamer } = this;
    const isNewerThanOnDisk = (entry: Entry, newer: Settings["newerAfterRenaming"]): boolean =>
      isNewer(newer, entry, () => this.extractor.lookAt(localPath(entry.path)));
    const isWanted = (): boolean =>
      meetsCriteria(settings, stored) && isNewerThanOnDisk(stored, settings.newerBeforeRenaming);
    const renamed = this.patterns.select(stored, isWanted) ? renamer.rename(stored) : undefined;
    const entry = renamed && mendName(renamed, settings, renamer);
    return entry && isNewerThanOnDisk(entry, settings.newerAfterRenaming) ? entry : undefined;
  }

  private localize(entry: Entry): Entry {
    const path = localPath(entry.path);
    if (path.startsWith("/") && !this.hasWarnedOfSlash) {
      this.hasWarnedOfSlash = true;
      this.printer.warn("Removing the leading / from names that lie outside the current directory");
    }
    const linkTarget = entry.type === "hardlink" ? localPath(entry.linkTarget) : entry.linkTarget;
    const local = { ...entry, path, linkTarget, atime: entry.atime ?? entry.mtime };
    // What `-o linkdata` is for: a link whose target is not here has the file's data all the same.
    const isFile = entry.type === "hardlink" && entry.size > 0 && !entry.inode && !this.extractor.lookAt(linkTarget);
    return isFile ? { ...local, type: "file", linkTarget: "" } : local;
  }
}

/** An absolute name is taken at its word if it lies in the current directory. The extractor puts any other below it. */
function localPath(path: string): string {
  if (!path.startsWith("/")) return path;
  const here = joinPath(process.cwd(), "");
  return `${path}/`.startsWith(here) ? `./${path.slice(here.length)}` : path;
}
