// The user's commands that tar runs. What they need to know reaches them in the environment, never as shell text.
import type { SpawnSyncReturns, StdioOptions } from "node:child_process";
import { BLOCK } from "../../format/tar/layout.js";
import { childProcess } from "../../os/on-need.js";
import { GNU_TAR_VERSION, OPERATIONS, type Settings } from "./settings.js";

export type Variables = Record<string, string | number>;

/** What every command is told. */
export function commonVariables(settings: Settings, archive: string): Variables {
  const { operation = "list", format = "gnu", recordSize } = settings;
  return {
    TAR_VERSION: GNU_TAR_VERSION,
    TAR_ARCHIVE: archive,
    TAR_BLOCKING_FACTOR: recordSize / BLOCK,
    TAR_SUBCOMMAND: OPERATIONS[operation],
    TAR_FORMAT: format === "pax" ? "posix" : format,
  };
}

/** The arguments of `spawn` for a shell command. */
export function shellCommand(command: string, variables: Variables): [string, string[], { env: NodeJS.ProcessEnv }] {
  const env = { ...process.env };
  let prelude = "";
  for (const [name, value] of Object.entries(variables)) {
    const text = String(value);
    // Node passes only UTF-8, so other bytes go as escapes for the shell's printf. The dot saves closing newlines.
    env[name] = text.isWellFormed() ? text : `${text.replace(/[\\\udc80-\udcff]/gu, toOctal)}.`;
    if (!text.isWellFormed()) prelude += `${name}=$(printf %b "$${name}"); ${name}=\${${name}%.}; `;
  }
  return ["/bin/sh", ["-c", prelude + command], { env }];
}

function toOctal(character: string): string {
  return `\\0${(character.charCodeAt(0) & 0xff).toString(8)}`;
}

export function runCommand(
  command: string,
  variables: Variables,
  stdio: StdioOptions = "inherit",
): SpawnSyncReturns<Buffer> {
  const [shell, args, options] = shellCommand(command, variables);
  return childProcess().spawnSync(shell, args, { ...options, stdio });
}
