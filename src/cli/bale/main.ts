import { ArchiveError } from "../../format/error.js";
import { hasErrno } from "../../os/errors.js";
import { keepHeapSmall } from "../../os/heap.js";
import { nearest } from "../../select/nearest.js";
import { start } from "../start.js";
import { VERSION } from "../version.js";
import { Arguments } from "./arguments.js";
import { COMMANDS } from "./commands.js";
import { commandHelp, generalHelp } from "./help.js";
import { asArchiveError, Screen } from "./screen.js";
import { GENERAL } from "./common-options.js";

/** How long a command that was stopped, and has tidied up, may take to end by itself. */
const GRACE_MILLISECONDS = 500;

async function dispatch([name, ...rest]: string[], screen: Screen): Promise<object> {
  if (name === "help" && rest.length > 0) return dispatch([...rest, "--help"], screen);
  if (name === "help" || name === "--help" || name === "-h") return show(generalHelp(), screen);
  if (name === "--version") return show(`bale ${VERSION}\n`, screen);
  const command = COMMANDS.find((each) => each.name === name);
  if (!command) throw unknownCommand(name);

  const args = new Arguments(
    command.name,
    [...command.groups, GENERAL].flatMap((group) => group.options),
    rest,
  );
  if (args.has("help")) return show(commandHelp(command), screen);
  screen.isQuiet = args.has("quiet");
  screen.threads = args.number("threads");
  return command.run(args, screen);
}

function show(text: string, screen: Screen): object {
  screen.isJson = false;
  screen.write(text);
  return {};
}

function unknownCommand(name: string | undefined): ArchiveError {
  const names = COMMANDS.map((command) => command.name);
  const guess = name === undefined ? undefined : nearest(name, names);
  const nextStep = guess ? `Did you mean ${guess}?` : `The commands are ${names.join(", ")}; see bale --help.`;
  return new ArchiveError(
    "BALE_INVALID_ARGUMENT",
    name === undefined ? "a command is missing" : `there is no command "${name}"`,
    { nextStep },
  );
}

/** The first signal stops the work cleanly; a second of its kind ends the process at once. */
function stopOnSignals(): AbortSignal {
  const controller = new AbortController();
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) process.once(name, () => controller.abort(name));
  return controller.signal;
}

async function main(args: string[]): Promise<number> {
  keepHeapSmall();
  const signal = stopOnSignals();
  const screen = new Screen(signal);
  // Known before the arguments are read, so that a mistake in them is told in JSON too.
  screen.isJson = args.slice(0, args.includes("--") ? args.indexOf("--") : undefined).includes("--json");
  const fail = (error: unknown): object => {
    // Whoever reads the output has seen enough, as with `bale list | head`.
    const isClosedPipe = hasErrno(error, "EPIPE") && asArchiveError(error).path === "standard output";
    if (!isClosedPipe) screen.report(asArchiveError(error));
    screen.status = 2;
    return {};
  };
  const result = await dispatch(args, screen).catch(fail);
  try {
    screen.finish(result);
  } catch (error) {
    fail(error);
  }
  // A read from a silent pipe cannot be taken back, and even process.exit would wait for it.
  if (signal.aborted) setTimeout(() => process.kill(process.pid, signal.reason as string), GRACE_MILLISECONDS).unref();
  return screen.status;
}

start(main);
