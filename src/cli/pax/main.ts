// bale-pax: lists, reads and writes archives and copies trees, as BSD pax does.
import { hasErrno } from "../../os/errors.js";
import { start } from "../start.js";
import { VERSION } from "../version.js";
import { helpText, parseArguments } from "./arguments.js";
import { copy } from "./copy.js";
import { list } from "./list.js";
import { Printer } from "./printer.js";
import { read } from "./read.js";
import { write } from "./write.js";

const MODES = { list, read, write, copy };

start(async (args) => {
  const printer = new Printer();
  try {
    try {
      const settings = parseArguments(args);
      if (settings.query) printer.print(settings.query === "help" ? helpText() : `bale-pax ${VERSION}\n`);
      else await MODES[settings.mode](settings, printer);
    } finally {
      printer.flush();
    }
  } catch (error) {
    // Whoever closed the pipe has seen enough.
    if (hasErrno(error, "EPIPE")) return 1;
    printer.report(error);
    return 1;
  }
  return printer.status;
});
