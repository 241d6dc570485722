// The three commands as their manuals and completions see them: the option tables, and the prose around those.
import { COMMANDS } from "../bale/commands.js";
import { GENERAL } from "../bale/common-options.js";
import { aboutCommand, STATUSES } from "../bale/help.js";
import type { OptionGroup, OptionSpec } from "../option-table.js";
import { OPTION_GROUPS as PAX_GROUPS } from "../pax/options.js";
import { OPTION_GROUPS as TAR_GROUPS } from "../tar/options/table.js";

export type Pairs = readonly (readonly [term: string, meaning: string])[];

/** A program, or one of the commands that its first argument names. */
export interface Usage {
  readonly name: string;
  readonly summary: string;
  /** What may follow the name. */
  readonly forms: readonly string[];
  readonly paragraphs: readonly string[];
  readonly groups: readonly OptionGroup[];
  readonly examples: Pairs;
}

export interface Program extends Usage {
  readonly commands: readonly Usage[];
  /** The options that every one of `commands` has besides its own. */
  readonly common: readonly OptionGroup[];
  readonly environment: Pairs;
  readonly statuses: Pairs;
  /** Other programs' manuals in section 1, and the page of docs/ that says more. */
  readonly related: readonly string[];
  readonly page: string;
}

const NO_FFI = ["BALE_NO_FFI", "if set, use no native code, and name what cannot be kept without it"] as const;

const BALE: Program = {
  name: "bale",
  summary: "pack folders into volumes that never exceed a size",
  forms: COMMANDS.map(({ name, usage }) => `${name} ${usage}`),
  paragraphs: [
    "bale writes a set: a row of volumes, each an ordinary tar file that restores by itself, a list of their digests " +
      "for sha256sum, and a manifest.",
    "SET is the set's path without a suffix, the path of its manifest, s3://bucket/name or rclone:remote:name. The " +
      "path of one volume means that volume alone.",
    "In a SIZE, 4G and 4GiB are 4 times 1024 MiB, 4GB is 4,000,000,000 bytes, and a bare number is bytes.",
  ],
  groups: [
    {
      title: "Without a command",
      options: [
        { long: ["help"], short: "h", help: "list the commands" },
        { long: ["version"], help: "show the version" },
      ],
    },
  ],
  examples: [],
  commands: COMMANDS.map((command) => ({ ...command, forms: [command.usage], paragraphs: [aboutCommand(command)] })),
  common: [GENERAL],
  environment: [["TMPDIR", "the folder for scratch files"], NO_FFI],
  statuses: STATUSES,
  related: ["bale-tar", "bale-pax", "age", "par2", "sha256sum", "tar"],
  page: "sets.md",
};

const BALE_TAR: Program = {
  name: "bale-tar",
  summary: "store files in tar archives, with the options of GNU tar",
  forms: ["[OPTION]... [FILE]..."],
  paragraphs: [
    "bale-tar creates, lists, extracts, compares and edits tar archives. A long option may be cut to any start that " +
      "no other has, and the first argument may be a row of letters without a dash, as in xzf.",
  ],
  groups: TAR_GROUPS,
  examples: [
    ["bale-tar -czf photos.tar.gz photos", "store a folder, compressed"],
    ["bale-tar -xf photos.tar.gz -C /tmp", "extract it into /tmp"],
  ],
  commands: [],
  common: [],
  environment: [
    ["TAR_OPTIONS", "options that go before those of the command line"],
    ["TAPE", "the archive, when there is no -f"],
    ["VERSION_CONTROL, SIMPLE_BACKUP_SUFFIX", "the defaults of --backup and --suffix"],
    NO_FFI,
  ],
  statuses: [
    ["0", "all done"],
    ["1", "files differ, or changed while they were read"],
    ["2", "an error"],
    ["64", "an option cannot be parsed"],
  ],
  related: ["bale", "bale-pax", "tar"],
  page: "tar.md",
};

const MODE_COUNT = 4;

const BALE_PAX: Program = {
  name: "bale-pax",
  summary: "read and write archives and copy trees, with the options of BSD pax",
  forms: [
    "[OPTION]... [PATTERN]...",
    "-r [OPTION]... [PATTERN]...",
    "-w [OPTION]... [FILE]...",
    "-rw [OPTION]... [FILE]... DIRECTORY",
  ],
  paragraphs: [
    "The four forms are the modes list, read, write and copy. An option that only some of them take names those. " +
      "Without a FILE, names are read from standard input, one a line.",
  ],
  groups: PAX_GROUPS.map(({ title, options }) => ({
    title,
    options: options.map(({ modes, help, ...option }) => ({
      ...option,
      help: modes.length < MODE_COUNT ? `${help} (${modes.join(", ")})` : help,
    })),
  })),
  examples: [
    ["bale-pax -w -f src.tar src", "write an archive"],
    ["bale-pax -r -pe -s ',^src,old,' -f src.tar", "read it, under another name"],
    ["bale-pax -rw -pe src /backup", "copy a tree"],
  ],
  commands: [],
  common: [],
  environment: [NO_FFI],
  statuses: [
    ["0", "all done"],
    ["1", "an error"],
  ],
  related: ["bale", "bale-tar", "pax"],
  page: "pax.md",
};

export const PROGRAMS: readonly Program[] = [BALE, BALE_TAR, BALE_PAX];

/** All that can be given to a program, or to one of its commands. */
export function optionsOf(program: Program, command?: Usage): OptionSpec[] {
  return (command ? [...command.groups, ...program.common] : program.groups).flatMap((group) => group.options);
}
