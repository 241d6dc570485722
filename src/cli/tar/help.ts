// What the command says about itself.
import { SNAPSHOT_RANGES } from "../../format/tar/snapshot.js";
import { formatOptionGroups, spellOption, wrapText } from "../option-table.js";
import { VERSION } from "../version.js";
import { OPTION_GROUPS, OPTIONS } from "./options/table.js";
import { QUOTING_STYLES } from "../quoting.js";
import { DEFAULTS, GNU_TAR_VERSION, type Settings } from "./settings.js";

const DEFAULT_OPTIONS =
  `--format=gnu -f- -b${DEFAULTS.blockingFactor} --quoting-style=escape ` +
  `--rmt-command=${DEFAULTS.rmt} --rsh-command=${DEFAULTS.rsh}`;

function help(name: string): string {
  return `Usage: ${name} [OPTION...] [FILE]...
Stores files in tar archives and gets them out again, with the options of GNU tar.

  ${name} -czf photos.tar.gz photos    store a folder, compressed
  ${name} -tvf photos.tar.gz           list what is in the archive
  ${name} -xf photos.tar.gz -C /tmp    extract it into /tmp

${formatOptionGroups(OPTION_GROUPS)}
A long option may be cut to any start that no other has. Options in $TAR_OPTIONS
go before those of the command line. The exit status is 0 if all went well, 1 if
files differ or changed while they were read, 2 after an error, and 64 for an
option that cannot be parsed.
`;
}

function usage(name: string): string {
  // Joined by a space that does not break, until the lines are made.
  const options = OPTIONS.map((option) => `[${spellOption(option).replaceAll(", ", "|").replaceAll(" ", "\xa0")}]`);
  return `${wrapText(`Usage: ${name} ${options.join(" ")} [FILE]...`, 72)
    .join("\n       ")
    .replaceAll("\xa0", " ")}\n`;
}

function snapshotRanges(): string {
  const rows = Object.entries(SNAPSHOT_RANGES).map(
    ([field, [least, most]]) => `    ${field.padEnd(16)}=> [ ${least}, ${most} ],\n`,
  );
  return `This tar's snapshot file field ranges are\n   (field name      => [ min, max ]):\n\n${rows.join("")}\n`;
}

export function informationText(topic: NonNullable<Settings["information"]>, name: string): string {
  switch (topic) {
    case "help":
      return help(name);
    case "usage":
      return usage(name);
    case "version":
      return `bale-tar ${VERSION}, a drop-in for GNU tar ${GNU_TAR_VERSION}\n`;
    case "defaults":
      return `${DEFAULT_OPTIONS}\n`;
    case "snapshot-ranges":
      return snapshotRanges();
    case "quoting-styles":
      return QUOTING_STYLES.map((style) => `${style}\n`).join("");
  }
}
