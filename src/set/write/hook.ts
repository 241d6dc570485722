import { once } from "node:events";
import { ArchiveError, throwIfAborted } from "../../format/error.js";
import { failure } from "../../os/errors.js";
import type { FinishedVolume } from "./set-writer.js";

export interface HookOptions {
  signal: AbortSignal | undefined;
  /** The descriptor that the command's standard output goes to. */
  output: number;
  /** Where it runs. The default is the current directory. */
  directory?: string;
}

/** An `onVolume` that runs a shell command. What it needs to know is in its environment, never in its text. */
export function volumeCommand(
  command: string,
  { signal, output, directory }: HookOptions,
): (volume: FinishedVolume) => Promise<void> {
  return async ({ path, number, size, sha256 }) => {
    throwIfAborted(signal);
    const { spawn } = await import("node:child_process");
    const facts = {
      BALE_VOLUME_PATH: path,
      BALE_VOLUME_NUMBER: `${number}`,
      BALE_VOLUME_SIZE: `${size}`,
      BALE_VOLUME_SHA256: sha256,
    };
    const child = spawn(command, {
      shell: true,
      cwd: directory,
      signal,
      stdio: ["inherit", output, 2],
      env: { ...process.env, ...facts },
    });
    const [status, killer] = (await once(child, "exit").catch((cause: unknown) => {
      throwIfAborted(signal);
      throw failure("run the command for this volume", cause, { path });
    })) as [number | null, string | null];
    throwIfAborted(signal);
    if (status === 0) return;
    const ending = status === null ? `was ended by ${killer ?? "a signal"}` : `exited with status ${status}`;
    throw new ArchiveError("BALE_PROGRAM_FAILED", `the command for volume ${number} ${ending}`, {
      path,
      nextStep: "Put that right, and go on with --resume.",
    });
  };
}
