import type { Command } from "./command.js";
import { listCommand } from "./commands/list.js";
import { packCommand } from "./commands/pack.js";
import { repairCommand } from "./commands/repair.js";
import { restoreCommand } from "./commands/restore.js";
import { verifyCommand } from "./commands/verify.js";

export const COMMANDS: readonly Command[] = [packCommand, listCommand, restoreCommand, verifyCommand, repairCommand];
