import { splitPath } from "../../format/path.js";
import { start } from "../start.js";
import { run } from "./run.js";

const program = splitPath(process.argv[1] ?? "bale-tar")[1].replace(/\.c?js$/, "");

start((args) => run(program, args));
