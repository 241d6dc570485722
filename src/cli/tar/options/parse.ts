// From the command line and the environment to settings that agree with each other.
import { filterForName, FILTERS } from "../../../filter/registry.js";
import { byteLength } from "../../../format/names.js";
import { splitPath, trimSlashes, unsafePrefix } from "../../../format/path.js";
import { FIELDS } from "../../../format/tar/layout.js";
import { isReading, type Operation, OPERATIONS, type Settings } from "../settings.js";
import { toBackupMethod } from "./files.js";
import { fail, refuse } from "./values.js";
import { type Argument, expandTraditional, readArguments, splitWords } from "./words.js";

const READING: readonly Operation[] = ["list", "extract", "compare"];
const STORING: readonly Operation[] = ["create", "append", "update", "concatenate"];
const EDITING: readonly Operation[] = ["append", "update", "concatenate", "delete"];

/** The room that " Volume N" may take after a label. */
const VOLUME_SUFFIX_LENGTH = 20;

export function parseCommandLine(args: readonly string[], settings: Settings): void {
  const defaults = splitWords(process.env.TAR_OPTIONS ?? "") ?? fail("cannot split TAR_OPTIONS: missing closing quote");
  for (const argument of readArguments(defaults)) {
    if (!argument.option) refuse("non-option arguments in TAR_OPTIONS");
    apply(settings, argument);
  }
  settings.oldFilesGiven = undefined;
  const inherited = settings.compression;
  settings.compression = undefined;
  for (const argument of readArguments(expandTraditional(args))) {
    apply(settings, argument);
    if (settings.information) return;
  }
  settings.compression ??= inherited;
  fillIn(settings);
  checkOperation(settings);
  checkFormat(settings);
  checkArchive(settings);
}

function apply(settings: Settings, argument: Argument): void {
  const { option, value } = argument;
  if (option?.set) option.set(settings, value ?? "", value !== undefined);
  else settings.operands.push(argument);
}

function fillIn(settings: Settings): void {
  const { operation, archives } = settings;
  if (settings.hasLetterO && operation === "create") settings.format = "v7";
  else if (settings.hasLetterO) settings.sameOwner = false;
  settings.format ??= settings.pax ? "pax" : "gnu";
  if (archives.length === 0 && process.env.TAPE !== undefined) archives.push(process.env.TAPE);
  if (settings.recursiveUnlink) settings.oldFiles = "unlink-first";
  if (settings.utc) settings.verbose = 2;
  if (settings.volumeLength === 0) settings.volumeLength = undefined;
  if (settings.checkpointActions.length === 0) settings.checkpointActions.push({ kind: "echo" });
  if (settings.backup === "default") {
    const method = process.env.VERSION_CONTROL;
    settings.backup = method ? toBackupMethod("$VERSION_CONTROL", method) : "existing";
  }
  if (settings.autoCompress && operation === "create") {
    settings.compression = filterForName(archives[0] ?? "") ?? settings.compression;
  }
  if (settings.topLevel !== undefined) placeTopLevel(settings, trimSlashes(topLevelOf(settings)));
  if (settings.level !== undefined && settings.snapshotFile === undefined) {
    settings.remarks.push("--level is meaningless without --listed-incremental");
  }
}

function placeTopLevel(settings: Settings, path: string): void {
  const isOutside = unsafePrefix(path) !== "";
  settings.topLevel = isOutside ? undefined : path;
  if (isOutside && (settings.operation === "extract" || settings.operation === "compare")) settings.outerFolder = path;
}

function topLevelOf({ topLevel, archives, absoluteNames }: Settings): string {
  if (absoluteNames) refuse("'--one-top-level' cannot be used with '--absolute-names'");
  if (topLevel) return topLevel;
  const [, name] = splitPath(archives[0] ?? "-");
  const suffix = [".tar", ...FILTERS.flatMap(({ suffixes }) => suffixes)].find((each) => name.endsWith(each));
  const stem = suffix && name.slice(0, -suffix.length).replace(suffix.startsWith(".t") ? /$/ : /\.tar$/, "");
  if (stem) return stem;
  return refuse("Cannot deduce top-level directory name; please set it explicitly with --one-top-level=DIR");
}

function checkOperation(settings: Settings): void {
  const { operation } = settings;
  if (!operation) refuse("You must specify one of the '-Acdtrux', '--delete' or '--test-label' options");
  const hasNames = settings.operands.some(({ option }) => !option?.place);
  const onlyWith = (operations: readonly Operation[], name: string, isGiven: boolean): void => {
    if (isGiven && !operations.includes(operation)) refuse(`'${name}' cannot be used with '${OPERATIONS[operation]}'`);
  };
  if (settings.occurrence > 0 && !hasNames) refuse("--occurrence is meaningless without a file list");
  onlyWith([...READING, "delete"], "--occurrence", settings.occurrence > 0);
  onlyWith(READING, "--starting-file", settings.startingFile !== undefined);
  onlyWith(READING, "--same-order", settings.sameOrder);
  onlyWith(STORING, "--verify", settings.verify);
  if (settings.snapshotFile !== undefined && settings.newerThan !== undefined) {
    refuse("'--listed-incremental' cannot be used with '--newer'");
  }
  if (settings.snapshotFile !== undefined && settings.sameOrder) {
    refuse("'--preserve-order' cannot be used with '--listed-incremental'");
  }
  if (settings.clampMtime && settings.mtime === undefined) refuse("--clamp-mtime needs a date specified using --mtime");
  if (operation === "create" && !hasNames) refuse("Cowardly refusing to create an empty archive");
}

function checkFormat(settings: Settings): void {
  const { format, label, multiVolume } = settings;
  const wantsGnu =
    (label !== undefined && settings.operation === "create") || settings.incremental || multiVolume || settings.holes;
  if (wantsGnu && (format === "v7" || format === "ustar")) refuse("GNU features wanted on incompatible archive format");
  const longestLabel = FIELDS.name.length - 1 - (multiVolume ? VOLUME_SUFFIX_LENGTH : 0);
  if (format !== "pax" && label !== undefined && byteLength(label) > longestLabel) {
    refuse(`${label}: Volume label is too long (limit is ${longestLabel} bytes)`);
  }
  if (format === "pax" || isReading(settings) || settings.operation === "delete") return;
  const { pax, acls, selinux, xattrs } = settings;
  const wanted = Object.entries({ "pax-option": pax, acls, selinux, xattrs }).find(([, isGiven]) => isGiven);
  if (wanted) refuse(`--${wanted[0]} can be used only on POSIX archives`);
}

function checkArchive(settings: Settings): void {
  const { operation = "list", archives, multiVolume, compression, verify } = settings;
  if (archives.length > 1 && !multiVolume) refuse("Multiple archive files require '-M' option");
  if (verify && multiVolume) refuse("Cannot verify multi-volume archives");
  if (verify && compression) refuse("Cannot verify compressed archives");
  if (compression && multiVolume) {
    refuse("Cannot use multi-volume compressed archives; 'bale pack' makes compressed volumes of a given size");
  }
  if (compression && EDITING.includes(operation)) refuse("Cannot update compressed archives");
  if (multiVolume && operation === "delete") refuse("Cannot delete from multi-volume archives");
  if ((settings.volumeLength ?? Infinity) < settings.recordSize)
    refuse("Volume length cannot be less than record size");
  const usesStandard = archives.length === 0 || archives.includes("-");
  if (usesStandard && operation !== "delete" && EDITING.includes(operation)) {
    refuse("Options '-Aru' are incompatible with '-f -'");
  }
  if (usesStandard && verify) fail("Cannot verify stdin/stdout archive");
}
