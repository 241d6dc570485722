import type { Command } from "./command.js";
import { listCommand } from "./commands/list.js";
import { mirrorCommand } from "./commands/mirror.js";
import { packCommand } from "./commands/pack.js";
import { repairCommand } from "./commands/repair.js";
import { restoreCommand } from "./commands/restore.js";
import { runCommand } from "./commands/run.js";
import { splitCommand } from "./commands/split.js";
import { verifyCommand } from "./commands/verify.js";

export const COMMANDS: readonly Command[] = [
  packCommand,
  listCommand,
  restoreCommand,
  verifyCommand,
  repairCommand,
  splitCommand,
  mirrorCommand,
  runCommand,
];
