// Which parity files a set has, what they are called, and how much room they leave for a volume.
import { ArchiveError } from "../../format/error.js";
import { byteLength } from "../../format/names.js";
import { CREATOR_SIZE, descriptionSize, RECOVERY_HEADER_SIZE } from "./packets.js";

/** Volumes 1 to 100 are group 1, and so on. The description of so many fits the smallest cap, whatever the name. */
export const GROUP_SIZE = 100;
/** The description and the start of the recovery packet lie within so many bytes of a parity file. */
export const LONGEST_HEAD = 64 << 10;

const VOLUME_SUFFIX = /\.(\d{4,10})\.tar(?:\.[a-z0-9]{1,4}){0,2}$/;
const LONGEST_VOLUME_SUFFIX = 25;
const PARITY_SUFFIX = /^\.group(\d{3,8})\.vol\d\d\+0[01]\.par2$/;
/** A description beside a slice takes its room from every volume, and volumes are to reach 99% of the cap. */
const LARGEST_DESCRIPTION_SHARE = 1 / 256;

export interface ParityChoice {
  /** The set's name, without a folder. */
  name: string;
  /** How many volumes of each group may be lost. */
  count: number;
}

export interface Layout {
  /** Whether each recovery slice has its copy of the description in a second file. */
  describesApart: boolean;
  capacity: number;
}

export function layoutFor(cap: number, { name, count }: ParityChoice): Layout {
  if (!Number.isInteger(count) || count < 1 || count > GROUP_SIZE) {
    throw new ArchiveError("BALE_INVALID_ARGUMENT", `parity must be from 1 to ${GROUP_SIZE} volumes, not ${count}`);
  }
  const description = descriptionSize(GROUP_SIZE, byteLength(name) + LONGEST_VOLUME_SUFFIX);
  const packaging = CREATOR_SIZE + RECOVERY_HEADER_SIZE;
  if (description + packaging > Math.min(cap, LONGEST_HEAD)) {
    throw new ArchiveError("BALE_INVALID_ARGUMENT", "the set's name is too long for parity files of this size");
  }
  const describesApart = description > cap * LARGEST_DESCRIPTION_SHARE;
  const room = cap - packaging - (describesApart ? 0 : description);
  return { describesApart, capacity: room - (room % 4) };
}

/** The largest volume for which the parity files stay within the cap. */
export function volumeCapacity(cap: number, choice: ParityChoice): number {
  return layoutFor(cap, choice).capacity;
}

/** par2 reads "volEE+NN" as NN slices from exponent EE, and loads all the files whose names differ only in that. */
export function parityFileName(setName: string, group: number, exponent: number, slices: 0 | 1): string {
  const digits = (value: number, width: number): string => String(value).padStart(width, "0");
  return `${setName}.group${digits(group, 3)}.vol${digits(exponent, 2)}+${digits(slices, 2)}.par2`;
}

/** The group that a file is parity for, if it is one of this set's parity files. */
export function parityGroupOf(setName: string, fileName: string): number | undefined {
  const match = fileName.startsWith(setName) ? PARITY_SUFFIX.exec(fileName.slice(setName.length)) : null;
  return match ? Number(match[1]) : undefined;
}

export interface Place {
  /** All of the volume's name that follows the set's. It is safe in a path. */
  suffix: string;
  group: number;
  /** From 0. */
  position: number;
}

export function placeOf(volumeName: string): Place | undefined {
  const match = VOLUME_SUFFIX.exec(volumeName);
  const index = Number(match?.[1]) - 1;
  if (!match || index < 0) return undefined;
  return { suffix: match[0], group: Math.floor(index / GROUP_SIZE) + 1, position: index % GROUP_SIZE };
}
