// The options that say how files become members, and members files.
import type { SparseVersion } from "../../../format/tar/sparse.js";
import { system } from "../../../os/index.js";
import { currentUmask } from "../../../os/process.js";
import { parseMode } from "../../../select/mode.js";
import type { OldFiles, Settings } from "../settings.js";
import { option, type TarOption, type TarOptionGroup } from "./spec.js";
import { addTransform, choose, fail, refuse, toCount, toOwner, toOwnerMap, toTime } from "./values.js";

const BACKUP_METHODS = {
  none: "none",
  off: "none",
  simple: "simple",
  never: "simple",
  existing: "existing",
  nil: "existing",
  numbered: "numbered",
  t: "numbered",
} as const;
const BACKUP_WORDS = Object.keys(BACKUP_METHODS) as (keyof typeof BACKUP_METHODS)[];
const SPARSE_VERSIONS: readonly SparseVersion[] = ["0.0", "0.1", "1.0"];
const SORT_ORDERS = ["none", "name", "inode"] as const;
const HOLE_METHODS = ["raw", "seek"] as const;
const ATIME_METHODS = ["replace", "system"] as const;

export function toBackupMethod(source: string, text: string): NonNullable<Settings["backup"]> {
  return BACKUP_METHODS[choose(source, text, BACKUP_WORDS)];
}

function oldFiles(spelling: string, help: string): TarOption {
  const policy = spelling.replace(/.*--/, "") as OldFiles;
  return option(spelling, help, (settings) => {
    // A later option may overrule one from TAR_OPTIONS, but not one from the command line.
    const { oldFilesGiven: earlier } = settings;
    if (earlier !== undefined && earlier !== policy) refuse(`'--${policy}' cannot be used with '--${earlier}'`);
    settings.oldFiles = settings.oldFilesGiven = policy;
  });
}

function newer(name: string, countsCtime: boolean): (settings: Settings, text: string) => void {
  return (settings, text) => {
    if (settings.newerThan !== undefined) refuse("More than one threshold date");
    settings.newerThan = toTime(settings, name, text);
    settings.newerCountsCtime ||= countsCtime;
  };
}

function setSparseVersion(settings: Settings, text: string): void {
  const version = SPARSE_VERSIONS.find((each) => each === text || each === `${text}.0`);
  settings.sparseVersion = version ?? refuse("Invalid sparse version value");
  settings.holes ??= "seek";
}

function xattrPattern(list: "xattrIncludes" | "xattrExcludes"): (settings: Settings, pattern: string) => void {
  return (settings, pattern) => {
    settings[list].push(pattern);
    settings.xattrs = true;
    settings.format = "pax";
  };
}

export const FILE_OPTIONS: readonly TarOptionGroup[] = [
  {
    title: "Storing",
    options: [
      option("-h --dereference", "store what symlinks point to; when extracting, trust those that are there", {
        dereference: true,
      }),
      option("--hard-dereference", "store the content under each name of a file", { hardDereference: true }),
      option("--one-file-system", "do not go into other file systems", { oneFileSystem: true }),
      option(
        "--sort=ORDER",
        "order each directory by none (default), name or inode",
        (settings, text) => (settings.sort = choose("--sort", text, SORT_ORDERS)),
        SORT_ORDERS,
      ),
      option(
        "-N --newer --after-date=DATE",
        "only files changed since DATE, or since a /file or ./file",
        newer("--after-date", true),
      ),
      option("--newer-mtime=DATE", "the same, where only the content counts", newer("--newer-mtime", false)),
      option("-S --sparse", "leave the holes of sparse files out", (settings) => (settings.holes ??= "seek")),
      option(
        "--hole-detection=METHOD",
        "find holes by seek (default) or raw reading; implies -S",
        (settings, text) => (settings.holes = choose("--hole-detection", text, HOLE_METHODS)),
        HOLE_METHODS,
      ),
      option(
        "--sparse-version=VERSION",
        "in pax, write holes as 0.0, 0.1 or 1.0 (default); implies -S",
        setSparseVersion,
        SPARSE_VERSIONS,
      ),
      option(
        "--atime-preserve[=METHOD]",
        "keep access times: replace (default) sets them back, system does not touch them",
        (settings, text, isGiven) =>
          (settings.atimePreserve = isGiven ? choose("--atime-preserve", text, ATIME_METHODS) : "replace"),
        ATIME_METHODS,
      ),
      option("--ignore-failed-read", "an unreadable file is a warning, not an error", { ignoreFailedRead: true }),
      option("-l --check-links", "warn of files of which only some names were stored", { checkLinks: true }),
      option("-W --verify", "read the archive back and compare it with the files", { verify: true }),
      option("--remove-files", "remove the files once the archive is complete", { removeFiles: true }),
      option(
        "--owner=USER",
        "store NAME, ID or NAME:ID as the owner",
        (settings, text) => (settings.owner = toOwner(text, (name) => system().accounts.userId(name))),
      ),
      option(
        "--group=GROUP",
        "the same for the group",
        (settings, text) => (settings.group = toOwner(text, (name) => system().accounts.groupId(name))),
      ),
      option(
        "--owner-map=FILE",
        "change owners by FILE's lines of OLD NEW[:ID]",
        (settings, file) => (settings.ownerMap = toOwnerMap(file, "UID")),
      ),
      option(
        "--group-map=FILE",
        "the same for groups",
        (settings, file) => (settings.groupMap = toOwnerMap(file, "GID")),
      ),
      option(
        "--mode=MODE",
        "change modes as chmod would",
        (settings, text) => (settings.mode = parseMode(text, currentUmask()) ?? fail("Invalid mode given on option")),
      ),
      option(
        "--mtime=DATE",
        "store DATE, or that of a /file or ./file, as the time",
        (settings, text) => (settings.mtime = toTime(settings, "--mtime", text)),
      ),
      option("--clamp-mtime", "apply --mtime only to later times", { clampMtime: true }),
    ],
  },
  {
    title: "Incremental dumps",
    options: [
      option(
        "-g --listed-incremental=FILE",
        "store what changed since the snapshot in FILE, and renew that; when extracting, as -G",
        (settings, file) => {
          settings.snapshotFile = file;
          settings.incremental = settings.newerCountsCtime = true;
        },
      ),
      option("-G --incremental", "store each directory's names; when extracting, remove files that it did not have", {
        incremental: true,
      }),
      option(
        "--level=N",
        "with 0, start afresh whatever the snapshot says",
        (settings, text) => (settings.level = toCount(text) ?? refuse("Invalid incremental level value")),
      ),
      option("--check-device", "a directory with another device number is new (default)", { checksDevice: true }),
      option("--no-check-device", "device numbers do not count", { checksDevice: false }),
    ],
  },
  {
    title: "Choosing members",
    options: [
      option(
        "--occurrence[=N]",
        "of the members with each name, only the Nth (default: first)",
        (settings, text, isGiven) => {
          settings.occurrence = isGiven ? (toCount(text) ?? fail(`${text}: Invalid number`)) : 1;
        },
      ),
      option(
        "-K --starting-file=NAME",
        "pass over the members before NAME",
        (settings, name) => (settings.startingFile = name),
      ),
      option("-s --preserve-order --same-order", "the names come in the archive's order", { sameOrder: true }),
    ],
  },
  {
    title: "Extracting",
    options: [
      oldFiles("--overwrite-dir", "replace files, and update the metadata of directories (default)"),
      oldFiles("--no-overwrite-dir", "leave the metadata of existing directories alone"),
      oldFiles("--overwrite", "write into existing files in place"),
      oldFiles("-U --unlink-first", "remove whatever is there first, even an empty directory"),
      option("--recursive-unlink", "as -U, and remove full directories too", { recursiveUnlink: true }),
      oldFiles("-k --keep-old-files", "keep existing files, and count that as an error"),
      oldFiles("--skip-old-files", "keep existing files without a word"),
      oldFiles("--keep-newer-files", "keep existing files unless the member is newer"),
      option("--keep-directory-symlink", "keep symlinks to directories, and extract through them", {
        keepDirectorySymlink: true,
      }),
      option(
        "--backup[=METHOD]",
        "rename what would be replaced: simple, numbered, existing or none (default: $VERSION_CONTROL, or existing)",
        (settings, text) => (settings.backup = text === "" ? "default" : toBackupMethod("--backup", text)),
        BACKUP_WORDS,
      ),
      option(
        "--suffix=TEXT",
        "end simple backups in TEXT (default: $SIMPLE_BACKUP_SUFFIX, or ~); implies --backup",
        (settings, text) => {
          settings.backupSuffix = text;
          settings.backup ??= "default";
        },
      ),
      option(
        "--one-top-level[=DIR]",
        "put all into DIR, by default named after the archive",
        (settings, name) => (settings.topLevel = name),
      ),
      option("--strip-components --strip-path=N", "drop the first N names of each path", (settings, text) => {
        settings.strip = toCount(text) ?? refuse(`${text}: Invalid number of elements`);
      }),
      option("-O --to-stdout", "write the contents to standard output", { toStdout: true }),
      option("--to-command=COMMAND", "pipe each file's content to COMMAND", (settings, command) => {
        if (settings.toCommand !== undefined) refuse("Only one --to-command option allowed");
        settings.toCommand = command;
      }),
      option("--ignore-command-error", "the status of that COMMAND does not count", { ignoreCommandError: true }),
      option("--no-ignore-command-error", "its failure is an error (default)", { ignoreCommandError: false }),
      option("-m --touch", "leave the times at the present", { touch: true }),
      option("--same-owner", "restore owners (default for root)", { sameOwner: true }),
      option("--no-same-owner", "leave the files to whoever extracts them", { sameOwner: false }),
      option("-p --preserve-permissions --same-permissions", "restore modes exactly (default for root)", {
        samePermissions: true,
      }),
      option("--no-same-permissions", "apply the umask to modes", { samePermissions: false }),
      option("--preserve", "-p and -s", { samePermissions: true, sameOrder: true }),
      option("--delay-directory-restore", "set the modes and times of directories at the very end", {
        delayDirectories: true,
      }),
      option("--no-delay-directory-restore", "set them on leaving each directory (default)", {
        delayDirectories: false,
      }),
    ],
  },
  {
    title: "Both storing and extracting",
    options: [
      option("-P --absolute-names", "keep a leading / and .. in names, and trust all symlinks", {
        absoluteNames: true,
      }),
      option("--transform --xform=EXPRESSION", "rename by a sed expression such as s/old/new/", addTransform),
      option("--numeric-owner", "use the numbers of users and groups, never their names", { numericOwner: true }),
      option("--xattrs", "keep extended attributes; implies pax", { xattrs: true, format: "pax" }),
      option("--no-xattrs", "leave them out (default)", { xattrs: false }),
      option(
        "--xattrs-include=PATTERN",
        "only attributes that match (default: store all, extract user.*)",
        xattrPattern("xattrIncludes"),
      ),
      option("--xattrs-exclude=PATTERN", "no attributes that match", xattrPattern("xattrExcludes")),
      option("--acls", "keep POSIX access control lists; implies pax", { acls: true, format: "pax" }),
      option("--no-acls", "leave them out (default)", { acls: false }),
      option("--selinux", "keep SELinux contexts; implies pax", { selinux: true, format: "pax" }),
      option("--no-selinux", "leave them out (default)", { selinux: false }),
      option("-w --interactive --confirmation", "ask before each file", { interactive: true }),
    ],
  },
];
