import { type FilterName, FILTERS, type FilterSpec } from "../../filter/registry.js";
import { STDERR } from "./output.js";
import type { Settings } from "./settings.js";

/** Where scripts set the level for the program that GNU tar would run. Of several, the last counts. */
const LEVEL_VARIABLES: Readonly<Partial<Record<FilterName, readonly string[]>>> = {
  gzip: ["GZIP"],
  bzip2: ["BZIP2", "BZIP"],
  xz: ["XZ_DEFAULTS", "XZ_OPT"],
  lzma: ["XZ_DEFAULTS", "XZ_OPT"],
  lzop: ["LZOP"],
  zstd: ["ZSTD_CLEVEL"],
};

/** The filters that the options ask for. */
export function filterSpecs({ compression }: Settings): FilterSpec[] {
  if (compression === undefined) return [];
  return [
    typeof compression === "object"
      ? { ...compression, stderr: STDERR }
      : { name: compression, level: levelOf(compression) },
  ];
}

function levelOf(name: FilterName): number | undefined {
  const levels = FILTERS.find((filter) => filter.name === name)?.levels;
  const words = (LEVEL_VARIABLES[name] ?? []).flatMap((variable) => process.env[variable]?.split(/\s+/) ?? []);
  const numbers = words.map((word) => {
    if (word === "--best" || word === "--fast") return word === "--best" ? levels?.max : levels?.min;
    return Number((name === "zstd" ? /^(\d+)$/ : /^-[a-z]*(\d)/).exec(word)?.[1]);
  });
  return numbers.findLast((level) => levels && level !== undefined && level >= levels.min && level <= levels.max);
}
