// Reads a plan and checks all of it, so that a mistake is found before anything is written.
import { readFileSync } from "node:fs";
import { hostname } from "node:os";
import { posix } from "node:path";
import { openFrameCodec } from "../../filter/frames.js";
import { invalid } from "../../format/error.js";
import { failure } from "../../os/errors.js";
import { systemPath } from "../../os/paths.js";
import { checkSetName, withoutManifestSuffix } from "../layout/names.js";
import { chooseProtection } from "../write/protection.js";
import { isTable, type KeyPath, PlanDocument, type Table } from "./document.js";
import { adviceOnKey, type Context, didYouMean, isKey, type Key, KEYS, type Settings } from "./keys.js";
import { alternateName, stemFinder, withVariables } from "./naming.js";

/** What a job has unless the plan says otherwise. */
const BUILT_IN: Table = { level: 1, directory: ".", name: "{job}-{date}", log: "logs/{job}.log" };
const REQUIRED = ["paths", "to", "max-size", "level", "directory", "name"] as const;
/** A job's list for one of these is added to that of the defaults. */
const ADDED = ["exclude", "exclude-from"];
const SECTIONS = ["defaults", "jobs"];

type RequiredKey = (typeof REQUIRED)[number];

export interface Job extends Omit<Settings, RequiredKey>, Required<Pick<Settings, RequiredKey>> {
  /** Its name in the plan. */
  readonly title: string;
  /** The plan's folder. */
  readonly folder: string;
}

export function readFile(path: string): Buffer {
  try {
    return readFileSync(systemPath(path));
  } catch (cause) {
    throw failure("read", cause, { path });
  }
}

/** The jobs, in the plan's order. */
export async function readPlan(path: string, host = hostname().replace(/\..*/, "")): Promise<Job[]> {
  const document = await PlanDocument.from(readFile(path), path);
  const [defaults, tables] = sectionsOf(document);
  const jobs: Job[] = [];
  for (const [title, table] of Object.entries(tables)) {
    const context = { job: title, host, folder: posix.resolve(posix.dirname(path)) };
    jobs.push(await new JobReader(document, context, defaults).read(table, jobs));
  }
  if (jobs.length === 0)
    throw document.mistake([], "the plan has no job", "Add one, under a line such as [jobs.home].");
  return jobs;
}

function sectionsOf(document: PlanDocument): [defaults: Table, jobs: Table] {
  for (const key of Object.keys(document.root).filter((each) => !SECTIONS.includes(each))) {
    if (isKey(key)) throw document.mistake([key], `${key} is in no section`, "Put it under [defaults] or [jobs.NAME].");
    throw document.mistake([key], `there is no section "${key}"`, didYouMean(key, SECTIONS));
  }
  const { defaults = {}, jobs = {} } = document.root;
  if (!isTable(defaults)) throw document.mistake(["defaults"], "defaults must be a section", "Write [defaults].");
  if (!isTable(jobs)) throw document.mistake(["jobs"], "each job needs a name", "Start it with [jobs.NAME].");
  return [defaults, jobs];
}

/** Days on which any two templates that can make one name do so. */
const SAMPLE_DAYS = Array.from({ length: 366 }, (_, day) => new Date(2028, 0, 1 + day));

class JobReader {
  private readonly settings: Table = {};
  /** Where each setting comes from. */
  private readonly origins = new Map<Key, KeyPath>();
  private readonly here: KeyPath;

  constructor(
    private readonly document: PlanDocument,
    private readonly context: Context,
    private readonly defaults: Table,
  ) {
    this.here = ["jobs", context.job];
  }

  async read(table: unknown, earlier: readonly Job[]): Promise<Job> {
    const { document, here, context } = this;
    if (!isTable(table)) throw document.mistake(here, `${context.job} is in no job`, "Start one with [jobs.NAME].");
    if (!/^[^\p{Cc}/\\{}]+$/u.test(context.job)) {
      throw document.mistake(here, "a job's name cannot be empty, or have slashes or braces", "Choose another.");
    }
    this.take(BUILT_IN, undefined);
    this.take(this.defaults, ["defaults"]);
    this.take(table, here);
    const missing = REQUIRED.find((key) => [this.settings[key] ?? []].flat().length === 0);
    if (missing)
      throw document.mistake(here, `the job ${context.job} has no ${missing}`, "Set it here, or in [defaults].");
    const job = { ...this.settings, title: context.job, folder: context.folder } as Job;
    this.checkName(job, earlier);
    this.checkPairs(job);
    await this.checkPacking(job);
    return job;
  }

  private take(table: Table, section: KeyPath | undefined): void {
    const { document, settings } = this;
    for (const [key, given] of Object.entries(table)) {
      const origin = section ? [...section, key] : this.here;
      if (!isKey(key)) throw document.mistake(origin, `there is no key "${key}"`, adviceOnKey(key));
      // `false` switches any default off.
      const value = given === false ? undefined : document.at(origin, () => KEYS[key](given, this.context));
      settings[key] = ADDED.includes(key) && value ? [settings[key] ?? [], value].flat() : value;
      this.origins.set(key, origin);
    }
  }

  private originOf(key: Key): KeyPath {
    return this.origins.get(key) ?? this.here;
  }

  private refuse(key: Key, reason: string, nextStep: string): never {
    throw this.document.mistake(this.originOf(key), reason, nextStep);
  }

  private checkName(job: Job, earlier: readonly Job[]): void {
    const longest = alternateName(withVariables(job.name, new Date()), 999);
    this.document.at(this.originOf("name"), () => {
      if (job.name.includes("/")) throw invalid("it cannot have a slash", "Put the folder in to.");
      if (withoutManifestSuffix(job.name) !== job.name) throw invalid("it cannot end in .bale", "Leave that out.");
      for (const name of [job.name, longest]) checkSetName(name, name);
    });
    const rival = earlier.find((other) => shareFolder(job, other) && (canMake(job, other) || canMake(other, job)));
    if (rival) {
      const reason = `the jobs ${rival.title} and ${job.title} would take each other's sets for their own`;
      this.refuse("name", reason, "Put {job} in the name.");
    }
  }

  private checkPairs(job: Job): void {
    const [isIncremental, hasRecipients] = [(job["full-every"] ?? 1) !== 1, Boolean(job["encrypt-to"]?.length)];
    if (job["full-every"] && job.since)
      this.refuse("since", "since and full-every exclude each other", "Take one out.");
    if ((isIncremental || job.since) && hasRecipients && !job.identity?.length) {
      this.refuse("encrypt-to", "an increment must read the encrypted sets before it", "Name a key file in identity.");
    }
    if (hasRecipients && job["passphrase-file"]) {
      this.refuse("passphrase-file", "a set is encrypted to recipients or a passphrase, not both", "Set one to false.");
    }
    if (job.to.some(({ folder }) => folder === job.mirror)) {
      this.refuse("mirror", "the mirror is where the sets are written", "Choose another folder.");
    }
  }

  /** Files that the plan names are not read until their job runs: one that is missing must not stop the others. */
  private async checkPacking(job: Job): Promise<void> {
    const { document } = this;
    await document.at(this.originOf("compress-level"), () => checkLevel(job.compress, job["compress-level"]));
    const plain = { name: withVariables(job.name, new Date()), maxSize: job["max-size"], parity: 0, recipients: [] };
    const choices = [
      ["parity", { parity: job.parity ?? 0 }],
      ["encrypt-to", { recipients: job["encrypt-to"]?.filter((each) => !each.startsWith("/")) ?? [] }],
    ] as const;
    for (const [key, choice] of choices) {
      await chooseProtection({ ...plain, passphrase: undefined, ...choice }).catch((error: unknown) => {
        throw document.blame(this.originOf(key), error);
      });
    }
  }
}

function checkLevel(compress: Job["compress"], level: number | undefined): Promise<void> {
  return level === undefined ? Promise.resolve() : openFrameCodec(compress ?? "zstd", { level, threads: 1 }).close();
}

function shareFolder(a: Job, b: Job): boolean {
  const foldersOf = ({ to, mirror }: Job): string[] => [...to.map(({ folder }) => folder), ...(mirror ? [mirror] : [])];
  return foldersOf(a).some((folder) => foldersOf(b).includes(folder));
}

/** Whether one job can make a name that the other knows for its own. */
function canMake(maker: Job, other: Job): boolean {
  const stemOf = stemFinder(other.name);
  return SAMPLE_DAYS.some((day) => stemOf(withVariables(maker.name, day)) !== undefined);
}
