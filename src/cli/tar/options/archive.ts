// The options that say what to do, and with which archive.
import type { FilterName } from "../../../filter/registry.js";
import type { TarDialect } from "../../../format/tar/dialects.js";
import { BLOCK } from "../../../format/tar/layout.js";
import { LIMIT_OPTION, parseLimit } from "../../limit-option.js";
import { UsageError } from "../errors.js";
import type { Operation, Settings } from "../settings.js";
import { option, type TarOption, type TarOptionGroup } from "./spec.js";
import { addPaxOptions, refuse, toCount, toSize } from "./values.js";

/** A record is held in memory, several times over. */
const LARGEST_RECORD = 2 ** 29;

const FORMATS = new Map<string, TarDialect>([
  ["gnu", "gnu"],
  ["oldgnu", "oldgnu"],
  ["pax", "pax"],
  ["posix", "pax"],
  ["ustar", "ustar"],
  ["v7", "v7"],
]);

function operation(spelling: string, help: string, chosen: Operation): TarOption {
  return option(spelling, help, (settings) => {
    if (settings.operation !== undefined && settings.operation !== chosen) {
      refuse("You may not specify more than one '-Acdtrux', '--delete' or  '--test-label' option");
    }
    settings.operation = chosen;
    if (chosen === "list") settings.verbose++;
  });
}

function compress(settings: Settings, compression: NonNullable<Settings["compression"]>): void {
  const nameOf = (each: typeof compression): string => (typeof each === "string" ? each : each.program);
  if (nameOf(settings.compression ?? compression) !== nameOf(compression)) refuse("Conflicting compression options");
  settings.compression = compression;
}

function codec(spelling: string, name: FilterName, remark = ""): TarOption {
  return option(spelling, `compress with ${name}${remark}`, (settings) => compress(settings, name));
}

function setRecordSize(settings: Settings, size: number | undefined, complaint: string): void {
  if (!size || size > LARGEST_RECORD) refuse(complaint);
  if (size % BLOCK !== 0) refuse(`Record size must be a multiple of ${BLOCK}.`);
  settings.recordSize = size;
}

export const OPERATION_OPTIONS: TarOptionGroup = {
  title: "Operations (give one)",
  options: [
    operation("-c --create", "store files in a new archive", "create"),
    operation("-t --list", "print the members' names", "list"),
    operation("-x --extract --get", "make files of the members", "extract"),
    operation("-d --diff --compare", "tell how files differ from the members", "compare"),
    operation("-r --append", "store files at the end of an archive", "append"),
    operation("-u --update", "append the files that are missing from it, or newer", "update"),
    operation("-A --catenate --concatenate", "append whole archives", "concatenate"),
    operation("--delete", "take members out of an archive", "delete"),
    operation("--test-label", "print the label, or say by the status whether it is one of the names", "test-label"),
  ],
};

export const ARCHIVE_OPTIONS: readonly TarOptionGroup[] = [
  {
    title: "Where the archive is",
    options: [
      option("-f --file=ARCHIVE", "a file, a device, [USER@]HOST:FILE, or - (default: $TAPE, or -)", (settings, name) =>
        settings.archives.push(name),
      ),
      option("--force-local", "a colon in the archive's name means nothing", { forceLocal: true }),
      option("--rsh-command=PROGRAM", "the remote shell that reaches HOST", (settings, rsh) => (settings.rsh = rsh)),
      option("--rmt-command=COMMAND", "what serves the archive on HOST", (settings, rmt) => (settings.rmt = rmt)),
      option("-b --blocking-factor=N", "N blocks of 512 bytes make a record (default: 20)", (settings, text) =>
        setRecordSize(settings, (toCount(text) ?? 0) * BLOCK, `${text}: Invalid blocking factor`),
      ),
      option("--record-size=SIZE", "the same in bytes, such as 64K", (settings, text) =>
        setRecordSize(settings, toSize(text, 1), `${text}: Invalid record size`),
      ),
      option("-B --read-full-records", "join short reads into records, as is always done, and do not remark on them", {
        readsFullRecords: true,
      }),
      option("-i --ignore-zeros", "read on past the blocks of zeros that end an archive", { ignoreZeros: true }),
      option("-n --seek", "seek over members even in a device or a remote file", { seeks: true }),
      option("--no-seek", "read the members that are not wanted too", { seeks: false }),
    ],
  },
  {
    title: "Volumes",
    options: [
      option("-M --multi-volume", "the archive spans several files or tapes", { multiVolume: true }),
      option(
        "-L --tape-length=SIZE",
        "a volume takes SIZE, in KiB unless it has a unit; implies -M",
        (settings, text) => {
          settings.volumeLength = toSize(text, 1024) ?? refuse(`${text}: Invalid tape length`);
          settings.multiVolume = true;
        },
      ),
      option(
        "-F --info-script --new-volume-script=COMMAND",
        "run COMMAND for each further volume; implies -M",
        (settings, script) => {
          settings.volumeScript = script;
          settings.multiVolume = true;
        },
      ),
      option(
        "--volno-file=FILE",
        "keep the volume's number in FILE",
        (settings, file) => (settings.volumeNumberFile = file),
      ),
      option("--restrict", "offer no shell at the prompt for a volume", { restricted: true }),
      option(
        "-V --label=TEXT",
        "label the archive; when reading, insist on a label that matches",
        (settings, text) => (settings.label = text),
      ),
    ],
  },
  {
    title: "Formats",
    options: [
      option(
        "-H --format=FORMAT",
        "write gnu (default), oldgnu, pax or posix, ustar, or v7",
        (settings, name) => (settings.format = FORMATS.get(name) ?? refuse(`${name}: Invalid archive format`)),
        [...FORMATS.keys()],
      ),
      option("--posix", "write pax", { format: "pax" }),
      option("--old-archive --portability", "write v7", { format: "v7" }),
      option("-o", "with -c, --old-archive; otherwise --no-same-owner", { hasLetterO: true }),
      option(
        "--pax-option=LIST",
        "change pax records: KEY=VALUE for the archive, KEY:=VALUE for each member, delete=PATTERN, exthdr.name=, " +
          "exthdr.mtime=, globexthdr.name=, globexthdr.mtime=",
        addPaxOptions,
      ),
      {
        ...LIMIT_OPTION,
        set: ({ limits }, text) =>
          Object.assign(
            limits,
            parseLimit(text, (why) => new UsageError(why)),
          ),
      },
    ],
  },
  {
    title: "Compression (found by itself when reading)",
    options: [
      codec("-z --gzip --gunzip --ungzip", "gzip", ", on all cores"),
      codec("--zstd", "zstd", ", on all cores"),
      codec("-J --xz", "xz", ", on all cores"),
      codec("-j --bzip2", "bzip2"),
      codec("--lzip", "lzip"),
      codec("--lzma", "lzma"),
      codec("--lzop", "lzop"),
      codec("-Z --compress --uncompress", "compress"),
      option(
        "-I --use-compress-program=COMMAND",
        "filter through COMMAND, which gets -d for reading",
        (settings, program) => compress(settings, { program }),
      ),
      option("-a --auto-compress", "let the archive's suffix choose", { autoCompress: true }),
      option("--no-auto-compress", "the suffix chooses nothing (default)", { autoCompress: false }),
      option("--threads=N", "use at most N cores", (settings, text) => {
        settings.threads = toCount(text);
        if (!settings.threads) refuse(`${text}: Invalid number of threads`);
      }),
    ],
  },
];
