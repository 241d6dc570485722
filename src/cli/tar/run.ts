// One run of the command, from its arguments to its exit status.
import { constants } from "node:os";
import { ProgramExit } from "../../filter/registry.js";
import { ArchiveError } from "../../format/error.js";
import { describeError, hasErrno } from "../../os/errors.js";
import { Fatal, UsageError } from "./errors.js";
import { informationText } from "./help.js";
import { list, testLabel } from "./list.js";
import { parseCommandLine } from "./options/parse.js";
import { dieOfBrokenPipe, Output } from "./output.js";
import { Invocation } from "./invocation.js";
import { type Operation, Settings } from "./settings.js";

/** `program` is the name that the command was called by. */
export async function run(program: string, args: readonly string[]): Promise<number> {
  const settings = new Settings();
  const output = new Output(program, settings);
  try {
    try {
      parseCommandLine(args, settings);
    } finally {
      for (const remark of settings.remarks) output.say(remark);
    }
    if (settings.information) output.list(informationText(settings.information, program));
    else await work(settings, output);
    output.close();
    if (output.status === 2) output.say("Exiting with failure status due to previous errors");
    return output.status;
  } catch (error) {
    return explain(error, output);
  }
}

async function work(settings: Settings, output: Output): Promise<void> {
  output.configure();
  const invocation = new Invocation(settings, output);
  const isVerbose = settings.verbose > 0;
  for (const { option, text, time } of isVerbose ? settings.datesRead : []) {
    const meaning = invocation.listing.time(time, true);
    if (meaning !== text) output.say(`Option ${option}: Treating date '${text}' as ${meaning}`);
  }
  await operate(settings.operation ?? "list", invocation);
  await invocation.monitor.finish();
  invocation.volumes.saveNumber();
}

async function operate(operation: Operation, invocation: Invocation): Promise<void> {
  if (operation === "list") return list(invocation);
  if (operation === "test-label") return testLabel(invocation);
  return (await import("./operations.js"))[operation](invocation);
}

/** Prints why the run has ended, and returns its status. */
function explain(error: unknown, output: Output): number {
  if (error instanceof UsageError) {
    const { program } = output;
    output.say(error.message);
    if (error.pointsToHelp) output.tell(`Try '${program} --help' or '${program} --usage' for more information.\n`);
    return error.status;
  }
  if (error instanceof ArchiveError && error.path === "-" && hasErrno(error, "EPIPE")) dieOfBrokenPipe();
  for (const line of linesOf(error, output)) output.say(line);
  output.say("Error is not recoverable: exiting now");
  return 2;
}

function linesOf(error: unknown, output: Output): readonly string[] {
  if (error instanceof Fatal) return error.lines;
  if (!(error instanceof ArchiveError)) return [describeError(error)];
  const { code, cause, path } = error;
  if (code === "BALE_TRUNCATED")
    return [...(path === undefined ? [] : [output.describe(error)]), "Unexpected EOF in archive"];
  if (!(cause instanceof ProgramExit) || cause.complaint !== "" || cause.status === 0) return [output.describe(error)];
  return [
    cause.signal
      ? `Child died with signal ${constants.signals[cause.signal]}`
      : `Child returned status ${String(cause.status)}`,
  ];
}
