import { lstatSync } from "node:fs";
import { constants } from "node:os";
import { systemError } from "../errors.js";
import { childProcess } from "../on-need.js";
import { hasDescriptorPaths, pathIn, systemPath } from "../paths.js";
import { CURRENT_DIRECTORY, type System } from "../system.js";

const CHILD_FD = 3;

/** Node has no `mknod`, so the `mkfifo` and `mknod` programs make these. */
export const makeNode: System["makeNode"] = (directory, name, { type, mode, deviceMajor, deviceMinor }) => {
  if (lstatSync(systemPath(pathIn(directory, name)), { throwIfNoEntry: false })) {
    throw systemError(constants.errno.EEXIST, "mknod");
  }
  // An argument cannot carry bytes that are not UTF-8.
  if (type === "socket" || !name.isWellFormed()) throw systemError(constants.errno.ENOTSUP, "mknod");

  const passesDirectory = directory !== CURRENT_DIRECTORY && hasDescriptorPaths();
  const path = pathIn(passesDirectory ? { ...directory, fd: CHILD_FD } : directory, name);
  const device = type === "fifo" ? [] : [type === "block-device" ? "b" : "c", `${deviceMajor}`, `${deviceMinor}`];
  const { spawnSync } = childProcess();
  const { status, error } = spawnSync(
    type === "fifo" ? "mkfifo" : "mknod",
    ["-m", (mode & 0o777).toString(8), "--", path, ...device],
    { stdio: ["ignore", "ignore", "ignore", passesDirectory ? directory.fd : "ignore"] },
  );
  if (status !== 0) throw systemError(error ? constants.errno.ENOTSUP : constants.errno.EPERM, "mknod");
};
