// An archive as a person names it: a file, standard input, or the first of the parts that split(1) made.
import { readdirSync, type Stats, statSync } from "node:fs";
import { isatty } from "node:tty";
import { openReader } from "../../archive/open.js";
import type { ArchiveReader } from "../../archive/reader.js";
import { CODECS } from "../../filter/codecs.js";
import { Input } from "../../filter/input.js";
import { HEAD_SIZE, looksLikeArchive } from "../../format/detect.js";
import { amend, ArchiveError } from "../../format/error.js";
import { decodeName } from "../../format/names.js";
import { splitPath } from "../../format/path.js";
import type { Awaitable, ByteSource } from "../../format/stream.js";
import { descriptorSource, openFileSource } from "../../medium/file.js";
import { joinedSource, type Series, seriesFrom, seriesWith, sizeOfPart } from "../../medium/parts.js";
import { failure, hasErrno } from "../../os/errors.js";
import { Pace } from "../../os/pace.js";
import { systemPath } from "../../os/paths.js";
import { notFound } from "../location.js";

const STANDARD_INPUT = "standard input";
const PLAIN = "plain";
/** The end of a name that may well be a part's. */
const COUNTER = /(?:\d\d|[._-]\d|(?:^x|[._-]|part)[a-c][a-z])$/;

export class ArchiveFile implements ByteSource {
  /** What to call it in messages. */
  readonly name: string;
  /** Whether it can be read a second time. */
  readonly isRegular: boolean;
  /** How many bytes it has, if that is known, and how many have been taken. */
  size = 0;
  position = 0;

  private source: ByteSource | undefined;
  private series: Series | undefined;
  private isClosed = false;

  /** Fails if there is no such file. Nothing is opened until it is read. */
  constructor(private readonly path: string) {
    this.name = path === "-" ? STANDARD_INPUT : path;
    this.isRegular = path !== "-" && statOf(path).isFile();
    if (path === "-" && isatty(0)) {
      const details = { path: this.name, nextStep: "Pipe an archive in, or name its file." };
      throw new ArchiveError("BALE_INVALID_ARGUMENT", "this is a terminal", details);
    }
  }

  async read(): Promise<Uint8Array | undefined> {
    const chunk = await (this.source ?? (await this.open()))?.read();
    this.position += chunk?.length ?? 0;
    return chunk;
  }

  async skip(length: number): Promise<number> {
    const count = (await this.source?.skip?.(length)) ?? 0;
    this.position += count;
    return count;
  }

  close(): Awaitable<void> {
    this.isClosed = true;
    return this.source?.close();
  }

  /** The error in terms of parts, where those are its likely cause. */
  explain(error: ArchiveError): ArchiveError {
    const { series } = this;
    if (error.code === "BALE_NOT_AN_ARCHIVE" && !error.nextStep && COUNTER.test(this.path)) {
      return amend(error, { nextStep: "If it is one of the parts that split made, give the first of them." });
    }
    if (!series || !["BALE_TRUNCATED", "BALE_DAMAGED", "BALE_BAD_HEADER"].includes(error.code)) return error;
    const short = shortPartOf(series.names);
    if (short !== undefined) return amend(error, { nextStep: `${short} is shorter than the other parts: replace it.` });
    if (error.code !== "BALE_TRUNCATED" || series.next === "") return error;
    if (!series.hasGap) {
      const isLikely = series.names.length > 1 || COUNTER.test(this.path);
      return isLikely ? amend(error, { nextStep: `Its next part, ${series.next}, may be missing.` }) : error;
    }
    return new ArchiveError("BALE_MISSING_VOLUME", "this part is missing, so those after it cannot be read", {
      path: series.next,
      cause: error,
      nextStep: "Put it back, then run the command again.",
    });
  }

  private async open(): Promise<ByteSource | undefined> {
    const { path } = this;
    if (this.isRegular) this.series = await findParts(path);
    if (this.isClosed) return undefined;
    if (path === "-") return (this.source = descriptorSource(0, { path: this.name, owned: false }));
    const paths = this.series?.names ?? [path];
    this.size = paths.reduce((sum, each) => sum + sizeOfPart(each), 0);
    return (this.source = paths.length > 1 ? joinedSource(paths) : openFileSource(path));
  }
}

function statOf(path: string): Stats {
  let stat: Stats;
  try {
    stat = statSync(systemPath(path));
  } catch (cause) {
    throw hasErrno(cause, "ENOENT", "ENOTDIR") ? notFound(path) : failure("open", cause, { path });
  }
  if (stat.isDirectory()) throw notFound(path);
  return stat;
}

function namesIn(folder: string): Set<string> {
  try {
    const children = readdirSync(systemPath(folder || "."), { encoding: "buffer", withFileTypes: true });
    return new Set(children.filter((child) => !child.isDirectory()).map((child) => decodeName(child.name)));
  } catch {
    // A file can be read in a folder that cannot.
    return new Set();
  }
}

/** The paths of the parts that start with this one. Fails if it is itself a later part. */
async function findParts(path: string): Promise<Series | undefined> {
  const [folder, name] = splitPath(path);
  const present = namesIn(folder);
  const pathsOf = ({ names }: Series): string[] => names.map((each) => folder + each);
  const earlier = seriesWith(name, present);
  if (earlier && (await areParts(pathsOf(earlier)))) {
    const reason = `this is part ${earlier.names.indexOf(name) + 1} of an archive that was split`;
    const nextStep = `Give the first part, ${pathsOf(earlier)[0] ?? ""}.`;
    throw new ArchiveError("BALE_INVALID_ARGUMENT", reason, { path, nextStep });
  }
  const series = seriesFrom(name, present);
  if (!series || (series.names.length > 1 && !(await areParts(pathsOf(series))))) return undefined;
  return { ...series, names: pathsOf(series), next: series.next && folder + series.next };
}

/** Whether files with the names of parts are parts, and not archives that happen to be numbered. */
async function areParts(paths: readonly string[]): Promise<boolean> {
  const [first = "", second = ""] = paths;
  const firstKind = await kindOf(first);
  const secondKind = await kindOf(second);
  if (!firstKind || !secondKind) return firstKind !== undefined;
  if (firstKind === secondKind && firstKind !== PLAIN) return false;
  // A cut can fall on a header, or on a member that is an archive. Then the sizes, and the first file's end, must tell.
  const excess = sizeOfPart(second) - sizeOfPart(first);
  const isEven = paths.length === 2 ? excess <= 1 : Math.abs(excess) <= 1;
  return isEven && !(await isWhole(first));
}

/** The codec that a file starts in, or `PLAIN`; `undefined` if no archive starts like that. */
async function kindOf(path: string): Promise<string | undefined> {
  if (sizeOfPart(path) === 0) return undefined;
  const input = new Input(openFileSource(path));
  try {
    const head = await input.peek(HEAD_SIZE);
    if (looksLikeArchive(head.subarray(0, HEAD_SIZE))) return PLAIN;
    for (const codec of CODECS) if ((await codec.bid(await input.peek(HEAD_SIZE), input)) > 0) return codec.name;
    return undefined;
  } finally {
    await input.close();
  }
}

/** Whether the file is a whole archive by itself. */
async function isWhole(path: string): Promise<boolean> {
  const pace = new Pace();
  let reader: ArchiveReader | undefined;
  try {
    ({ reader } = await openReader(openFileSource(path)));
    while (await reader.next()) if (pace.due) await pace.rest();
    return reader.end?.marker === "whole";
  } catch (error) {
    if (error instanceof ArchiveError) return false;
    throw error;
  } finally {
    await reader?.close();
  }
}

/** The one part before the last that is smaller than the rest, if those are all of one size. */
function shortPartOf(paths: readonly string[]): string | undefined {
  const sizes = paths.slice(0, -1).map(sizeOfPart);
  const full = sizes.reduce((most, size) => Math.max(most, size), 0);
  const short = paths.filter((_, i) => (sizes[i] ?? full) < full - 1);
  return short.length === 1 ? short[0] : undefined;
}
