import { NO_BYTES } from "../../format/bytes.js";
import { ArchiveError, throwIfAborted } from "../../format/error.js";
import { chunksOf } from "../../store/files.js";
import type { NewFile } from "../../store/store.js";
import { solve } from "./field.js";
import { type Group, ifReadable, md5Of, partOf, readGroup, type SetFiles } from "./group.js";
import { parityGroupOf, placeOf } from "./layout.js";
import type { VolumeFacts } from "./packets.js";
import { at, complete, Sums, type WorkOptions } from "./sums.js";

export interface AssessOptions extends SetFiles {
  /** Names that are not those of this set's parity files are passed over. */
  parityFiles: readonly string[];
  /** Volumes known to be missing or damaged. If given, only their groups are assessed. */
  bad?: readonly string[];
  /** Whether the other volumes are checked by MD5, and not only by size. The default is yes, unless `bad` is given. */
  checkAll?: boolean;
}

export interface Assessment extends Group {
  group: number;
  /** The volumes that are missing or damaged. */
  bad: string[];
  /** Whether `rebuild` can make all of them. */
  repairable: boolean;
}

export interface RebuildOptions extends SetFiles, WorkOptions {
  create(name: string): Promise<NewFile>;
}

/** Says, group by group, what is damaged and whether it can be rebuilt. It only reads. */
export async function assessRepair(options: AssessOptions): Promise<Assessment[]> {
  const parityFiles = byGroup(options.parityFiles, (name) => parityGroupOf(options.name, name));
  const knownBad = byGroup(options.bad ?? [], (name) => {
    const place = placeOf(name);
    if (place) return place.group;
    throw new ArchiveError("BALE_INVALID_ARGUMENT", "this is not the name of a volume", { path: name });
  });
  const assessments: Assessment[] = [];
  for (const group of [...(options.bad ? knownBad : parityFiles).keys()].sort((a, b) => a - b)) {
    const found = await readGroup(options, group, parityFiles.get(group) ?? []);
    const bad = new Set(knownBad.get(group));
    for (const volume of found.volumes) {
      if (!bad.has(volume.name) && !(await isGood(options, volume))) bad.add(volume.name);
    }
    const damage = { ...found, group, bad: [...bad].sort() };
    assessments.push({ ...damage, repairable: recipeFor(damage) !== undefined });
  }
  return assessments;
}

function byGroup(names: readonly string[], groupOf: (name: string) => number | undefined): Map<number, string[]> {
  const groups = new Map<number, string[]>();
  for (const name of [...new Set(names)].sort()) {
    const group = groupOf(name);
    if (group !== undefined) groups.set(group, [...(groups.get(group) ?? []), name]);
  }
  return groups;
}

async function isGood(options: AssessOptions, { name, size, md5 }: VolumeFacts): Promise<boolean> {
  const { checkAll = !options.bad, signal } = options;
  throwIfAborted(signal);
  const verdict = await ifReadable(options, name, async (file) => {
    return file.size === size && (!checkAll || (await md5Of(file, signal)) === md5);
  });
  return verdict === true;
}

/** Part of a file, and its factor in each lost volume. */
interface Ingredient {
  name: string;
  start: number;
  size: number;
  md5?: string;
  factors: number[];
}

interface Recipe {
  lost: VolumeFacts[];
  ingredients: Ingredient[];
}

function recipeFor({ volumes, slices, bad }: Group & { bad: string[] }): Recipe | undefined {
  const positions = bad.map((name) => volumes.findIndex((volume) => volume.name === name));
  if (volumes.length === 0 || positions.includes(-1)) return undefined;
  const exponents = slices.map(({ exponent }) => exponent);
  const rows = solve(volumes.length, positions, exponents);
  if (!rows) return undefined;
  const ingredients = [...volumes.map((volume) => ({ ...volume, start: 0 })), ...slices]
    .map((part, column) => ({ ...part, factors: rows.map((row) => at(row, column)) }))
    .filter(({ factors }, column) => !positions.includes(column) && factors.some((factor) => factor !== 0));
  return { lost: positions.map((position) => at(volumes, position)), ingredients };
}

/** Rebuilds the bad volumes of a group. No file is created until all of them are worked out and have the right MD5. */
export async function rebuild(assessment: Assessment, options: RebuildOptions): Promise<void> {
  if (assessment.bad.length === 0) return;
  const recipe = recipeFor(assessment);
  if (!recipe) {
    throw new ArchiveError("BALE_LOST", `too little parity is left to rebuild ${assessment.bad.join(", ")}`);
  }
  const sums = await Sums.open(recipe.lost.length, options);
  try {
    for (const ingredient of recipe.ingredients) await add(sums, ingredient, options);
    await checkResult(sums, recipe);
    for (const [index, { name, size }] of recipe.lost.entries()) {
      await complete(await options.create(name), (file) => sums.copy(index, size, file));
    }
  } finally {
    await sums.close();
  }
}

async function add(sums: Sums, { name, start, size, factors }: Ingredient, set: SetFiles): Promise<void> {
  const file = await set.open(name);
  if (!file) throw new ArchiveError("BALE_NOT_FOUND", "the file is needed for the repair, and is gone", { path: name });
  try {
    sums.begin(factors);
    for await (const chunk of chunksOf(partOf(file, start, size), set.signal)) await sums.write(chunk);
    sums.end();
  } finally {
    await file.close();
  }
}

async function checkResult(sums: Sums, { lost, ingredients }: Recipe): Promise<void> {
  const digests = await sums.digests(0);
  const spoiled = ingredients.find(({ md5 }, index) => md5 !== undefined && md5 !== at(digests, index).md5);
  if (spoiled) {
    throw new ArchiveError("BALE_DAMAGED", "the volume is not the one that the parity was made from", {
      path: spoiled.name,
    });
  }
  const results = await Promise.all(lost.map(({ size }, index) => sums.md5(index, NO_BYTES, size)));
  const wrong = lost.find(({ md5 }, index) => md5 !== results[index]);
  if (wrong) throw new ArchiveError("BALE_DAMAGED", "the rebuilt volume has the wrong MD5", { path: wrong.name });
}
