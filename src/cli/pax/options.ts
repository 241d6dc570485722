// The options of bale-pax. This table drives parsing and --help.
import { timeFromDate } from "../../format/time.js";
import { parseTimeRange } from "../../select/date/time-range.js";
import { parsePaxSubstitution } from "../../select/transform.js";
import { LIMIT_OPTION, parseLimit } from "../limit-option.js";
import type { OptionGroup, OptionSpec } from "../option-table.js";
import { FORMATS, type FormatWord, type Mode, type Settings } from "./settings.js";
import { parseBlockSize, parseFaultLimit, parseOwner, parseVolumeSize, wrongUsage } from "./values.js";

export interface PaxOption extends OptionSpec {
  /** The modes in which it may be given. */
  readonly modes: readonly Mode[];
  readonly apply: (settings: Settings, value: string) => void;
}

const ALL: readonly Mode[] = ["list", "read", "write", "copy"];
const WITH_ARCHIVE: readonly Mode[] = ["list", "read", "write"];
const FROM_ARCHIVE: readonly Mode[] = ["list", "read"];
const FROM_DISK: readonly Mode[] = ["write", "copy"];
const TO_DISK: readonly Mode[] = ["read", "copy"];

const PRESERVATION: Readonly<Record<string, Partial<Settings["preserves"]>>> = {
  a: { atime: false },
  e: { atime: true, mtime: true, owner: true, mode: true },
  m: { mtime: false },
  o: { owner: true },
  p: { mode: true },
};

function preserve(settings: Settings, letters: string): void {
  for (const letter of letters) {
    if (!(letter in PRESERVATION)) throw wrongUsage(`Invalid -p string: ${letter}`);
    Object.assign(settings.preserves, PRESERVATION[letter]);
  }
}

function chooseFormat(settings: Settings, word: string): void {
  if (Object.hasOwn(FORMATS, word)) settings.format = word as FormatWord;
  else throw wrongUsage(`Unknown -x format: ${word}; the formats are ${Object.keys(FORMATS).join(" ")}`);
}

function flag(short: string, modes: readonly Mode[], help: string, apply: PaxOption["apply"]): PaxOption {
  return { short, modes, help, apply };
}

/** `spelling` is the letter and the name of its value. */
function valued(spelling: string, modes: readonly Mode[], help: string, apply: PaxOption["apply"]): PaxOption {
  return { short: spelling.charAt(0), value: spelling.slice(2), modes, help, apply };
}

export const OPTION_GROUPS: readonly OptionGroup<PaxOption>[] = [
  {
    title: "Mode (with neither, list an archive; with both, copy files)",
    options: [
      flag("r", TO_DISK, "read an archive and extract its members", (s) => (s.reads = true)),
      flag("w", FROM_DISK, "write an archive of files", (s) => (s.writes = true)),
    ],
  },
  {
    title: "The archive",
    options: [
      valued("f archive", WITH_ARCHIVE, "use this, not standard input or output", (s, path) => (s.archive = path)),
      {
        ...valued("x format", ["write"], `one of ${Object.keys(FORMATS).join(", ")} (the default)`, chooseFormat),
        choices: Object.keys(FORMATS),
      },
      valued("o options", ALL, "keywords for the format, separated by commas", (s, text) => s.keywords.add(text)),
      flag("a", ["write"], "append to the archive", (s) => (s.appends = true)),
      valued("b blocksize", ["write"], "write in blocks of this size, such as 10k or 20b", (s, text) => {
        s.blockSize = parseBlockSize(text);
      }),
      valued("B bytes", ["write"], "ask for a new volume after this many bytes, such as 700m", (s, text) => {
        s.volumeSize = parseVolumeSize(text);
      }),
      flag("O", ALL, "never ask for another volume", (s) => (s.isOneVolume = true)),
      valued("E limit", FROM_ARCHIVE, "give up after more faults in a row than this, or NONE", (s, text) => {
        s.faultLimit = parseFaultLimit(text);
      }),
      {
        ...LIMIT_OPTION,
        modes: WITH_ARCHIVE,
        apply: (s, text) => Object.assign(s.limits, parseLimit(text, wrongUsage)),
      },
      flag("z", WITH_ARCHIVE, "compress or decompress with gzip", (s) => (s.filter = "gzip")),
      flag("j", WITH_ARCHIVE, "the same with bzip2", (s) => (s.filter = "bzip2")),
      flag("J", WITH_ARCHIVE, "the same with xz", (s) => (s.filter = "xz")),
    ],
  },
  {
    title: "Selecting",
    options: [
      flag("c", FROM_ARCHIVE, "select the members that no pattern matches", (s) => (s.complements = true)),
      flag("d", ALL, "select a directory without what is in it", (s) => (s.descends = false)),
      flag("n", ["list", "read", "copy"], "select only the first match of each pattern", (s) => {
        s.firstMatchOnly = true;
      }),
      valued("U user", ALL, "select by owner: a name, or #number", (s, text) => s.users.push(parseOwner(text, "user"))),
      valued("G group", ALL, "select by group", (s, text) => s.groups.push(parseOwner(text, "group"))),
      valued("T range", ALL, "select by time: [from][,to][/[c][m]], each as [yy[mm[dd[hh]]]]mm[.ss]", (s, text) => {
        s.timeRanges.push(parseTimeRange(text, timeFromDate(new Date()), process.env.TZ));
      }),
      flag("u", ["read", "write", "copy"], "select only what was modified later than its namesake", (s) => {
        s.newerBeforeRenaming.mtime = true;
      }),
      flag("D", TO_DISK, "as -u, by the time of the inode's change", (s) => (s.newerBeforeRenaming.ctime = true)),
    ],
  },
  {
    title: "Renaming",
    options: [
      valued("s replstr", ALL, "rename by /old/new/[gp]; the first that matches counts", (s, text) => {
        s.substitutions.push(parsePaxSubstitution(text));
      }),
      flag("i", ["read", "write", "copy"], "ask for each name on the terminal", (s) => (s.isInteractive = true)),
      flag("Z", TO_DISK, "as -u, after renaming", (s) => (s.newerAfterRenaming.mtime = true)),
      flag("Y", TO_DISK, "as -D, after renaming", (s) => (s.newerAfterRenaming.ctime = true)),
    ],
  },
  {
    title: "Reading files",
    options: [
      flag("H", FROM_DISK, "follow the symlinks that are named as operands", (s) => (s.follow = "root")),
      flag("L", FROM_DISK, "follow all symlinks", (s) => (s.follow = "always")),
      flag("P", FROM_DISK, "follow no symlinks (the default)", (s) => (s.follow = "never")),
      flag("X", FROM_DISK, "stay out of other file systems", (s) => (s.staysOnDevice = true)),
      flag("t", FROM_DISK, "put back the access times of what is read", (s) => (s.resetsAccessTimes = true)),
    ],
  },
  {
    title: "Creating files",
    options: [
      flag("k", TO_DISK, "keep the files that exist", (s) => (s.keepsExisting = true)),
      flag("l", ["copy"], "make hard links, not copies, where possible", (s) => (s.linksToSource = true)),
      valued(
        "p string",
        TO_DISK,
        "preserve e: everything, o: owners, p: modes; do not preserve a: access times, m: modification times",
        preserve,
      ),
    ],
  },
  {
    title: "Input and output",
    options: [
      flag("v", ALL, "list as ls -l does, or name each file on standard error", (s) => (s.isVerbose = true)),
      flag("0", ALL, "names on standard input and in a listing end in NUL", (s) => (s.terminator = "\0")),
      { long: ["help"], modes: ALL, help: "show this text", apply: (s) => (s.query = "help") },
      { long: ["version"], modes: ALL, help: "show the version", apply: (s) => (s.query = "version") },
    ],
  },
];
