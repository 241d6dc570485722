import { createHash } from "node:crypto";
import { lstatSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { hasFfi } from "./programs.js";

/** In nanoseconds. */
const STEPS = { nanoseconds: 1n, microseconds: 1000n, seconds: 10n ** 9n };

function roundedDown(time: bigint, step: bigint) {
  return time - (((time % step) + step) % step);
}

/**
 * Everything about a tree that an archive should keep, by path, for comparing with `toEqual`.
 * Names are bytes shown as Latin-1. `times` is a unit or "none"; the default is the finest unit that bale can restore.
 */
export function snapshot(root: string, { times = hasFfi ? "nanoseconds" : "microseconds" } = {}) {
  const found = {};
  const firstNames = new Map();
  function visit(path) {
    const onDisk = Buffer.concat([Buffer.from(`${root}/`), Buffer.from(path, "latin1")]);
    const stat = lstatSync(onDisk, { bigint: true });
    const facts = [`mode ${stat.mode.toString(8)}`, `owner ${stat.uid}:${stat.gid}`];
    if (times !== "none") facts.push(`time ${roundedDown(stat.mtimeNs, STEPS[times])}`);
    if (stat.isFile()) facts.push(`${stat.size} bytes ${createHash("md5").update(readFileSync(onDisk)).digest("hex")}`);
    if (stat.isSymbolicLink()) facts.push(`to ${readlinkSync(onDisk, "latin1")}`);
    if (stat.isCharacterDevice() || stat.isBlockDevice()) facts.push(`device ${stat.rdev}`);
    if (firstNames.has(stat.ino)) facts.push(`same as ${firstNames.get(stat.ino)}`);
    else firstNames.set(stat.ino, path);
    found[path] = facts.join(", ");
    if (stat.isDirectory()) for (const name of readdirSync(onDisk, "latin1").sort()) visit(`${path}/${name}`);
  }
  for (const name of readdirSync(root, "latin1").sort()) visit(name);
  return found;
}
