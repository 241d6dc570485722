// Every option of bale-tar. This table drives parsing and help.
import { ARCHIVE_OPTIONS, OPERATION_OPTIONS } from "./archive.js";
import { FILE_OPTIONS } from "./files.js";
import { NAME_OPTIONS } from "./names.js";
import { REPORT_OPTIONS } from "./reports.js";
import type { TarOption, TarOptionGroup } from "./spec.js";

export const OPTION_GROUPS: readonly TarOptionGroup[] = [
  OPERATION_OPTIONS,
  ...ARCHIVE_OPTIONS,
  ...NAME_OPTIONS,
  ...FILE_OPTIONS,
  ...REPORT_OPTIONS,
];

export const OPTIONS: readonly TarOption[] = OPTION_GROUPS.flatMap((group) => group.options);
